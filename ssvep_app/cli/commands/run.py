"""`ssvep run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ssvep_app.cli import light_options, options, output

_STOPPED = 3


def command(
    protocol: Annotated[
        str,
        typer.Argument(
            metavar="PROTOCOL", help="standard, adaptive, short, feedback, or a TOML file."
        ),
    ],
    study: options.StudyOption,
    subject: options.Subject,
    stream: options.Stream = None,
    stimulator: light_options.Stimulator = "screen",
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
    screen: light_options.Screen = None,
    refresh_rate: light_options.RefreshRate = None,
    port: light_options.Port = None,
    delay: light_options.Delay = None,
    model: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For feedback; by default the subject's newest model."),
    ] = None,
    console: Annotated[bool, typer.Option("--console", hidden=True)] = False,
    as_json: options.Json = False,
) -> None:
    """Run a participant through a protocol, and record their EEG.

    Flicker can provoke a seizure, so none is shown before the screening is confirmed. Escape in
    the stimulus window stops the run, as does Ctrl+C here; the exit status is then 3.

    Example: ssvep run standard --study my-study --subject 01
    """
    import signal

    from ssvep_app.base.errors import SsvepError
    from ssvep_app.cli.terminal import Terminal, as_plain, choose_stream, print_ranking
    from ssvep_app.experiment.operator.remote import Remote
    from ssvep_app.experiment.protocol import is_feedback
    from ssvep_app.experiment.run import run_protocol, salvage_run

    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    unattended = console or (simulate and stimulator == "none")
    terminal = Terminal(None if unattended else Remote(study, subject))
    shared: dict[str, Any] = {
        "stream": stream if simulate or salvage else stream or choose_stream(),
        "stimulator": stimulator,
        "simulate": simulate,
        "speed": speed,
        "seed": seed,
        "channels": options.split_list(channels),
        "screen": screen,
        "refresh_rate": refresh_rate,
        "port": port,
        "delay": delay,
        "on_status": terminal.show,
    }
    if is_feedback(protocol):
        from ssvep_app.cli import feedback

        feedback.refuse_options(resume=resume, mains=mains)
        if salvage:
            feedback.salvage(study, subject, as_json=as_json)
        elif not feedback.run(
            terminal, protocol, study, subject, model=model, as_json=as_json, **shared
        ):
            raise typer.Exit(_STOPPED)
        return
    if model is not None:
        raise SsvepError(f'--model is for a feedback protocol, and "{protocol}" is none.')
    if salvage:
        result = salvage_run(study, subject)
    else:
        with terminal.showing():
            result = run_protocol(protocol, study, subject, resume=resume, mains=mains, **shared)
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
