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
from ssvep_app.recordings.channels import match_channels
from ssvep_app.recordings.channels_table import (
    ChannelRow,
    bids_type,
    read_channels,
    set_status,
    stored_labels,
    write_channels,
)
from ssvep_app.recordings.edf_layout import needs_bdf
from ssvep_app.recordings.edf_writer import write_edf
from ssvep_app.recordings.events_table import read_events, set_fault, write_events
from ssvep_app.recordings.formats.edf import open_edf
from ssvep_app.recordings.recording import ChannelKind, Marker, Recording
from ssvep_app.recordings.session import Run, SessionInfo, Trial
from ssvep_app.recordings.sidecars import read_json, write_json

FORMAT_VERSION = 2
KEY = "SSVEP"
"""The key under which BIDS's JSON files hold what is ours."""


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

    @property
    def channel_kinds(self) -> dict[str, ChannelKind]:
        """Each channel's kind, by its name."""
        return dict(zip(self.channels, self.kinds, strict=True))


def write_run(stem: Path, run: Run, info: SessionInfo, step: float | None) -> None:
    """Write the files of a run. `stem` is their path less the ending, such as `_eeg.edf`."""
    recording = run.recording
    trials = sorted(run.trials, key=lambda trial: trial.onset)
    stored = replace(
        recording,
        channels=tuple(stored_labels(recording.channels)),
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
    channels = {
        name: ChannelRow(kind, name in info.bad_channels, info.bad_reasons.get(name, ""))
        for name, kind in header.channel_kinds.items()
    }
    write_channels(_beside(stem, "channels.tsv"), channels)
    write_events(_beside(stem, "events.tsv"), trials, recording.sfreq)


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


def read_headers(stems: Sequence[Path]) -> list[RunHeader]:
    """Read the headers of a session's runs. An edit in any `channels.tsv` counts for them all."""
    headers = [read_run_header(stem) for stem in stems]
    info, stored = headers[0].session, headers[0].channel_kinds
    kinds, bad = dict(stored), {name: info.bad_reasons.get(name, "") for name in info.bad_channels}
    for stem in stems:
        for name, row in read_channels(_beside(stem, "channels.tsv"), stored).items():
            if row.kind != stored[name]:
                kinds[name] = row.kind
            if row.bad and (name in bad or name not in info.bad_channels):
                bad[name] = row.reason or bad.get(name, "")
            elif row.bad is False and name in info.bad_channels:
                bad.pop(name, None)
    reasons = {name: reason for name, reason in bad.items() if reason}
    edited = info.model_copy(update={"bad_channels": tuple(bad), "bad_reasons": reasons})
    changes = {"kinds": tuple(kinds.values()), "session": edited}
    return [header.model_copy(update=changes) for header in headers]


def read_run(stem: Path, header: RunHeader) -> Run:
    """Read a run back."""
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
    return Run(recording, read_trials(stem, header))


def read_trials(stem: Path, header: RunHeader) -> tuple[Trial, ...]:
    """Read a run's trials in time order, without its samples."""
    path = _beside(stem, "events.tsv")
    return read_events(path, header.sfreq, header.samples, phases=header.format_version > 1)


def mark_trial(stem: Path, onset: float, reason: str | None) -> None:
    """Leave a trial out, or with None take it back."""
    header = read_run_header(stem)
    set_fault(_beside(stem, "events.tsv"), header.sfreq, header.samples, onset, reason)


def mark_channel(stems: Sequence[Path], name: str, reason: str | None) -> None:
    """Leave a channel out of a session's runs, or with None take it back."""
    kinds = read_run_header(stems[0]).channel_kinds
    [row] = match_channels([name], list(kinds), source="this session")
    for stem in stems:
        set_status(_beside(stem, "channels.tsv"), kinds, list(kinds)[row], reason)


def _beside(stem: Path, ending: str) -> Path:
    return stem.with_name(f"{stem.name}_{ending}")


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
        "MISCChannelCount": [bids_type(kind) for kind in header.kinds].count("MISC"),
        KEY: header.model_dump(mode="json"),
    }
