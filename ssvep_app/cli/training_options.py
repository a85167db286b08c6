"""The options that `train` and `evaluate` share."""

from typing import Annotated, Literal

import typer

RankOn = Annotated[
    Literal["training", "all"],
    typer.Option(help="Rank without the test session, or on all as published, which flatters."),
]
Score = Annotated[
    Literal["published", "robust"] | None,
    typer.Option(help="The score that ranks the frequencies; by default the protocol's."),
]
Idle = Annotated[bool, typer.Option("--idle", help="Add rest, from the baselines, as a class.")]
SplitBy = Annotated[
    Literal["sessions", "trials"],
    typer.Option(help="Split by trials where there is one session; the result is within-session."),
]
Window = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="The windows' length; by default the protocol's 2.048."),
]
Pipeline = Annotated[
    str | None,
    typer.Option(metavar="NAME_OR_TOML", help="Preprocessing to apply first, and to keep."),
]
Recipe = Annotated[
    Literal["default", "published"],
    typer.Option(help="Networks stop early by default; the published recipe runs 800 epochs."),
]
Epochs = Annotated[int | None, typer.Option(metavar="N", help="A network's epochs, at most.")]
Repeats = Annotated[int, typer.Option(metavar="N", help="How often a network is trained.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of the first repeat.")]
