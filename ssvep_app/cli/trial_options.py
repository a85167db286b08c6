"""The options that `erd` and `classify` share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Recordings with the same channels.")
]
Band = Annotated[tuple[float, float], typer.Option(metavar="LOW HIGH", help="The band, in Hz.")]
Task = Annotated[
    tuple[float, float],
    typer.Option(metavar="START STOP", help="The task interval, in seconds from the marker."),
]
Reference = Annotated[
    Literal["average", "none"],
    typer.Option(help="The average of all EEG channels, or the reference as recorded."),
]
