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
from ssvep_app.recordings.formats.arrays import TRIALS, is_array_file
from ssvep_app.recordings.formats.detect import open_file
from ssvep_app.recordings.recording import VOLTAGE_KINDS, ChannelKind, Recording
from ssvep_app.recordings.source import MissingRateError as MissingRateError
from ssvep_app.recordings.source import Source
from ssvep_app.recordings.triggers import RestingLevel
from ssvep_app.recordings.units import amplitude_note, to_microvolts

_NEAR = 1.0  # seconds outside the samples, within which a marker is nothing unusual
_NAMED = 16


def read_recording(
    path: str | Path,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
    channels: Sequence[str] | None = None,
    layout: str | Path | None = None,
) -> Recording:
    """Read a recording of any supported format.

    Parameters
    ----------
    path : str or Path
        The file, or a BIDS folder with one recording.
    sfreq : float, optional
        The sampling rate in Hz, for a file that states none. Without it, such a file raises
        `MissingRateError`.
    unit : str, optional
        "V", "mV", "uV" or "nV", in place of the file's unit.
    stream : str, optional
        The name of the EEG stream, in an XDF file with several. By default, the largest.
    channels : sequence of str, optional
        The channels to keep. By default, all.
    layout : str or Path, optional
        For a MATLAB or NumPy array of trials, its layout's file or shipped name. The trials are
        joined with gaps, and marked as in "9.25 Hz". Other files do not use it.

    Returns
    -------
    Recording
        The signals in µV. Its `notes` say what had to be assumed.
    """
    source = open_recording(path, sfreq=sfreq, unit=unit, stream=stream, layout=layout)
    names = [signal.name for signal in source.signals]
    rows = None if channels is None else match_channels(channels, names, source=str(path))
    return load_source(source, rows)


def open_recording(
    path: str | Path,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
    layout: str | Path | None = None,
) -> Source:
    """Open a recording. The samples of most binary formats stay on disk until `load_source`."""
    if sfreq is not None:
        limits.check_rate(sfreq, "--sfreq")
    try:
        is_array = is_array_file(Path(path))
        source = (
            _open_array(Path(path), layout) if is_array else open_file(Path(path), sfreq, stream)
        )
    except OSError as error:
        raise SsvepError(
            f"Cannot read {error.filename or path}: {error.strerror or error}. Check the path, "
            "and close programs that have the file open."
        ) from error
    return checked_source(source, sfreq=sfreq, unit=unit)


def _open_array(path: Path, layout: str | Path | None) -> Source:
    from ssvep_app.recordings.array_layout import load_layout, names_layout
    from ssvep_app.recordings.trial_array import needs_layout, open_trial_array

    if layout is None or not names_layout(layout):
        raise needs_layout(path)
    array = open_trial_array(path, load_layout(layout))
    return array.source([trial for session in array.sessions for trial in session])


def checked_source(source: Source, *, sfreq: float | None, unit: str | None) -> Source:
    """Check what a format has opened, tidy its names and markers, and apply the user's unit."""
    path = source.path
    if unit is not None and to_microvolts(unit) is None:
        said = f'"{unit}" is no unit of voltage. Give'
        raise SsvepError(f"{said} --unit as V, mV, uV or nV.", plain=f"{said} V, mV, uV or nV.")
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
    ordered = sorted(cleaned, key=lambda marker: marker.onset)
    markers = tuple(each for each in ordered if not isinstance(each, RestingLevel))
    rests = tuple(each for each in ordered if isinstance(each, RestingLevel))
    end = source.samples / source.sfreq
    if outside := sum(not -_NEAR <= each.onset <= end + _NEAR for each in markers):
        notes.append(
            f"{outside} of its {len(markers)} markers lie outside its {end:.6g} s of samples. The "
            "file may be cut short, or the markers may be on another clock or of another file."
        )
    return replace(source, markers=markers, rests=rests, notes=tuple(notes))


def left_out_note(source: Source, kinds: Sequence[ChannelKind]) -> list[str]:
    """Name the channels of other kinds, but for the triggers, which have become markers."""
    others = [f"{s.name} ({s.kind})" for s in source.signals if s.kind not in (*kinds, "trigger")]
    others += [f"{name} (no signal)" for name in source.unused]
    more = f" and {len(others) - _NAMED} more" * (len(others) > _NAMED)
    return [f"Left out as not EEG: {', '.join(others[:_NAMED])}{more}."] * bool(others)


def load_source(source: Source, rows: Sequence[int] | None = None) -> Recording:
    """Load these channels of an opened file, or all of them."""
    rows = range(len(source.signals)) if rows is None else rows
    if not rows:
        found = ", ".join(f"{each.name} ({each.kind})" for each in source.signals[:40])
        said = f"No channel of {source.path} looks like EEG (it has {found})."
        raise SsvepError(f"{said} Name the ones to use with --channels.", plain=said)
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
            finite = -1e20 < row.min() <= row.max() < 1e20
        if not finite:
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
        source.rests,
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
    if source.gaps and source.format != TRIALS:
        lost = sum(gap.duration for gap in source.gaps)
        count = "1 gap" if len(source.gaps) == 1 else f"{len(source.gaps)} gaps"
        notes.append(f"The recording has {count}" + (f", of {lost:.6g} s in all." if lost else "."))
    return notes
