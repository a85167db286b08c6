"""The options that describe the light, which `run` and `doctor` share."""

from typing import Annotated

import typer

Stimulator = Annotated[
    str, typer.Option("--stimulator", metavar="screen|led|none", help="What shows the flicker.")
]
Screen = Annotated[
    int | None, typer.Option("--screen", metavar="N", help="The stimulus's screen, from 0.")
]
RefreshRate = Annotated[
    float | None,
    typer.Option(
        "--refresh-rate", metavar="HZ", help="For a screen whose rate cannot be measured."
    ),
]
Port = Annotated[
    str | None, typer.Option("--port", metavar="NAME", help="The LED board's serial port.")
]
Delay = Annotated[
    float | None,
    typer.Option(
        "--delay", metavar="SECONDS", help="The light's delay, as a photodiode showed it."
    ),
]
