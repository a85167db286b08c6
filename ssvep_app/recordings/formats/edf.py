"""EDF, EDF+ and BDF: samples, annotations, triggers and the gaps between records."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import cast, get_args

import numpy as np
from numpy.typing import NDArray

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import decode_text
from ssvep_app.recordings import limits
from ssvep_app.recordings.channels import channel_kind
from ssvep_app.recordings.formats.edf_header import GAP, PADDING, EdfHeader, EdfSignal, read_header
from ssvep_app.recordings.recording import VOLTAGE_KINDS, ChannelKind, Gap, Marker
from ssvep_app.recordings.source import Signal, Source
from ssvep_app.recordings.triggers import not_a_trigger, trigger_markers

_CHUNK = 2**22  # bytes read at a time
_ANNOTATION = re.compile(
    rb"([+-]\d{1,12}(?:[.,]\d*)?)(?:\x15(\d{0,12}(?:[.,]\d+)?)\.?)?\x14([^\x00]*)"
)
_BIOSEMI_TRIGGER_BITS = 0xFFFF  # the higher ones report the amplifier's state


def open_edf(path: Path) -> Source:
    """Open an EDF or BDF file. Of its samples, only a trigger channel's are read."""
    header = read_header(path)
    stored = [each for each in header.signals if each.count and not each.holds_annotations]
    signals = tuple(
        Signal(each.label, _kind(each), each.unit, float(each.count / header.record_seconds))
        for each in stored
    )
    starts, annotations = _annotations(path, header)
    if not stored:
        raise SsvepError(
            f"{path} holds annotations only ({len(annotations)} of them) and no signals. "
            "Open the recording that they belong to."
        )
    eeg = [each for each, signal in zip(stored, signals, strict=True) if signal.kind == "eeg"]
    count = max(each.count for each in eeg or stored)
    sfreq = float(count / header.record_seconds)
    limits.check_rate(sfreq, path)

    markers, gaps = _on_samples(annotations, starts, header, count)
    samples = header.records * count
    for padding in [marker for marker in markers if marker.text == PADDING]:
        reaches_end = (padding.onset + padding.duration) * sfreq > samples - 1.5
        if reaches_end and 0 < samples - round(padding.onset * sfreq) < count:
            samples = round(padding.onset * sfreq)
            markers.remove(padding)

    for marker in list(markers):
        if noted := re.fullmatch(GAP + r" (\d+\.\d+) s", marker.text):
            gaps.append(Gap(round(marker.onset * sfreq), float(noted[1])))
            markers.remove(marker)

    notes = list(header.notes)
    for each, signal in zip(stored, signals, strict=True):
        if signal.kind == "trigger":
            found = trigger_markers(_trigger_codes(path, header, each), signal.sfreq)
            markers += found or []
            notes += [not_a_trigger(each.label)] if found is None else []
        elif not each.calibrated:
            notes.append(f'"{each.label}" has an empty range, so its values are left unscaled.')
    remarks = {remark for each in stored for remark in each.transducer.split("; ")}
    return Source(
        path,
        header.format,
        signals,
        sfreq,
        samples,
        partial(_load, path, header, stored, count, samples),
        markers=tuple(markers),
        gaps=tuple(gaps),
        mains=next((hz for hz in (50.0, 60.0) if f"mains {hz:g} Hz" in remarks), None),
        notes=tuple(notes),
        simulated="simulated" in remarks,
    )


def _kind(signal: EdfSignal) -> ChannelKind:
    """Take the kind that `write_edf` noted as the transducer, else go by label and unit."""
    noted = re.match(r"(\w+) channel(;|$)", signal.transducer)
    if noted and noted[1].lower() in get_args(ChannelKind):
        return cast(ChannelKind, noted[1].lower())
    return channel_kind(signal.label, signal.unit)


def _chunks(path: Path, header: EdfHeader) -> Iterator[tuple[int, NDArray[np.uint8]]]:
    """Yield the index of a record, and the bytes of some records from it on, one in a row."""
    size = header.record_size
    step = max(1, _CHUNK // size)
    with path.open("rb") as file:
        file.seek(header.size)
        for first in range(0, header.records, step):
            content = file.read(min(step, header.records - first) * size)
            yield first, np.frombuffer(content, np.uint8).reshape(-1, size)


def _signal_bytes(path: Path, header: EdfHeader, signal: EdfSignal) -> Iterator[bytes]:
    """Yield one signal's part of each record, and skip the rest of the file."""
    with path.open("rb", buffering=0) as file:
        for record in range(header.records):
            file.seek(header.size + record * header.record_size + signal.start * header.width)
            yield file.read(signal.count * header.width)


def _integers(cells: NDArray[np.uint8], width: int) -> IntArray:
    if width == 2:
        return cells.view("<i2")
    wide = np.zeros((*cells.shape[:-1], cells.shape[-1] // 3, 4), np.uint8)
    wide[..., 1:] = cells.reshape(*wide.shape[:-1], 3)
    return wide.view("<i4")[..., 0] >> 8


def _scale(digital: IntArray, signal: EdfSignal, out: FloatArray) -> FloatArray:
    out[...] = digital
    if signal.calibrated:
        # In this order, a step that is a power of two comes back exact.
        out -= signal.digital[0]
        out *= (signal.physical[1] - signal.physical[0]) / (signal.digital[1] - signal.digital[0])
        out += signal.physical[0]
    return out


def _trigger_codes(path: Path, header: EdfHeader, signal: EdfSignal) -> FloatArray:
    content = b"".join(_signal_bytes(path, header, signal))
    digital = _integers(np.frombuffer(content, np.uint8), header.width)
    if header.width == 3 and signal.label.casefold() == "status" and not _noted_by_us(signal):
        return (digital & _BIOSEMI_TRIGGER_BITS).astype(float)
    physical = _scale(digital, signal, np.empty(len(digital)))
    return physical.round() if np.ptp(physical) >= 0.5 else physical


def _noted_by_us(signal: EdfSignal) -> bool:
    return signal.transducer.startswith("TRIGGER channel")


def _load(
    path: Path,
    header: EdfHeader,
    stored: Sequence[EdfSignal],
    count: int,
    samples: int,
    rows: Sequence[int],
) -> FloatArray:
    chosen = [stored[row] for row in rows]
    data = np.empty((len(chosen), header.records * count))
    targets = [
        row if signal.count == count else np.empty(header.records * signal.count)
        for row, signal in zip(data, chosen, strict=True)
    ]
    for first, records in _chunks(path, header):
        for target, signal in zip(targets, chosen, strict=True):
            cells = records[:, signal.start * header.width :][:, : signal.count * header.width]
            part = target.reshape(-1, signal.count)[first : first + len(records)]
            _scale(_integers(cells, header.width), signal, part)
    for row, target, signal in zip(data, targets, chosen, strict=True):
        if signal.count != count:
            row[:] = _resample(target, Fraction(count, signal.count), _kind(signal))
    return data[:, :samples]


def _resample(values: FloatArray, ratio: Fraction, kind: ChannelKind) -> FloatArray:
    """Change a channel's rate. Codes and slow sensors hold their value; voltages are filtered."""
    up, down = ratio.numerator, ratio.denominator
    if kind not in VOLTAGE_KINDS or len(values) < 2:
        return values[np.arange(len(values) * up // down) * down // up]
    from scipy.signal import resample_poly

    level = values.mean()
    return resample_poly(values - level, up, down, padtype="edge") + level


def _annotations(path: Path, header: EdfHeader) -> tuple[list[float], list[Marker]]:
    """Give the start of each record, and the annotations, in the file's own time."""
    starts, found = list[float](), list[Marker]()
    holders = [signal for signal in header.signals if signal.holds_annotations]
    for signal in holders:
        for content in _signal_bytes(path, header, signal):
            entries = _ANNOTATION.findall(content.rstrip(b"\0"))
            if signal is holders[0] and entries and entries[0][2].startswith(b"\x14"):
                starts.append(_seconds(entries[0][0]))
            found += [
                Marker(_seconds(onset), decode_text(text).strip(), _seconds(duration))
                for onset, duration, texts in entries
                for text in texts.split(b"\x14")
                if text.strip()
            ]
            limits.check_markers(len(found), path)
    return starts, found


def _seconds(text: bytes) -> float:
    return float(text.replace(b",", b".") or 0)


def _on_samples(
    annotations: list[Marker], starts: list[float], header: EdfHeader, count: int
) -> tuple[list[Marker], list[Gap]]:
    """Find the gaps between records, and move annotations to a time in which gaps take none."""
    seconds = float(header.record_seconds)
    if not header.format.endswith("+D"):
        origin = starts[0] if starts else 0.0
        return [replace(each, onset=each.onset - origin) for each in annotations], []
    pauses = np.diff(starts) - seconds
    if len(starts) != header.records or (pauses < -seconds / 2).any():
        raise SsvepError(
            "This EDF+ file has gaps, but the start times of its records are missing or out of "
            "order, so nothing in it can be timed. Export it again."
        )
    breaks = np.flatnonzero(pauses > 0.5 * seconds / count)
    gaps = [Gap(int(after + 1) * count, round(float(pauses[after]), 9)) for after in breaks]
    records = np.searchsorted(starts, [each.onset for each in annotations], "right").clip(1) - 1
    last = seconds - seconds / count  # so that a trial marked inside a gap is seen to cross it
    markers = [
        replace(each, onset=record * seconds + min(each.onset - starts[record], last))
        for each, record in zip(annotations, records.tolist(), strict=True)
    ]
    return markers, gaps
