"""`ssvep decode`."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ssvep_app.cli import options, output

if TYPE_CHECKING:
    from ssvep_app.online.decider import Decision
    from ssvep_app.online.decode import Decoded


def command(
    model: Annotated[
        Path | None,
        typer.Argument(
            metavar="[MODEL]",
            help="A model's file; or give --study and --subject.",
            show_default=False,
        ),
    ] = None,
    study: Annotated[
        Path | None, typer.Option("--study", metavar="DIR", help="The study that holds the model.")
    ] = None,
    subject: Annotated[
        str | None, typer.Option("--subject", metavar="ID", help="Use this participant's model.")
    ] = None,
    stream: options.Stream = None,
    file: Annotated[
        Path | None,
        typer.Option("--file", metavar="FILE", help="Decode a recording in place of a stream."),
    ] = None,
    channels: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="The source's labels for the model's channels, in order."),
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option("--unit", metavar="UNIT", help="V, mV, uV or nV, if the source's is wrong."),
    ] = None,
    sfreq: options.Sfreq = None,
    cued: Annotated[
        bool,
        typer.Option("--cued", help="The user looks at a light: one decision for each onset."),
    ] = False,
    markers: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The stream of onsets; by default NAME-markers."),
    ] = None,
    events: Annotated[
        str | None,
        typer.Option(metavar="MAP", help="An event map that says which markers are onsets."),
    ] = None,
    false_rate: Annotated[
        float | None,
        typer.Option(metavar="N", help="False commands a minute to allow while the user rests."),
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(metavar="SD", help="The evidence to require, in place of --false-rate."),
    ] = None,
    labels: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="A name for each frequency, from the lowest up."),
    ] = None,
    udp: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Also send decisions and evidence there as JSON."),
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after this much EEG.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="S", help="How long to wait for a stream, or for a listener.")
    ] = 10.0,
    wait_for_listener: Annotated[
        bool,
        typer.Option("--wait-for-listener", help="Start once a program has opened the decisions."),
    ] = False,
    json: options.Json = False,
) -> None:
    """Decide which frequency the user looks at, live or from a file, and stay silent at rest.

    Each decision is printed, and published on the LSL stream NAME-decisions with its frequency,
    confidence and evidence. NAME-evidence has each frequency's running evidence. Ctrl+C ends it.

    Example: ssvep decode --study my-study --subject 01 --udp 127.0.0.1:5005
    """
    from dataclasses import asdict

    from ssvep_app.base.progress import no_progress
    from ssvep_app.online.decode import decode

    if study is None and subject is not None and model is not None and model.is_dir():
        model, study = None, model  # as in the other commands: ssvep decode STUDY --subject ID

    def start(name: str) -> None:
        output.err.print(f'Decisions go to the LSL stream "{name}".')

    def show(decision: "Decision") -> None:
        (output.err if json else output.out).print(
            f"{decision.time:9.2f} s {decision.frequency:6g} Hz   "
            f"confidence {decision.confidence:.2f}   evidence {decision.evidence:.1f} SD"
        )

    # The decisions themselves show progress, unless they are kept for the JSON.
    quiet = json and file is not None
    with output.show_progress() if quiet else nullcontext(no_progress) as progress:
        result = decode(
            model,
            stream=stream,
            file=file,
            channels=options.split_list(channels),
            unit=unit,
            sfreq=sfreq,
            threshold=threshold,
            seconds=seconds,
            timeout=timeout,
            wait_for_listener=wait_for_listener,
            on_start=start,
            on_decision=(lambda _: None) if quiet else show,
            on_warning=lambda message: output.warn([message]),
            progress=progress,
            study=study,
            subject=subject,
            cued=cued,
            markers=markers,
            events=events,
            false_rate=false_rate,
            labels=options.split_list(labels),
            udp=udp,
        )
    if json:
        output.print_json(asdict(result))
    else:
        output.out.print(_summary(result))


def _summary(result: "Decoded") -> str:
    made = [each.frequency for each in result.decisions]
    counts = ", ".join(f"{made.count(each)} at {each:g} Hz" for each in result.frequencies)
    kind = "simulated EEG" if result.simulated else "EEG"
    return f"{result.ended} Decisions in {result.seconds:.1f} s of {kind}: {counts}."
