"""Arguments and options that several commands share, so that each has one name and one meaning."""

from pathlib import Path
from typing import Annotated

import typer

from ssvep_app.base.errors import SsvepError

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's folder.")]
StudyOption = Annotated[Path, typer.Option("--study", metavar="DIR", help="The study's folder.")]
StudyPlace = Annotated[
    Path | None, typer.Argument(metavar="[STUDY]", help="The study's folder.", show_default=False)
]
StudyFlag = Annotated[
    Path | None, typer.Option("--study", metavar="DIR", help="The same as STUDY.")
]
Subject = Annotated[
    str, typer.Option("--subject", metavar="ID", help="The participant: letters and digits.")
]
Sfreq = Annotated[
    float | None,
    typer.Option("--sfreq", metavar="HZ", help="The sampling rate, where the file has none."),
]
Mains = Annotated[
    float | None, typer.Option("--mains", metavar="HZ", help="The mains frequency: 50 or 60.")
]
Channels = Annotated[
    str | None,
    typer.Option("--channels", metavar="A,B", help="The channels to use, with commas between."),
]
Stream = Annotated[
    str | None, typer.Option("--stream", metavar="NAME", help="The name of the LSL EEG stream.")
]


def study_folder(argument: Path | None, option: Path | None) -> Path:
    """Take the study from `StudyPlace` or from `StudyFlag`, whichever was given."""
    folder = argument or option
    if folder is None:
        raise SsvepError("Name the study's folder, as STUDY or with --study DIR.")
    if option is not None and option.resolve() != folder.resolve():
        raise SsvepError(f"Two studies are named, {argument} and {option}. Give one.")
    return folder


def split_list(text: str | None) -> list[str] | None:
    """Split the value of an option such as `--channels O1,Oz`."""
    return None if text is None else [part.strip() for part in text.split(",") if part.strip()]
