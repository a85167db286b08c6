"""Neuroscan's `.cnt`, whose header does not say for sure how wide or how many its samples are."""

import shutil
import struct
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import mne
import numpy as np

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import limits
from ssvep_app.recordings.formats.library import reading
from ssvep_app.recordings.formats.mne_source import CUT_SHORT, raw_source, read_copies, with_notes
from ssvep_app.recordings.source import Source

_SETUP, _CHANNEL = 900, 75  # bytes of the header's parts
_CHANNELS_AT, _SAMPLES_AT, _EVENTS_AT, _BLOCK_AT = 370, 864, 886, 894
_NO_EVENTS = b"\x01" + bytes(8)
_BYTES_JUDGED = 2**20


@dataclass(frozen=True)
class _Samples:
    """Where the samples lie. `events` is the type of the table after them, if that is whole."""

    start: int
    end: int
    width: int
    channels: int
    events: int | None


def open_neuroscan(path: Path) -> Source:
    """Open a file with 16-bit or 32-bit samples."""
    with reading(path, "Neuroscan CNT", "mne") as notes:
        samples = _find_samples(path)
        kind = f"int{8 * samples.width}"
        read = partial(mne.io.read_raw_cnt, data_format=kind, recompute_n_samples=True)
        if samples.events is None:
            raw = read_copies(read, {"copy.cnt": partial(_finish, path, samples)})
        else:
            raw = read(path)
        source = raw_source(path, "Neuroscan CNT", raw)
    if samples.events is None:
        notes.append(f"{CUT_SHORT} CNT keeps its markers at the end, so those are lost.")
    if samples.events == 3:
        early = 1000 * samples.start / (samples.width * samples.channels) / source.sfreq
        notes.append(
            f"Programs disagree on its kind of event table: markers may be {early:.0f} ms early."
        )
    return with_notes(source, *notes)


def _find_samples(path: Path) -> _Samples:
    size = path.stat().st_size
    with path.open("rb") as file:
        setup = file.read(_SETUP)
        (channels,) = struct.unpack_from("<H", setup, _CHANNELS_AT)
        limits.check_channels(channels, path)
        (count,), (end,), (block,) = (
            struct.unpack_from("<I", setup, at) for at in (_SAMPLES_AT, _EVENTS_AT, _BLOCK_AT)
        )
        start, events = _SETUP + _CHANNEL * channels, None
        if start < end <= size - len(_NO_EVENTS):
            file.seek(end)
            kind, length = struct.unpack("<BI", file.read(5))
            events = kind if end + len(_NO_EVENTS) + length <= size else None
        end = end if start < end <= size else size
        file.seek(start)
        first = file.read(max(0, min(_BYTES_JUDGED, end - start)))
    if len(first) < 16 * channels:
        raise SsvepError(f"{path} ends before its first samples. Export or copy it again.")
    width = _width(first, channels if block <= 1 else 1)
    if events is not None and end - start in (2 * channels * count, 4 * channels * count):
        width = (end - start) // (channels * count)
    frame = channels * (block if block > 1 else width)
    return _Samples(start, start + (end - start) // frame * frame, width, channels, events)


def _width(content: bytes, channels: int) -> int:
    """Tell 32-bit samples from pairs of 16-bit ones, which as one number jump by 65,536 or more."""
    values = np.frombuffer(content, "<i4", len(content) // 4).astype(float)
    steps = np.abs(values[channels:] - values[:-channels])
    return 4 if np.mean(steps >= 2**15) < 0.25 else 2


def _finish(path: Path, samples: _Samples, target: Path) -> None:
    """Copy the whole samples, with an empty table of events."""
    shutil.copyfile(path, target)
    with target.open("rb+") as file:
        file.truncate(samples.end)
        file.seek(_EVENTS_AT)
        file.write(struct.pack("<I", samples.end))
        file.seek(samples.end)
        file.write(_NO_EVENTS)
