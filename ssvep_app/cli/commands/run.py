"""`ssvep run`."""

from typing import Annotated

import typer

from ssvep_app.cli import options, output, rig_options

_STOPPED = 3


def command(
    protocol: Annotated[
        str, typer.Argument(metavar="PROTOCOL", help="standard, adaptive, short, or a TOML file.")
    ],
    study: options.StudyOption,
    subject: options.Subject,
    stream: options.Stream = None,
    stimulator: rig_options.Stimulator = "screen",
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Record a simulated participant.")
    ] = False,
    speed: Annotated[
        float, typer.Option(metavar="X", help="Fast-forward a simulated run, up to X times.")
    ] = 1.0,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on at the first unfinished trial.")
    ] = False,
    salvage: Annotated[
        bool, typer.Option("--salvage", help="Only store what a killed run had recorded.")
    ] = False,
    seed: Annotated[
        int | None,
        typer.Option(metavar="N", help="Fixes the order, and the simulated participant."),
    ] = None,
    channels: options.Channels = None,
    mains: options.Mains = None,
    screen: rig_options.Screen = None,
    refresh_rate: rig_options.RefreshRate = None,
    port: rig_options.Port = None,
    delay: rig_options.Delay = None,
    console: Annotated[bool, typer.Option("--console", hidden=True)] = False,
    as_json: options.Json = False,
) -> None:
    """Run a participant through a protocol, and record their EEG.

    Flicker can provoke a seizure, so none is shown before the screening is confirmed. Escape in
    the stimulus window stops the run, as does Ctrl+C here; the exit status is then 3.

    Example: ssvep run standard --study my-study --subject 01
    """
    import signal

    from ssvep_app.cli.terminal import Terminal, as_plain, choose_stream, print_ranking
    from ssvep_app.experiment.remote import Remote
    from ssvep_app.experiment.run import run_protocol, salvage_run

    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    unattended = console or (simulate and stimulator == "none")
    terminal = Terminal(None if unattended else Remote(study, subject))
    if salvage:
        result = salvage_run(study, subject)
    else:
        with terminal.showing():
            result = run_protocol(
                protocol,
                study,
                subject,
                stream=stream if simulate else stream or choose_stream(),
                stimulator=stimulator,
                simulate=simulate,
                speed=speed,
                resume=resume,
                seed=seed,
                channels=options.split_list(channels),
                mains=mains,
                screen=screen,
                refresh_rate=refresh_rate,
                port=port,
                delay=delay,
                on_status=terminal.show,
            )
    output.warn(warning for warning in result.warnings if warning not in terminal.alerts)
    if as_json:
        output.print_json(as_plain(result))
    else:
        print_ranking(result.ranking, result.warnings, simulated=result.simulated)
        output.out.print(
            f"{result.message}\nSubject {result.subject} in {result.study}, seed {result.seed}. "
            f"Sessions: {len(result.sessions)}; trials: {result.trials}; "
            f"left out: {result.left_out}."
        )
    if not result.finished and not salvage:
        raise typer.Exit(_STOPPED)
