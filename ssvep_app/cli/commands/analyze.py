"""`ssvep analyze`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ssvep_app.cli.options import Sfreq

if TYPE_CHECKING:
    from PyQt6.QtWidgets import QWidget


def command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE...]", help="Recordings, or folders of a study, to open."),
    ] = None,
    sfreq: Sfreq = None,
) -> None:
    """Open the desktop analyser: traces, filters, spectra, correlation and spectrograms.

    It never changes a file that it opens. Its steps save as a pipeline for `ssvep preprocess`.

    Example: ssvep analyze recording.edf study/sub-01/ses-1
    """
    from ssvep_app.gui.application import run_window

    def make_window() -> "QWidget":
        from ssvep_app.gui.analyser.window import AnalyserWindow

        return AnalyserWindow(files or (), sfreq)

    run_window(make_window, otherwise="Without one, use `ssvep info` and `ssvep preprocess`.")
