"""Checks an XDF file's chunks before pyxdf believes them, and hides one that is cut short."""

import gzip
import io
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import limits

_STREAM_HEADER, _SAMPLES = 2, 3
_LONGEST_HEADER = 2**24
_LENGTH_BYTES = (b"\x01", b"\x04", b"\x08")


def open_whole_chunks(path: Path) -> io.BufferedReader:
    """Open a file, compressed or not, so that it ends with its last whole chunk."""
    with path.open("rb") as start:
        opener: Any = gzip.open if start.read(2) == b"\x1f\x8b" else open
    with opener(path, "rb") as file:
        end = _whole_length(file, path)
    return io.BufferedReader(_Start(opener(path, "rb"), end))


class _Start(io.RawIOBase):
    """The first `end` bytes of a file."""

    def __init__(self, file: Any, end: int) -> None:
        self._file, self._end = file, end

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return int(self._file.seek(offset, whence))

    def readinto(self, buffer: Any) -> int:
        left = max(0, self._end - self._file.tell())
        return int(self._file.readinto(memoryview(buffer)[:left]))

    def close(self) -> None:
        self._file.close()
        super().close()


def _whole_length(file: Any, path: Path) -> int:
    channels: dict[bytes, int] = {}
    end = len(file.read(4))
    with suppress(EOFError):
        while end < limits.MAX_BYTES and (width := file.read(1)):
            if width not in _LENGTH_BYTES:
                return limits.MAX_BYTES  # damage, past which pyxdf finds its own way
            length = int.from_bytes(file.read(width[0]), "little")
            start = file.tell()
            tag, stream = int.from_bytes(file.read(2), "little"), file.read(4)
            if tag == _STREAM_HEADER:
                header = file.read(max(0, min(length - 6, _LONGEST_HEADER)))
                stated = re.search(rb"<channel_count>\s*(\d{1,18})", header)
                channels[stream] = int(stated[1]) if stated else 1
                limits.check_channels(max(1, channels[stream]), path)
            elif tag == _SAMPLES and (width := file.read(1)) in _LENGTH_BYTES:
                samples = int.from_bytes(file.read(width[0]), "little")
                if samples * (1 + channels.get(stream, 0)) > length:
                    raise SsvepError(
                        f"{path} is damaged: a chunk of {length} bytes claims {samples} samples. "
                        "Copy it again."
                    )
            file.seek(min(start + max(length, 1) - 1, limits.MAX_BYTES))
            if not file.read(1):
                break
            end = file.tell()
    return end
