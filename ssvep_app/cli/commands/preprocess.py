"""`ssvep preprocess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ssvep_app.base.errors import SsvepError
from ssvep_app.cli.options import Channels, Json, Mains, Sfreq, Stream, split_list
from ssvep_app.cli.output import err, out, print_json, print_table, show_progress, warn
from ssvep_app.cli.reading_options import Unit

if TYPE_CHECKING:
    from ssvep_app.analysis.preprocess import Preprocessed


def command(
    pipeline: Annotated[
        str,
        typer.Option(
            metavar="NAME_OR_TOML",
            help="realtime, offline or artifact; one of those with -mi; or a file.",
        ),
    ],
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="The recording; or give --stream.")
    ] = None,
    cleaned: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="The .edf, .bdf or .csv to write.")
    ] = None,
    channels: Channels = None,
    eog: Annotated[str | None, typer.Option(metavar="A,B", help="Channels to take as EOG.")] = None,
    mains: Mains = None,
    fit_on: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A training recording for the steps that learn."),
    ] = None,
    events: Annotated[
        str | None,
        typer.Option(metavar="MAP", help="An event map, to count rejection by its trials."),
    ] = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
    stream: Stream = None,
    out_stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="The new stream; by default NAME-clean.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="Stop the stream after this long.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="S", help="How long to wait for the stream, or for its return.")
    ] = 10.0,
    json: Json = False,
) -> None:
    """Clean a recording, or an LSL stream into a new stream, and report each stage.

    Beside the cleaned file go an HTML report, the fitted pipeline and the exact filter settings.
    The presets end with a z-score, so their output is in standard deviations.

    Example: ssvep preprocess raw.edf --pipeline offline --mains 60 --out clean.edf
    """
    if (file is None) == (stream is None):
        raise SsvepError("Give either a FILE or --stream NAME.")
    if file is None and (fit_on or events or sfreq):
        raise SsvepError(
            "--fit-on, --events and --sfreq are for a file. To bring a fit to a stream, preprocess "
            "the training file first, and give its .fitted.toml as --pipeline."
        )
    if file is not None and (out_stream or seconds):
        raise SsvepError("--out-stream and --seconds are for a stream. Leave them out.")
    shared: dict[str, Any] = {
        "channels": split_list(channels),
        "eog": split_list(eog) or (),
        "mains": mains,
        "unit": unit,
    }
    if file is None:
        _relay(
            pipeline,
            json,
            stream=stream,
            out_stream=out_stream,
            out=cleaned,
            seconds=seconds,
            timeout=timeout,
            **shared,
        )
        return
    if cleaned is None:
        raise SsvepError("Name the cleaned recording, as in --out clean.edf.")
    from ssvep_app.analysis.preprocess import preprocess_file

    with show_progress() as progress:
        result = preprocess_file(
            file,
            pipeline,
            cleaned,
            fit_on=fit_on,
            events=events,
            sfreq=sfreq,
            progress=progress,
            **shared,
        )
    facts = _report(result, quiet=json)
    if json:
        print_json(facts)
    warn(result.warnings)


def _relay(pipeline: str, json: bool, **options: Any) -> None:
    from ssvep_app.analysis.preprocess_stream import preprocess_stream

    result = preprocess_stream(pipeline, tell=err.print, **options)
    facts = _report(result.stored, quiet=json) if result.stored else {}
    if json:
        keys = ("stream", "out_stream", "seconds", "warnings")
        print_json({**facts, **{key: getattr(result, key) for key in keys}})
    else:
        out.print(f'Sent {result.seconds:.1f} s on "{result.out_stream}".')
    warn(result.warnings)


def _report(result: "Preprocessed", *, quiet: bool) -> dict[str, Any]:
    """Write the page, show the stages unless `quiet`, and give what `--json` prints."""
    from ssvep_app.report.preprocessing import write_preprocessing_report

    facts = {**result.as_json(), "report": write_preprocessing_report(result)}
    if quiet:
        return facts
    print_table(
        [
            "After",
            f"Power at {result.mains:g} Hz",
            "In {:g}-{:g} Hz".format(*facts["pass_band"]),
            "RMS",
        ],
        (
            [each.name, f"{each.mains_power:.3g}", f"{each.pass_power:.4g}", f"{each.rms:.4g}"]
            for each in result.stages
        ),
    )
    if facts["group_delay"]:
        out.print(f"Group delay: {1000 * facts['group_delay']['median']:.0f} ms at the median")
    if result.rejected_share is not None:
        out.print(f"Rejected: {result.rejected_share:.1%} of the samples")
    out.print(f"Wrote {result.path}\nReport: {facts['report']}")
    return facts
