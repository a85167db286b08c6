"""`ssvep monitor`."""

from typing import Annotated

import typer

from ssvep_app.cli import options, output


def command(
    stream: options.Stream = None,
    markers: Annotated[
        str | None,
        typer.Option(metavar="NAME", help='The marker stream; by default "STREAM-markers".'),
    ] = None,
    events: Annotated[
        str | None, typer.Option(metavar="MAP", help="What another program's markers mean.")
    ] = None,
    protocol: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Take channels, filter and score from a protocol."),
    ] = None,
    channels: options.Channels = None,
    mains: options.Mains = None,
    score: Annotated[
        str | None, typer.Option(metavar="published|robust", help="How trials are scored.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", min=0, help="Stop after this much EEG.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Score a stream live from its markers, with no stimulus of ours.

    It stores nothing. It ends with the stream, or at Ctrl+C, and then prints the ranking.

    Example: ssvep monitor --stream ssvep-replay
    """
    from ssvep_app.cli.terminal import Terminal, as_plain, choose_stream, print_ranking
    from ssvep_app.experiment.monitor import monitor

    with Terminal().showing() as terminal:
        result = monitor(
            stream or choose_stream(),
            markers=markers,
            events=events,
            protocol=protocol,
            channels=options.split_list(channels),
            mains=mains,
            score=score,
            seconds=seconds,
            on_status=terminal.show,
        )
    output.warn(warning for warning in result.warnings if warning not in terminal.alerts)
    if as_json:
        output.print_json(as_plain(result))
        return
    print_ranking(result.ranking, result.warnings, simulated=result.simulated)
    output.out.print(
        f"Trials scored: {len(result.trials)}; baselines: {result.baselines}; "
        f"left out: {result.left_out}."
    )
