"""`ssvep console`."""

from typing import TYPE_CHECKING, Annotated

import typer

from ssvep_app.cli import options

if TYPE_CHECKING:
    from PyQt6.QtWidgets import QWidget


def command(
    study: options.StudyPlace = None,
    study_flag: options.StudyFlag = None,
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="Select this participant.")
    ] = None,
) -> None:
    """Open the window in which you record participants, train their models and try them.

    It opens on the study that you give, or on the last one. A run goes on if the window is closed,
    and a console that is opened during a run shows that run. Escape stops it.

    Example: ssvep console my-study
    """
    from ssvep_app.gui.application import run_window

    folder = options.study_folder(study, study_flag) if study or study_flag else None

    def make_window() -> "QWidget":
        from ssvep_app.gui.console.window import ConsoleWindow

        return ConsoleWindow(folder, subject)

    run_window(make_window, otherwise="Use ssvep status and ssvep run in the terminal instead.")
