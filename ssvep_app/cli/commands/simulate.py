"""`ssvep simulate`."""

from typing import Annotated

import typer

from ssvep_app.base.errors import SsvepError
from ssvep_app.cli import options, output


def command(
    stream: Annotated[
        str, typer.Option(metavar="NAME", help="The stream's name.")
    ] = "ssvep-simulated",
    seed: Annotated[int, typer.Option(metavar="N", help="Which simulated participant.")] = 1,
    sfreq: Annotated[float, typer.Option(metavar="HZ", help="The sampling rate.")] = 250.0,
    channels: options.Channels = None,
    mains: options.Mains = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", min=0, help="Stop after this much EEG.")
    ] = None,
    visit: Annotated[
        int, typer.Option(metavar="N", help="A later visit: new noise and a small delay.")
    ] = 1,
    delay: Annotated[
        float | None, typer.Option(metavar="S", help="That delay, in place of a drawn one.")
    ] = None,
    responsiveness: Annotated[
        float, typer.Option(metavar="X", help="A factor on the response's amplitude.")
    ] = 1.0,
    gaze: Annotated[
        str | None,
        typer.Option(
            metavar="N,N", help="With no cue, look at these lights in turn. 0 means none of them."
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Offer a simulated participant as an LSL stream, until Ctrl+C.

    The participant responds to the flicker of the run or program that uses the stream. What is
    recorded is labelled simulated. Only programs on this computer find the stream.

    Example: ssvep simulate --seed 7
    """
    from dataclasses import asdict

    from ssvep_app.simulation.amplifier import simulate

    lights = options.split_list(gaze) or []
    if not all(each.isdecimal() and len(each) < 4 for each in lights):
        raise SsvepError(f'--gaze takes the numbers of lights, such as 2,1,0, not "{gaze}".')
    result = simulate(
        stream=stream,
        seed=seed,
        sfreq=sfreq,
        channels=options.split_list(channels),
        mains=50.0 if mains is None else mains,
        seconds=seconds,
        visit=visit,
        delay=delay,
        responsiveness=responsiveness,
        gaze=[int(each) for each in lights],
        on_start=lambda: output.err.print(f'Streaming "{stream}" (simulated). Ctrl+C stops.'),
    )
    if as_json:
        output.print_json({**asdict(result), "simulated": True})
    else:
        output.out.print(f"Sent {result.samples} simulated samples.")
