"""Writes de-identified EDF+ and BDF+ files through pyedflib, and steers round its limits."""

import math
import shutil
import tempfile
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyedflib

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.storage import atomic_path
from ssvep_app.recordings.channels import unique_names
from ssvep_app.recordings.edf_layout import (
    COARSEST_STEP,
    TICKS,
    ChannelRange,
    blurs,
    fit_record,
    fit_scales,
)
from ssvep_app.recordings.formats.edf_header import (
    BLOCK,
    FIELDS,
    GAP,
    PADDING,
    EdfHeader,
    read_header,
)
from ssvep_app.recordings.recording import VOLTAGE_KINDS, Marker, Recording

_ANNOTATION_BYTES = 40
_ANNOTATION_SIGNALS = 64  # each takes one annotation in a record
_ANNOTATION_TICKS = 10_000
_SAMPLES_AT_ONCE = 2**15


def write_edf(path: Path, recording: Recording, *, step: float | None = None) -> tuple[str, ...]:
    """Write EDF+, or BDF+ where the suffix is `.bdf`, atomically. Returns what was lost, if any.

    Samples that lie on the grid of `step` µV are stored exactly, where their range fits the bits.
    """
    samples = recording.data.shape[-1]
    if not recording.data.size:
        raise SsvepError(f"There are no samples to write to {path}.")
    bits = 24 if path.suffix.lower() == ".bdf" else 16
    scales = fit_scales(recording, bits, step)
    markers = sorted(recording.markers, key=lambda marker: not _is_early(marker))
    markers += [
        Marker(gap.sample / recording.sfreq, f"{GAP} {gap.duration:.6f} s")
        for gap in recording.gaps
    ]
    fewest = math.ceil((len(markers) + 1) / _ANNOTATION_SIGNALS)
    count, ticks = fit_record(recording.sfreq, samples, fewest=fewest)
    if padding := -samples % count:
        markers.append(Marker(samples / recording.sfreq, PADDING, padding / recording.sfreq))
    with atomic_path(path) as scratch, _ascii_path(scratch) as target:
        _write(target, recording, bits, scales, markers, count, ticks)
        _finish_header(target, scales)
        header = read_header(target)
        _sign_onsets(target, header, sum(map(_is_early, markers)))
        if header.notes or header.records != (samples + padding) // count:
            raise SsvepError(f"{path} could not be written whole. Free some disk space.")
    return _losses(recording, scales, bits)


def edf_labels(names: Sequence[str]) -> list[str]:
    """Give the labels under which channels are stored: distinct, and 16 ASCII characters."""
    plain = [
        "".join(sign for sign in unicodedata.normalize("NFKD", name) if " " <= sign <= "~")
        for name in names
    ]
    kept = [
        label if label == name or any(sign.isalpha() for sign in label) else ""
        for label, name in zip(plain, names, strict=True)
    ]
    return unique_names(["" if "DF Annotations" in label else label for label in kept], width=16)


@contextmanager
def _ascii_path(path: Path) -> Iterator[Path]:
    """Yield a path that pyedflib's C code can open on Windows too, then move the file to `path`."""
    if str(path).isascii() or not tempfile.gettempdir().isascii():
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder) / path.name
        shutil.copyfile(Path(folder) / path.name, path)


def _write(
    path: Path,
    recording: Recording,
    bits: int,
    scales: Sequence[ChannelRange],
    markers: Sequence[Marker],
    count: int,
    ticks: int,
) -> None:
    # EdfWriter would choose the record's length itself, so its lower functions are called.
    file_type = pyedflib.FILETYPE_BDFPLUS if bits == 24 else pyedflib.FILETYPE_EDFPLUS
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*[Uu]nicode")  # it falls back on a short name
        handle = pyedflib.open_file_writeonly(str(path), file_type, len(scales))
    if handle < 0:
        raise SsvepError(
            f"Cannot write {len(scales)} channels in {path.parent}: "
            f"{pyedflib.write_errors.get(handle, handle)}. Check the folder."
        )
    try:
        records = math.ceil(recording.data.shape[-1] / count)
        pyedflib.set_startdatetime(handle, 1985, 1, 1, 0, 0, 0)
        pyedflib.set_datarecord_duration(handle, (ticks + 0.01) / TICKS)  # it truncates
        pyedflib.set_number_of_annotation_signals(handle, math.ceil(len(markers) / records) or 1)
        _describe_signals(handle, recording, scales, count)
        for record in _records(recording, scales, count):
            if pyedflib.blockwrite_digital_samples(handle, record) < 0:
                raise SsvepError(f"Writing in {path.parent} failed. Free some disk space.")
        for marker in markers:
            onset = abs(round(marker.onset * _ANNOTATION_TICKS))
            duration = round(marker.duration * _ANNOTATION_TICKS) or -1
            pyedflib.write_annotation_utf8(handle, onset, duration, _annotation(marker.text))
    finally:
        pyedflib.close_file(handle)


def _describe_signals(
    handle: int, recording: Recording, scales: Sequence[ChannelRange], count: int
) -> None:
    remarks = ["simulated"] if recording.simulated else []
    remarks += [f"mains {recording.mains:g} Hz"] if recording.mains else []
    labels = edf_labels(recording.channels)
    for row, (kind, scale) in enumerate(zip(recording.kinds, scales, strict=True)):
        transducer = "; ".join([f"{kind.upper()} channel", *remarks])
        pyedflib.set_label(handle, row, labels[row].encode())
        pyedflib.set_transducer(handle, row, transducer.encode())
        pyedflib.set_physical_dimension(handle, row, b"uV" if kind in VOLTAGE_KINDS else b"")
        pyedflib.set_samples_per_record(handle, row, count)
        pyedflib.set_digital_minimum(handle, row, scale.digital_low)
        pyedflib.set_digital_maximum(handle, row, scale.digital_high)
        pyedflib.set_physical_minimum(handle, row, -1.0)  # `_finish_header` puts in the true range
        pyedflib.set_physical_maximum(handle, row, 1.0)


def _records(
    recording: Recording, scales: Sequence[ChannelRange], count: int
) -> Iterator[np.ndarray]:
    """Yield each record's integers. The last is filled up with its final sample."""
    stride = count * max(1, _SAMPLES_AT_ONCE // count)
    for start in range(0, recording.data.shape[-1], stride):
        part = recording.data[:, start : start + stride]
        digital = np.stack([scale.digitize(row) for scale, row in zip(scales, part, strict=True)])
        digital = np.pad(digital, ((0, 0), (0, -part.shape[-1] % count)), mode="edge")
        for first in range(0, digital.shape[-1], count):
            yield digital[:, first : first + count].flatten()


def _is_early(marker: Marker) -> bool:
    return round(marker.onset * _ANNOTATION_TICKS) < 0


def _sign_onsets(path: Path, header: EdfHeader, count: int) -> None:
    """Put the first `count` annotations before the start: EDF+ allows that, pyedflib does not."""
    holders = [signal for signal in header.signals if signal.holds_annotations]
    with path.open("rb+") as file:
        for number in range(count):
            record, place = divmod(number, len(holders))
            start = header.size + record * header.record_size + holders[place].start * header.width
            file.seek(start)
            # A record's first annotation signal begins with the record's own time.
            file.seek(start + (file.read(64).index(b"\0") + 1 if place == 0 else 0))
            file.write(b"-")


def _annotation(text: str) -> bytes:
    return text.encode(errors="replace")[:_ANNOTATION_BYTES].decode(errors="ignore").encode()


def _finish_header(path: Path, scales: Sequence[ChannelRange]) -> None:
    """Write what pyedflib cannot: no date at all, and ranges that it would cut short."""
    with path.open("rb+") as file:
        file.seek(8)
        file.write(b"X X X X".ljust(80) + b"Startdate X X X X".ljust(80))
        file.seek(252)
        signals = int(file.read(4) or 0)
        before = FIELDS["label"] + FIELDS["transducer"] + FIELDS["unit"]
        for field, ends in enumerate(zip(*((each.low, each.high) for each in scales), strict=True)):
            file.seek(BLOCK + signals * (before + 8 * field))
            file.write("".join(end.ljust(8) for end in ends).encode())


def _losses(recording: Recording, scales: Sequence[ChannelRange], bits: int) -> tuple[str, ...]:
    notes = []
    labels = edf_labels(recording.channels)
    if renamed := [
        f"{a} as {b}" for a, b in zip(recording.channels, labels, strict=True) if a != b
    ]:
        notes.append(f"A label holds 16 ASCII characters, so it has {', '.join(renamed)}.")
    if cut := sum(_annotation(each.text).decode() != each.text for each in recording.markers):
        notes.append(f"The text of {cut} markers was cut to {_ANNOTATION_BYTES} bytes.")
    coarse = [
        scale.step
        for scale, row, kind in zip(scales, recording.data, recording.kinds, strict=True)
        if kind == "eeg" and scale.step > COARSEST_STEP and blurs(scale, row)
    ]
    if coarse:
        fix = "BDF or CSV" if bits == 16 else "CSV"
        notes.append(f"{bits} bits leave steps of up to {max(coarse):.2g} µV; {fix} keeps more.")
    return tuple(notes)
