"""The append-only record of a visit, from which its EDF files are made.

`events.jsonl` has one JSON object on each line. Each `stretch-N.bin` has one fixed-size row for
each sample: its raw stamp, LSL's clock correction and its arrival as 64-bit floats, then the
channels as 32-bit floats (voltages in µV), all little-endian. Nothing needs closing, so a killed
process or a full disk costs at most a torn last line or row, which reading passes over.
"""

import json
import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ssvep_app.acquisition.samples import Samples
from ssvep_app.base.errors import SsvepError

STEP = 1 / 16
"""µV. Live samples are rounded to this grid, which the journal, EDF and BDF all hold exactly."""
_WILD = 1e9  # µV
_LARGEST = float(np.finfo(np.float32).max)


class Journal:
    """The folder of one participant's journal. The first write makes it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._events = folder / "events.jsonl"
        self._lock = threading.Lock()

    def append(self, event: Mapping[str, Any]) -> None:
        """Add an event, and return once it is on the disk."""
        line = json.dumps(event, ensure_ascii=False, allow_nan=False).encode() + b"\n"
        with self._lock, _writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            with self._events.open("a+b", buffering=0) as file:
                if file.seek(0, os.SEEK_END):
                    file.seek(-1, os.SEEK_END)
                    line = line if file.read(1) == b"\n" else b"\n" + line
                _write_all(file, line)
                os.fsync(file.fileno())

    def events(self) -> list[dict[str, Any]]:
        """Read the events that were written whole."""
        content = self._events.read_bytes() if self._events.is_file() else b""
        events = []
        for line in content.splitlines():
            with suppress(ValueError):
                events.append(json.loads(line))
        return events

    def next_stretch(self) -> int:
        """Give a number that no file of samples has."""
        used = [int(path.stem.partition("-")[2]) for path in self.folder.glob("stretch-[0-9]*.bin")]
        return max(used, default=0) + 1

    def writer(self, segment: int, n_channels: int) -> "SampleWriter":
        """Start a new file of samples."""
        return SampleWriter(self._path(segment), n_channels)

    def length(self, segment: int, n_channels: int) -> int:
        """Count the whole rows of a file of samples."""
        path = self._path(segment)
        if not path.is_file():
            raise SsvepError(f"{path} is missing from the journal. Restore it from a backup.")
        return path.stat().st_size // _row(n_channels).itemsize

    def read(
        self, segment: int, n_channels: int, first: int = 0, count: int | None = None
    ) -> Samples:
        """Read `count` samples of a file from `first` on, or all."""
        row, left = _row(n_channels), max(0, self.length(segment, n_channels) - first)
        with self._path(segment).open("rb") as file:
            file.seek(first * row.itemsize)
            rows = np.fromfile(file, row, left if count is None else min(count, left))
        # After a power cut a file can end in zeros that were never written.
        rows = rows[: len(np.trim_zeros(rows["arrival"], "b"))]
        data = np.ascontiguousarray(rows["data"].T, dtype=np.float64)
        return Samples(data, *(rows[name].copy() for name in ("stamp", "correction", "arrival")))

    def _path(self, segment: int) -> Path:
        return self.folder / f"stretch-{segment:03}.bin"


class SampleWriter:
    """Hands samples to the operating system at once, so that they outlive this process."""

    def __init__(self, path: Path, n_channels: int) -> None:
        self._folder, self._row = path.parent, _row(n_channels)
        with _writing(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
            self._file = path.open("xb", buffering=0)

    def write(self, samples: Samples) -> None:
        """Append samples."""
        rows = np.empty(len(samples), self._row)
        rows["stamp"], rows["correction"] = samples.stamps, samples.corrections
        rows["arrival"], rows["data"] = samples.arrivals, samples.data.T
        with _writing(self._folder):
            _write_all(self._file, rows.tobytes())

    def sync(self) -> None:
        """Return once the samples would also outlive a power cut."""
        with _writing(self._folder):
            os.fsync(self._file.fileno())

    def close(self) -> None:
        """Finish the file."""
        with self._file:
            self.sync()


def on_grid(samples: Samples, voltages: Sequence[int] | None = None) -> Samples:
    """Round samples to what the journal and the study will hold. Wild voltages become missing.

    Rows other than `voltages` have units of their own, for which the grid may be too coarse.
    """
    data = np.where(np.abs(samples.data) < _LARGEST, samples.data, np.nan)
    rows = slice(None) if voltages is None else list(voltages)
    data[rows] = np.where(np.abs(data[rows]) < _WILD, np.rint(data[rows] / STEP) * STEP, np.nan)
    return replace(samples, data=data.astype(np.float32).astype(np.float64))


def _row(n_channels: int) -> np.dtype:
    times = [(name, "<f8") for name in ("stamp", "correction", "arrival")]
    return np.dtype([*times, ("data", "<f4", (n_channels,))])


def _write_all(file: BinaryIO, content: bytes) -> None:
    left = memoryview(content)
    while left:
        left = left[file.write(left) :]


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SsvepError(
            f"Cannot write the journal in {folder}: {error.strerror or error}. "
            "Free some disk space, and check that the drive is connected."
        ) from error
