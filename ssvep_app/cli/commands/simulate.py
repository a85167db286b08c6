"""`ssvep simulate`."""

from typing import Annotated

import typer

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
    as_json: options.Json = False,
) -> None:
    """Offer a simulated participant as an LSL stream, until Ctrl+C.

    The participant answers the markers of whichever run records the stream, and that run is
    labelled simulated. Only programs on this computer find the stream.

    Example: ssvep simulate --seed 7
    """
    from dataclasses import asdict

    from ssvep_app.simulation.amplifier import simulate

    result = simulate(
        stream=stream,
        seed=seed,
        sfreq=sfreq,
        channels=options.split_list(channels),
        mains=50.0 if mains is None else mains,
        seconds=seconds,
        on_start=lambda: output.err.print(f'Streaming "{stream}" (simulated). Ctrl+C stops.'),
    )
    if as_json:
        output.print_json({**asdict(result), "simulated": True})
    else:
        output.out.print(f"Sent {result.samples} simulated samples.")
