"""Finishes a copy of a GDF file that a crash cut short, since MNE opens only whole ones."""

import shutil
import struct
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import limits

_BLOCK = 256
_RECORDS_AT = 236
_BEFORE_COUNTS = 216  # bytes of a signal's header before its count of samples and their type
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_NO_EVENTS = b"\x01" + bytes(7)


def unfinished_size(path: Path) -> tuple[int, int] | None:
    """Give the count and the end of the whole records, or None if the file is finished."""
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
    if claimed > 0 and size >= header + claimed * record + len(_NO_EVENTS):
        return None
    present = (size - header) // record
    if present < 1:
        raise SsvepError(f"{path} ends before its first samples. Export or copy it again.")
    return present, header + present * record


def finish(path: Path, target: Path, records: int, size: int) -> None:
    """Copy the whole records, with their count and an empty table of events."""
    shutil.copyfile(path, target)
    with target.open("rb+") as file:
        file.truncate(size)
        file.seek(_RECORDS_AT)
        file.write(struct.pack("<q", records))
        file.seek(size)
        file.write(_NO_EVENTS)
