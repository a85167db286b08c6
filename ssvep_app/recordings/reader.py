"""The one reader: it opens any supported recording, and gives it in µV at one rate."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import clean_text
from ssvep_app.recordings import limits
from ssvep_app.recordings.channels import match_channels, unique_names
from ssvep_app.recordings.formats.detect import open_file
from ssvep_app.recordings.recording import VOLTAGE_KINDS, Recording
from ssvep_app.recordings.source import MissingRateError, Source
from ssvep_app.recordings.units import amplitude_note, to_microvolts

__all__ = ["MissingRateError", "load_source", "open_recording", "read_recording"]


def read_recording(
    path: str | Path,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
    channels: Sequence[str] | None = None,
) -> Recording:
    """Read a recording of any supported format. What had to be assumed is in its `notes`.

    `sfreq` is the rate of a file that states none; without it, such a file raises
    `MissingRateError`. `unit` replaces the unit of the voltages. `stream` names one of an XDF
    file's streams. `channels` keeps only those.
    """
    source = open_recording(path, sfreq=sfreq, unit=unit, stream=stream)
    names = [signal.name for signal in source.signals]
    rows = None if channels is None else match_channels(channels, names, source=str(path))
    return load_source(source, rows)


def open_recording(
    path: str | Path,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
) -> Source:
    """Open a recording. The samples of most binary formats stay on disk until `load_source`."""
    if sfreq is not None:
        limits.check_rate(sfreq, "--sfreq")
    if unit is not None and to_microvolts(unit) is None:
        raise SsvepError(f'"{unit}" is no unit of voltage. Give --unit as V, mV, uV or nV.')
    try:
        source = open_file(Path(path), sfreq, stream)
    except OSError as error:
        raise SsvepError(
            f"Cannot read {error.filename or path}: {error.strerror or error}. Check the path, "
            "and close programs that have the file open."
        ) from error
    limits.check_rate(source.sfreq, path)
    limits.check_markers(len(source.markers), source.path)
    if source.samples < 1:
        raise SsvepError(f"{path} holds no samples. Export or copy it again.")
    names = unique_names([" ".join(clean_text(signal.name).split()) for signal in source.signals])
    signals = tuple(
        replace(
            signal, name=name, unit=unit if unit and signal.kind in VOLTAGE_KINDS else signal.unit
        )
        for signal, name in zip(source.signals, names, strict=True)
    )
    renamed = [
        f'"{old.name}" is called "{new.name}"'
        for old, new in zip(source.signals, signals, strict=True)
        if clean_text(old.name).split() not in ([], new.name.split())
    ]
    source = replace(source, signals=signals)
    notes = [*source.notes, *_remarks(source, sfreq)]
    notes += [f"Labels repeat, so the later {', '.join(renamed)}."] if renamed else []
    cleaned = (replace(marker, text=clean_text(marker.text)) for marker in source.markers)
    markers = sorted(cleaned, key=lambda marker: marker.onset)
    return replace(source, markers=tuple(markers), notes=tuple(notes))


def load_source(source: Source, rows: Sequence[int] | None = None) -> Recording:
    """Load these channels of an opened file, or all of them."""
    rows = range(len(source.signals)) if rows is None else rows
    if not rows:
        found = ", ".join(f"{each.name} ({each.kind})" for each in source.signals[:40])
        raise SsvepError(
            f"No channel of {source.path} looks like EEG (it has {found}). "
            "Name the ones to use with --channels."
        )
    limits.check_memory(len(rows) * source.samples, source.path)
    signals = [source.signals[row] for row in rows]
    data = source.load(rows)
    missing = np.zeros(data.shape[-1], bool)
    for start, stop in source.skipped:
        missing[start:stop] = True
    notes, patched = list(source.notes), {}
    for row, signal in zip(data, signals, strict=True):
        factor = None if signal.kind == "trigger" else to_microvolts(signal.unit)
        with np.errstate(over="ignore", invalid="ignore"):
            if factor not in (None, 1.0):
                row *= factor
            sound = -1e20 < row.min() <= row.max() < 1e20
        if not sound:
            holes = _fill(row, interpolate=signal.kind != "trigger")
            if signal.kind in VOLTAGE_KINDS:
                patched[signal.name] = int(holes.sum())
                missing |= holes & (signal.kind == "eeg") & ~holes.all()
    if patched:
        counts = ", ".join(f"{count} in {name}" for name, count in list(patched.items())[:20])
        notes.append(f"Missing values were filled in from their neighbours: {counts}.")
    eeg = [row for row, signal in zip(data, signals, strict=True) if signal.kind == "eeg"]
    notes += filter(None, [amplitude_note(eeg)])
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).tolist()
    return Recording(
        data,
        source.sfreq,
        tuple(signal.name for signal in signals),
        tuple(signal.kind for signal in signals),
        source.markers,
        source.gaps,
        source.mains,
        tuple(notes),
        source.simulated,
        tuple(zip(edges[::2], edges[1::2], strict=True)),
    )


def _fill(row: FloatArray, *, interpolate: bool) -> np.ndarray:
    """Replace the values that are no numbers, and tell where they were."""
    holes = ~(np.abs(row) < 1e20)
    if interpolate and not holes.all():
        row[holes] = np.interp(np.flatnonzero(holes), np.flatnonzero(~holes), row[~holes])
    else:
        row[holes] = 0.0
    return holes


def _remarks(source: Source, asked_rate: float | None) -> list[str]:
    notes = []
    if asked_rate is not None and not np.isclose(asked_rate, source.sfreq, rtol=1e-6):
        notes.append(f"The file states {source.sfreq:g} Hz, so --sfreq {asked_rate:g} is unused.")
    if other := [each for each in source.signals if each.sfreq != source.sfreq]:
        rates = ", ".join(f"{each.name} ({each.sfreq:g} Hz)" for each in other[:20])
        notes.append(f"The rates are mixed. Resampled to {source.sfreq:g} Hz: {rates}.")
    if any(each.kind == "eeg" and to_microvolts(each.unit) is None for each in source.signals):
        notes.append("The file gives no unit for the EEG, so µV is assumed (see --unit).")
    if source.gaps:
        lost = sum(gap.duration for gap in source.gaps)
        count = "1 gap" if len(source.gaps) == 1 else f"{len(source.gaps)} gaps"
        notes.append(f"The recording has {count}" + (f", of {lost:.6g} s in all." if lost else "."))
    return notes
