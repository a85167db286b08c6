"""`ssvep replay`."""

from typing import Annotated

import typer

from ssvep_app.cli import options, output, reading_options


def command(
    file: reading_options.File,
    stream: Annotated[
        str, typer.Option(metavar="NAME", help="The stream's name.")
    ] = "ssvep-replay",
    events: Annotated[
        str | None,
        typer.Option(metavar="MAP", help="Send the trials of this event map as the markers."),
    ] = None,
    speed: Annotated[float, typer.Option(metavar="X", help="Play X times as fast.")] = 1.0,
    channels: options.Channels = None,
    sfreq: options.Sfreq = None,
    unit: reading_options.Unit = None,
    as_json: options.Json = False,
) -> None:
    """Stream a recording over LSL, with its markers.

    It starts when a program listens, and plays once. The markers are on the stream
    "NAME-markers". Only programs on this computer find the streams.

    Example: ssvep replay session_raw.fif --events exoskeleton --speed 10
    """
    from dataclasses import asdict

    from ssvep_app.acquisition.replay import replay

    with output.show_progress() as progress:
        result = replay(
            file,
            stream=stream,
            events=events,
            speed=speed,
            channels=options.split_list(channels),
            sfreq=sfreq,
            unit=unit,
            on_start=lambda: output.err.print(f'Waiting for a listener to "{stream}".'),
            progress=progress,
        )
    output.warn(result.warnings)
    if as_json:
        output.print_json(asdict(result))
    else:
        output.out.print(f"Sent {result.samples} samples and {result.markers} markers.")
