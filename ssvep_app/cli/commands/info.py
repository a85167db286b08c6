"""`ssvep info`."""

import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ssvep_app.base.errors import SsvepError
from ssvep_app.cli.options import Json, Sfreq, study_folder
from ssvep_app.cli.output import out, print_json, warn
from ssvep_app.cli.reading_options import Layout, Unit, XdfStream

if TYPE_CHECKING:
    from ssvep_app.recordings.summary import RecordingInfo

_MARKERS_SHOWN = 40
_LONGEST_MARKER = 400  # characters


def command(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="PATH",
            help="A recording, an array file, a study or a model.",
            show_default=False,
        ),
    ] = None,
    study: Annotated[
        Path | None, typer.Option("--study", metavar="DIR", help="A study, in place of PATH.")
    ] = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
    stream: XdfStream = None,
    layout: Layout = None,
    as_json: Json = False,
) -> None:
    """Describe a recording, a study or a model.

    A recording's channels, rate, length and markers; the arrays in a .mat, .npy or .npz file; a
    study's participants; or what a model decodes.

    Example: ssvep info session1.edf
    """
    from dataclasses import asdict

    from ssvep_app.recordings.exchange.inputs import study_root
    from ssvep_app.recordings.formats import arrays, bids
    from ssvep_app.recordings.summary import describe_recording

    if file is None and study is None:
        raise SsvepError("Name what to describe: a recording, a study or a model.")
    path = study_folder(file, study)
    if study is not None or study_root(path) == path.resolve():
        # A study with one recording has always given that recording's keys too.
        only = as_json and len(bids.find_recordings(path)) == 1
        _study(path, asdict(describe_recording(path)) if only else {}, as_json)
    elif _is_model(path):
        _model(path, as_json)
    elif layout is None and arrays.is_array_file(path):
        variables = arrays.read_variables(path)
        if as_json:
            shapes = {name: each.shape for name, each in variables.items()}
            print_json({"kind": "arrays", "path": path, "variables": shapes})
        else:
            out.print(f"{path} holds these arrays:{arrays.describe_variables(variables)}")
            out.print("To read its trials, describe them in a layout and give --layout.")
    else:
        info = describe_recording(path, sfreq=sfreq, unit=unit, stream=stream, layout=layout)
        warn(info.warnings)
        if as_json:
            print_json({"kind": "recording", **asdict(info)})
        else:
            _recording(info)


def _is_model(path: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return "model.json" in archive.namelist()
    return False


def _lines(lines: Mapping[str, object]) -> None:
    for name, value in lines.items():
        out.print(f"{name:8} {value}")


def _study(path: Path, recording: Mapping[str, object], as_json: bool) -> None:
    from ssvep_app.cli.commands.status import show
    from ssvep_app.experiment.overview import study_status

    status = study_status(path)
    warn(status.warnings)
    if as_json:
        print_json({"kind": "study", **recording, **status.as_json()})
    else:
        show(status)


def _model(path: Path, as_json: bool) -> None:
    from ssvep_app.training.model import load_model

    model = load_model(path)
    task, window = model.task, model.task.filter.window
    if as_json:
        about = {"kind": "model", "path": path, "model": model.spec.name, "subject": model.subject}
        classes = {"frequencies": task.frequencies, "phases": task.phases, "idle": task.idle}
        signal = {"channels": model.channels, "sfreq": model.sfreq, "mains": task.mains}
        print_json(
            {
                **about,
                **classes,
                **signal,
                "window": window,
                "uses_phase": model.uses_phase,
                "labels": model.labels,
            }
        )
        return
    _lines(
        {
            "File": path,
            "Model": ", ".join([model.spec.name, *model.labels]),
            "Subject": model.subject,
            "Classes": ", ".join(
                [*(f"{hz:g} Hz" for hz in task.frequencies), *["idle"] * task.idle]
            ),
            "Phases": ", ".join(f"{phase:.2f}" for phase in task.phases)
            + " rad"
            + ", not used" * (not model.uses_phase),
            "EEG": f"{len(model.channels)} channels: {', '.join(model.channels)}",
            "Rate": f"{model.sfreq:g} Hz",
            "Window": f"{window:g} s",
            "Mains": f"{task.mains:g} Hz",
        }
    )


def _recording(info: "RecordingInfo") -> None:
    others = [f"{name} ({kind})" for name, kind in info.other_channels.items()]
    others += [f"{name} (not read)" for name in info.unused_columns]
    _lines(
        {
            "File": info.path,
            "Format": info.format + ", simulated" * info.simulated,
            "EEG": f"{len(info.channels)} channels: {', '.join(info.channels)}",
            "Others": ", ".join(others) or "none",
            "Rate": f"{info.sfreq:g} Hz",
            "Length": f"{info.duration:.6g} s" + ", gaps not counted" * bool(info.n_gaps),
            "Mains": f"{info.mains:g} Hz" if info.mains else "not stated",
            "Markers": info.n_events,
        }
    )
    # No table: it would cut or fold a long text, which is to be copied into an event map.
    for text, count in list(info.events.items())[:_MARKERS_SHOWN]:
        out.print(f"{count:8} × {text[:_LONGEST_MARKER]}{'…' * (len(text) > _LONGEST_MARKER)}")
    if len(info.events) > _MARKERS_SHOWN:
        out.print(f"{'':8} and {len(info.events) - _MARKERS_SHOWN} more, which --json lists")
    if info.event_fields:
        _lines({"Fields": f"\n{'':9}".join(info.event_fields[:_MARKERS_SHOWN])})
