"""Arguments and options that several commands share, so that each has one name and one meaning."""

from pathlib import Path
from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's folder.")]
StudyOption = Annotated[Path, typer.Option("--study", metavar="DIR", help="The study's folder.")]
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


def split_list(text: str | None) -> list[str] | None:
    """Split the value of an option such as `--channels O1,Oz`."""
    return None if text is None else [part.strip() for part in text.split(",") if part.strip()]
