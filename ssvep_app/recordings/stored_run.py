"""One run of a study on disk: its EDF or BDF file and the BIDS sidecars beside it."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.base.storage import check_version
from ssvep_app.base.text import plain_text, spreadsheet_text
from ssvep_app.recordings.edf_layout import needs_bdf
from ssvep_app.recordings.edf_writer import edf_labels, write_edf
from ssvep_app.recordings.formats.edf import open_edf
from ssvep_app.recordings.recording import ChannelKind, Marker, Recording
from ssvep_app.recordings.session import Run, SessionInfo, Trial, fragment_span
from ssvep_app.recordings.sidecars import Cell, read_json, read_tsv, write_json, write_tsv

FORMAT_VERSION = 1
KEY = "SSVEP"
"""The key under which BIDS's JSON files hold what is ours."""

_BIDS_TYPES = {"trigger": "TRIG", "other": "MISC"}
_EVENT_COLUMNS: dict[str, dict[str, Any]] = {
    "onset": {"Description": "Start, from the first sample of the run", "Units": "s"},
    "duration": {"Description": "Length of the baseline or the flicker", "Units": "s"},
    "trial_type": {
        "Description": "What the participant saw",
        "Levels": {"baseline": "No flicker", "stimulus": "Flicker"},
    },
    "frequency": {"Description": "Full luminance cycles a second", "Units": "Hz"},
    "sample": {"Description": "The sample of the onset, counted from 0"},
    "stage": {"Description": "The part of the protocol"},
    "fault": {"Description": "Why the trial is left out of scoring and training"},
}


class RunHeader(Settings):
    """What a run's sidecar holds beyond BIDS."""

    format_version: int = FORMAT_VERSION
    channels: tuple[str, ...]
    """In full: the file's labels are cut to 16 ASCII characters."""
    kinds: tuple[ChannelKind, ...]
    sfreq: float = Field(gt=0)
    samples: int = Field(gt=0)
    step: float | None = None
    fingerprints: tuple[str, ...] = ()
    session: SessionInfo


def write_run(stem: Path, run: Run, info: SessionInfo, step: float | None) -> None:
    """Write the files of a run. `stem` is their path less the ending, such as `_eeg.edf`."""
    recording = run.recording
    trials = sorted(run.trials, key=lambda trial: trial.onset)
    labels = edf_labels([spreadsheet_text(name.replace('"', "'")) for name in recording.channels])
    stored = replace(
        recording,
        channels=tuple(labels),
        markers=recording.markers or trial_markers(trials),
        mains=None if info.mains_assumed else info.mains,
        simulated=info.simulated,
    )
    suffix = "bdf" if needs_bdf(recording, step) else "edf"
    write_edf(_beside(stem, f"eeg.{suffix}"), stored, step=step)
    header = RunHeader(
        channels=recording.channels,
        kinds=recording.kinds,
        sfreq=recording.sfreq,
        samples=recording.data.shape[-1],
        step=step,
        fingerprints=tuple(fingerprints(run)),
        session=info,
    )
    write_json(_beside(stem, "eeg.json"), _sidecar(header))
    _write_channels(_beside(stem, "channels.tsv"), labels, header)
    _write_events(stem, trials, recording.sfreq)


def trial_markers(trials: Sequence[Trial]) -> tuple[Marker, ...]:
    """Mark trials for other programs, which skip what starts with "BAD"."""
    return tuple(
        Marker(trial.onset, f"BAD {trial.label}" if trial.fault else trial.label, trial.duration)
        for trial in trials
    )


def fingerprints(run: Run) -> list[str]:
    """Digest each EEG channel's ups and downs, which its unit and its offset do not change."""
    rows = (run.recording.data[row] for row in run.recording.indices("eeg"))
    rises = (np.diff(row) > 0 for row in rows)
    return [
        hashlib.sha256(np.packbits(rise).tobytes()).hexdigest()[:16]
        for rise in rises
        if np.count_nonzero(rise) > len(rise) / 10
    ]


def read_run_header(stem: Path) -> RunHeader:
    """Read what is known of a run without its samples."""
    path = _beside(stem, "eeg.json")
    ours = read_json(path).get(KEY)
    if not isinstance(ours, dict):
        raise SsvepError(
            f"{path} was not written by ssvep. Bring that recording into a study of its own "
            "with `ssvep import`."
        )
    check_version(ours.get("format_version"), newest=FORMAT_VERSION, source=path)
    return parse_settings(RunHeader, ours, source=path)


def read_run(stem: Path) -> Run:
    """Read a run back."""
    header = read_run_header(stem)
    paths = [_beside(stem, f"eeg.{suffix}") for suffix in ("edf", "bdf")]
    path = next((path for path in paths if path.is_file()), None)
    if path is None:
        raise SsvepError(f"{paths[0]} is missing. Restore it from a backup.")
    source = open_edf(path)
    if source.samples < header.samples or len(source.signals) != len(header.channels):
        raise SsvepError(
            f"{path} has {len(source.signals)} channels of {source.samples} samples, but was "
            f"stored with {len(header.channels)} of {header.samples}. Restore it from a backup."
        )
    recording = Recording(
        source.load(range(len(header.channels)))[:, : header.samples],
        header.sfreq,
        header.channels,
        header.kinds,
        source.markers,
        source.gaps,
        mains=header.session.mains,
        simulated=header.session.simulated,
    )
    return Run(recording, read_trials(stem))


def read_trials(stem: Path) -> tuple[Trial, ...]:
    """Read a run's `events.tsv`, in time order."""
    path = _beside(stem, "events.tsv")
    described = read_json(_beside(stem, "events.json"))
    numeric = {name for name, about in described.items() if about.get("Format") == "number"}
    trials = []
    for line, row in enumerate(read_tsv(path, "onset"), start=2):
        try:
            trials.append(_trial(row, numeric))
        except (KeyError, ValueError) as error:
            raise SsvepError(
                f"Line {line} of {path} is damaged ({error}). It needs an onset, a duration, a "
                'trial_type of "baseline" or "stimulus", and for a stimulus a frequency.'
            ) from error
    return tuple(sorted(trials, key=lambda trial: trial.onset))


def _beside(stem: Path, ending: str) -> Path:
    return stem.with_name(f"{stem.name}_{ending}")


def _trial(row: dict[str, str], numeric: set[str]) -> Trial:
    def number(column: str) -> float:
        value = float(row[column].replace(",", "."))
        if not np.isfinite(value):
            raise ValueError(f"its {column} is {value}")
        return value

    stimulus = {"baseline": False, "stimulus": True}[row["trial_type"]]
    return Trial(
        number("onset"),
        number("duration"),
        number("frequency") if stimulus else None,
        stage=plain_text(row.get("stage", "main")),
        fault=plain_text(row["fault"]) if "fault" in row else None,
        details={
            name: float(cell.replace(",", ".")) if name in numeric else plain_text(cell)
            for name, cell in row.items()
            if name not in _EVENT_COLUMNS
        },
    )


def _sidecar(header: RunHeader) -> dict[str, Any]:
    info = header.session
    simulated = " The participant is simulated." if info.simulated else ""
    return {
        "TaskName": "ssvep",
        "TaskDescription": f"Looking at flickering light, and baselines without it.{simulated}",
        "EEGReference": info.reference,
        "SamplingFrequency": header.sfreq,
        "PowerLineFrequency": "n/a" if info.mains_assumed else info.mains,
        "SoftwareFilters": "n/a",
        "RecordingType": "continuous",
        "RecordingDuration": header.samples / header.sfreq,
        **{
            f"{name}ChannelCount": header.kinds.count(name.lower())
            for name in ("EEG", "EOG", "ECG", "EMG", "Trigger")
        },
        "MISCChannelCount": header.kinds.count("other"),
        KEY: header.model_dump(mode="json"),
    }


def _write_channels(path: Path, labels: Sequence[str], header: RunHeader) -> None:
    rows: list[dict[str, Cell]] = [
        {
            "name": label,
            "type": _BIDS_TYPES.get(kind, kind.upper()),
            "units": None if kind in _BIDS_TYPES else "µV",
            "status": "bad" if name in header.session.bad_channels else "good",
        }
        for label, name, kind in zip(labels, header.channels, header.kinds, strict=True)
    ]
    write_tsv(path, ["name", "type", "units", "status"], rows)


def _write_events(stem: Path, trials: Sequence[Trial], sfreq: float) -> None:
    columns = dict(_EVENT_COLUMNS)
    for name in dict.fromkeys(name for trial in trials for name in trial.details):
        is_text = any(isinstance(trial.details.get(name), str) for trial in trials)
        about = {"Description": name.replace("_", " "), "Format": "string" if is_text else "number"}
        columns.setdefault(name, about)
    rows: list[dict[str, Cell]] = [
        {
            **trial.details,
            "onset": trial.onset,
            "duration": trial.duration,
            "trial_type": "baseline" if trial.frequency is None else "stimulus",
            "frequency": trial.frequency,
            "sample": fragment_span(trial.onset, trial.duration, sfreq)[0],
            "stage": trial.stage,
            "fault": trial.fault,
        }
        for trial in trials
    ]
    write_tsv(_beside(stem, "events.tsv"), list(columns), rows)
    write_json(_beside(stem, "events.json"), columns)
