"""The header of an EDF or BDF file, read leniently and checked against the file's size.

pyedflib refuses files with gaps or an unfinished record count, and MNE hides the gaps, so the
project reads this format itself. The tests hold the result against both libraries.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import decode_text
from ssvep_app.recordings import limits

BLOCK = 256
"""Bytes of the fixed header, and of each signal's."""
FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefilter": 80,
    "samples per record": 8,
    "reserved": 32,
}
"""A signal's fields and their widths. Each is stored for all signals before the next one."""
PADDING = "BAD_ACQ_SKIP"
"""The annotation that marks what fills the last record. MNE writes and honours it too."""
GAP = "BAD_gap"
"""Starts the annotation that stands for a gap in our files, since pyedflib writes no EDF+D."""


@dataclass(frozen=True)
class EdfSignal:
    """One signal's header. `start` and `count` place its samples within a record."""

    label: str
    transducer: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    start: int
    count: int

    @property
    def holds_annotations(self) -> bool:
        """Whether it holds text in place of samples."""
        return self.label.casefold() in ("edf annotations", "bdf annotations")

    @property
    def calibrated(self) -> bool:
        """Whether its ranges give a scale."""
        return self.physical[0] != self.physical[1] and self.digital[0] != self.digital[1]


@dataclass(frozen=True)
class EdfHeader:
    """The layout of a file. `records` counts the whole records that it really has."""

    format: str
    width: int
    """Bytes of a sample."""
    records: int
    record_seconds: Fraction
    signals: tuple[EdfSignal, ...]
    notes: tuple[str, ...]

    @property
    def size(self) -> int:
        """Bytes before the first record."""
        return BLOCK * (len(self.signals) + 1)

    @property
    def record_size(self) -> int:
        """Bytes of a record."""
        return self.width * sum(signal.count for signal in self.signals)


def read_header(path: Path) -> EdfHeader:
    """Read the header. Names, dates and the other fields about the person are never decoded."""
    with path.open("rb") as file:
        fixed = file.read(BLOCK)
        if len(fixed) < BLOCK:
            raise _damaged(path, "it ends inside its header")
        count = int(_number(fixed[252:256], "count of signals", path))
        limits.check_channels(count, path)
        rest = file.read(BLOCK * count)
    if len(rest) < BLOCK * count:
        raise _damaged(path, f"it ends inside the header of its {count} signals")
    signals = _signals(rest, count, path)
    width = 3 if fixed[0] == 0xFF else 2
    seconds = Fraction(repr(_number(fixed[244:252], "record duration", path)))
    if seconds <= 0 and not all(signal.holds_annotations for signal in signals):
        raise _damaged(path, f"its records last {float(seconds):g} s")
    record_size = width * sum(signal.count for signal in signals)
    if record_size == 0:
        raise _damaged(path, "its records hold no samples")
    claimed = int(_number(fixed[236:244].strip(b" \0") or b"-1", "count of records", path))
    present = (path.stat().st_size - BLOCK * (count + 1)) // record_size
    if present == 0:
        raise _damaged(path, "it ends before its first record is whole")
    notes = []
    if claimed != present:
        notes.append(
            f"The header counts {claimed} records and the file holds {present}, as after a crash "
            "or a broken copy. Every whole record was read."
        )
    plus = fixed[193:197].decode("latin-1")
    name = ("BDF" if width == 3 else "EDF") + (plus[2:] if plus in ("DF+C", "DF+D") else "")
    return EdfHeader(name, width, present, seconds, signals, tuple(notes))


def _signals(block: bytes, count: int, path: Path) -> tuple[EdfSignal, ...]:
    cells, at = {}, 0
    for field, width in FIELDS.items():
        cells[field] = [block[at + row * width :][:width] for row in range(count)]
        at += count * width
    labels = decode_text(b"\n".join(_printable(cell) for cell in cells["label"])).split("\n")
    signals, start = [], 0
    for row, label in enumerate(labels):
        low, high, digital_low, digital_high, samples = (
            _number(cells[field][row].strip(b" \0") or b"0", f'{field} of "{label}"', path)
            for field in FIELDS
            if field.endswith(("imum", "record"))
        )
        if samples < 0 or samples != int(samples):
            raise _damaged(path, f'"{label}" has {samples:g} samples in a record')
        transducer, unit = (decode_text(_printable(cells[f][row])) for f in ("transducer", "unit"))
        ranges = (low, high), (digital_low, digital_high)
        signals.append(EdfSignal(label, transducer, unit, *ranges, start, int(samples)))
        start += int(samples)
    return tuple(signals)


def _printable(cell: bytes) -> bytes:
    return bytes(byte if 32 <= byte < 255 else 32 for byte in cell.split(b"\0")[0]).strip()


def _number(cell: bytes, what: str, path: Path) -> float:
    text = cell.split(b"\0")[0].decode("latin-1").strip()
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not (value == 0 or 1e-30 < abs(value) < 1e30):
        raise _damaged(path, f"its {what} is {text!r}, which is no usable number")
    return value


def _damaged(path: Path, why: str) -> SsvepError:
    return SsvepError(f"{path} is not a valid EDF or BDF file: {why}. Export or copy it again.")
