"""FIF, GDF, BrainVision and EEGLAB, which MNE reads."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import limits
from ssvep_app.recordings.channels import channel_kind
from ssvep_app.recordings.recording import Marker
from ssvep_app.recordings.source import Signal, Source, not_a_trigger, trigger_markers


def open_fif(path: Path) -> Source:
    """Open a FIF file, with the events of the `-eve.fif` file beside it."""
    with reading(path, "FIF"):
        raw = mne.io.read_raw_fif(path)
        stem = re.sub(r"([-_](raw|eeg))?\.fif(\.gz)?$", "", path.name, flags=re.IGNORECASE)
        events = path.with_name(f"{stem}-eve.fif")
        markers = [
            Marker(int(sample - raw.first_samp) / raw.info["sfreq"], str(code))
            for sample, _, code in (mne.read_events(events) if events.is_file() else [])
        ]
        return from_raw(path, "FIF", raw, markers)


@contextmanager
def reading(path: Path, name: str) -> Iterator[None]:
    """Silence a library, and turn whatever it raises on a bad file into a clear error."""
    try:
        with mne.use_log_level("critical"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except SsvepError:
        raise
    except Exception as error:
        raise SsvepError(
            f"Cannot read {path} as {name}: {error or type(error).__name__}. Check that it and "
            "the files that belong to it are whole, or export it again."
        ) from error


def from_raw(path: Path, name: str, raw: Any, markers: list[Marker]) -> Source:
    """Describe what MNE has opened."""
    sfreq = float(raw.info["sfreq"])
    limits.check_channels(len(raw.ch_names), path)
    signals = []
    for label, stated in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        kind = channel_kind(label, stated=stated)
        signals.append(Signal(label, kind, "" if kind in ("trigger", "other") else "V", sfreq))

    def load(rows: Sequence[int]) -> FloatArray:
        with reading(path, name):
            return raw.get_data(picks=list(rows))

    notes = []
    for each in raw.annotations:
        onset = float(each["onset"] - raw.first_time)
        markers.append(Marker(onset, str(each["description"]), float(each["duration"])))
    for row in (row for row, signal in enumerate(signals) if signal.kind == "trigger"):
        found = trigger_markers(load([row])[0], sfreq)
        markers += found or []
        notes += [not_a_trigger(signals[row].name)] if found is None else []
    return Source(
        path,
        name,
        tuple(signals),
        sfreq,
        int(raw.n_times),
        load,
        markers=tuple(markers),
        mains=raw.info["line_freq"],
        notes=tuple(notes),
        bad_channels=tuple(raw.info["bads"]),
    )
