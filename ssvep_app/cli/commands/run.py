"""`ssvep run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ssvep_app.base.errors import SsvepError
from ssvep_app.cli import channel_options, light_options, options, output

if TYPE_CHECKING:
    from ssvep_app.experiment.options import RunOptions

_STOPPED = 3


def command(
    protocol: Annotated[
        str | None,
        typer.Argument(
            metavar="PROTOCOL",
            show_default=False,
            help="quick, standard, adaptive, short, followup, feedback, free, or a TOML file. "
            "--resume and --salvage need none.",
        ),
    ] = None,
    study: options.StudyPlace = None,
    study_flag: options.StudyFlag = None,
    *,
    subject: options.Subject,
    new_visit: Annotated[
        bool, typer.Option("--new-visit", help="Add a visit to a participant who has data.")
    ] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on at the first unfinished trial.")
    ] = False,
    salvage: Annotated[
        bool, typer.Option("--salvage", help="Only store what a killed run had recorded.")
    ] = False,
    stream: options.Stream = None,
    channels: options.Channels = None,
    rename: channel_options.Rename = None,
    photodiode: Annotated[
        str | None, typer.Option(metavar="CHANNEL", help="A light sensor that checks each trial.")
    ] = None,
    mains: options.Mains = None,
    stimulator: Annotated[
        str | None,
        typer.Option(
            metavar="screen|led|none",
            help="What shows the flicker. By default the last run's, or the screen.",
        ),
    ] = None,
    screen: light_options.Screen = None,
    refresh_rate: light_options.RefreshRate = None,
    port: light_options.Port = None,
    delay: light_options.Delay = None,
    language: Annotated[
        str | None,
        typer.Option(metavar="en|pl|ru|uk|FILE", help="The texts that the participant reads."),
    ] = None,
    note: Annotated[
        str | None, typer.Option(metavar="TEXT", help="A note for the record of the visit.")
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="For followup, feedback and free. By default the current model."
        ),
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="For free: a light's name. Repeat it, lowest Hz first."),
    ] = None,
    labels: Annotated[
        str | None, typer.Option(metavar="A,B", help="For free: all names, with commas between.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="For free: stop after this long.")
    ] = None,
    udp: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="For feedback and free: send decisions as JSON."),
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Record a simulated participant.")
    ] = False,
    speed: Annotated[
        float, typer.Option(metavar="X", help="Fast-forward a simulated run, up to X times.")
    ] = 1.0,
    seed: Annotated[
        int | None,
        typer.Option(metavar="N", help="Fixes the order, and a new simulated participant."),
    ] = None,
    console: Annotated[bool, typer.Option("--console", hidden=True)] = False,
    as_json: options.Json = False,
) -> None:
    """Run a participant through a protocol, and record their EEG.

    Flicker can provoke a seizure, so none is shown before the screening is confirmed. Escape in
    the stimulus window stops the run, as does Ctrl+C here; the exit status is then 3. The study
    remembers the mains, the light and the channels' sites for the next run.

    Example: ssvep run quick my-study --subject 01
    """
    from ssvep_app.cli.terminal import choose_stream
    from ssvep_app.experiment.options import RunOptions

    if (resume or salvage) and protocol and study is None and study_flag is None:
        study, protocol = Path(protocol), None
    try:
        if protocol is None and not (resume or salvage):
            raise SsvepError("Name a protocol, as in: ssvep run quick my-study --subject 01")
        folder = options.study_folder(study, study_flag)
        if salvage:
            _salvage(protocol, folder, subject, as_json=as_json)
            return
        chosen = RunOptions(
            stream=stream if simulate or resume else stream or choose_stream(),
            stimulator=stimulator,
            simulate=simulate,
            speed=speed,
            resume=resume,
            new_visit=new_visit,
            seed=seed,
            channels=options.split_list(channels),
            rename=channel_options.parse_sites(rename),
            photodiode=photodiode,
            mains=mains,
            screen=screen,
            refresh_rate=refresh_rate,
            port=port,
            delay=delay,
            language=language,
            note=note,
            model=model,
            labels=[*(options.split_list(labels) or ()), *(label or ())] or None,
            seconds=seconds,
            udp=udp,
        )
        finished = _run(protocol, folder, subject, chosen, console=console, as_json=as_json)
    except SsvepError as error:
        if console:  # The console shows the last error of a run that had no status yet.
            raise SsvepError(error.plain) from error
        raise
    if not finished:
        raise typer.Exit(_STOPPED)


def _run(
    protocol: str | None,
    study: Path,
    subject: str,
    chosen: "RunOptions",
    *,
    console: bool,
    as_json: bool,
) -> bool:
    import signal

    from ssvep_app.cli.run_results import print_result
    from ssvep_app.cli.terminal import Terminal
    from ssvep_app.experiment.operator.remote import Remote
    from ssvep_app.experiment.start import make_experiment, run_experiment

    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    experiment = make_experiment(
        protocol, study, subject, chosen, on_decision=lambda news: output.err.print(str(news))
    )
    unattended = console or (chosen.simulate and experiment.setup.stimulator == "none")
    with Terminal(None if unattended else Remote(study, subject)).showing() as terminal:
        result = run_experiment(experiment, terminal.show)
    print_result(result, terminal.alerts, as_json=as_json)
    return result.finished


def _salvage(protocol: str | None, study: Path, subject: str, *, as_json: bool) -> None:
    from ssvep_app.cli.run_results import print_result
    from ssvep_app.experiment.model_use.stored_feedback import salvage_feedback
    from ssvep_app.experiment.protocol import protocol_kind
    from ssvep_app.experiment.recording.run import salvage_run

    if protocol is None or protocol_kind(protocol) == "recording":
        print_result(salvage_run(study, subject), (), as_json=as_json)
    elif as_json:
        output.print_json({"paths": salvage_feedback(study, subject)})
    else:
        output.out.print(
            "\n".join(f"Stored in {each}" for each in salvage_feedback(study, subject))
        )
