"""`ssvep console`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from PyQt6.QtWidgets import QWidget


def command(
    study: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Fill in the study's folder.")
    ] = None,
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="Fill in the participant.")
    ] = None,
) -> None:
    """Open the operator's console, to start, resume, watch and steer a run.

    The run has a process of its own and goes on if the console is closed. A console that is
    opened while a run is under way shows that run. Escape stops it.

    Example: ssvep console --study study
    """
    from ssvep_app.gui.application import run_window

    def make_window() -> "QWidget":
        from ssvep_app.gui.console.window import ConsoleWindow

        return ConsoleWindow(study, subject)

    run_window(make_window, otherwise="ssvep run shows the same essentials in the terminal.")
