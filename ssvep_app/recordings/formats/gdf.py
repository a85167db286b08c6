"""Finishes a copy of a GDF file with no whole table of events, since MNE opens no such file."""

import shutil
import struct
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import limits

_BLOCK = 256
_RECORDS_AT = 236
_BEFORE_COUNTS = 216  # bytes of a signal's header before its count of samples and their type
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_NO_EVENTS = b"\x01" + bytes(7)


@dataclass(frozen=True)
class WholeRecords:
    """The `count` of a file's whole records, and the byte at which they `end`."""

    count: int
    end: int
    cut_short: bool
    """False where the file is whole, and only has no table of events."""


def unfinished(path: Path) -> WholeRecords | None:
    """Find the whole records, or give None if the file has them all, and its table of events."""
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        count = int.from_bytes(fixed[252:254], "little")
        limits.check_channels(count, path)
        file.seek(_BLOCK + count * _BEFORE_COUNTS)
        layout = struct.unpack(f"<{2 * count}I", file.read(8 * count))
    if not fixed.startswith(b"GDF") or not set(layout[count:]) <= _TYPE_BYTES.keys():
        raise SsvepError(f"{path} is no GDF file of a kind that can be read. Export it as EDF.")
    record = sum(n * _TYPE_BYTES[kind] for n, kind in zip(layout, layout[count:], strict=False))
    if fixed[4:5] == b"1":
        header = int.from_bytes(fixed[184:192], "little")
    else:
        header = int.from_bytes(fixed[184:186], "little") * _BLOCK
    (claimed,) = struct.unpack_from("<q", fixed, _RECORDS_AT)
    size = path.stat().st_size
    end = header + claimed * record
    if claimed > 0 and size >= end:
        with path.open("rb") as file:
            file.seek(end)
            table = file.read(len(_NO_EVENTS))
        events = int.from_bytes(table[4:] if fixed[4:5] == b"1" else table[1:4], "little")
        if size >= end + len(_NO_EVENTS) + events * (12 if table[:1] == b"\x03" else 6):
            return None
        return WholeRecords(claimed, end, cut_short=size > end)
    present = (size - header) // record
    if present < 1:
        raise SsvepError(f"{path} ends before its first samples. Export or copy it again.")
    return WholeRecords(present, header + present * record, cut_short=True)


def finish(path: Path, records: WholeRecords, target: Path) -> None:
    """Copy the whole records, with their count and an empty table of events."""
    shutil.copyfile(path, target)
    with target.open("rb+") as file:
        file.truncate(records.end)
        file.seek(_RECORDS_AT)
        file.write(struct.pack("<q", records.count))
        file.seek(records.end)
        file.write(_NO_EVENTS)
