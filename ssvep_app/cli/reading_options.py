"""Options of the commands that read a foreign recording."""

from pathlib import Path
from typing import Annotated

import typer

File = Annotated[Path, typer.Argument(metavar="FILE", help="A recording, in any supported format.")]
Unit = Annotated[
    str | None,
    typer.Option(
        "--unit", metavar="UNIT", help="V, mV, uV or nV, where the file's unit is absent or wrong."
    ),
]
Layout = Annotated[
    str | None,
    typer.Option(
        "--layout",
        metavar="NAME_OR_TOML",
        help="How a .mat, .npy or .npz file holds its trials. `nakanishi` is shipped.",
    ),
]
XdfStream = Annotated[
    str | None,
    typer.Option("--stream", metavar="NAME", help="The EEG stream, in an XDF file with several."),
]
