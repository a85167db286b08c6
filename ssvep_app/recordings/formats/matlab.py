"""The numeric arrays of MATLAB files, those inside structs and cells too.

SciPy lists only the top level of a file, and sets aside whatever size a file claims before it
reads. So versions 5 to 7 are walked here, and the tests hold the result against SciPy's.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np

from ssvep_app.recordings.formats.variables import (
    DEEPEST,
    MOST_PARTS,
    Variable,
    Variables,
    check_unpacked,
    gathered,
)

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _NUMERIC = 1, 2, range(6, 16)
_COMPLEX = 0x800
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_STEP = 2**24  # bytes unpacked at a time


def matlab_variables(path: Path) -> Variables:
    """List the arrays of a MATLAB file of version 5 to 7.3."""
    with path.open("rb") as file:
        mark = file.read(_HEADER)[-4:]
    if mark in (b"\0\2IM", b"\2\0MI"):
        return _Hdf5File(path).variables()
    if mark[2:] not in (b"IM", b"MI"):
        raise ValueError("it is no MATLAB file of version 5 or later")
    return _BinaryFile(path, "<" if mark[2:] == b"IM" else ">").variables()


class _BinaryFile:
    """A file of version 5 to 7: tagged elements, one for each variable."""

    def __init__(self, path: Path, order: str) -> None:
        self._path, self._order = path, order
        self._unpacked, self._parts = 0, count()

    def variables(self) -> Variables:
        check_unpacked(self._path.stat().st_size, self._path)
        found: Variables = {}
        for kind, content in self._elements(memoryview(self._path.read_bytes())[_HEADER:]):
            if kind == _COMPRESSED:
                kind, content = next(self._elements(self._inflate(content)))
            if kind == _MATRIX:
                found |= self._matrix(content, 0)
        return found

    def _elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + 8 <= len(content):
            kind, size = struct.unpack_from(f"{self._order}II", content, at)
            if kind >> 16:  # a small element shares eight bytes with its tag
                yield kind & 0xFFFF, content[at + 4 : at + 4 + min(4, kind >> 16)]
                at += 8
                continue
            if at + 8 + size > len(content):
                raise ValueError("it is cut short")
            yield kind, content[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _inflate(self, packed: memoryview) -> memoryview:
        stream, content = zlib.decompressobj(), bytearray()
        for start in range(0, len(packed), _STEP):
            rest: Any = packed[start : start + _STEP]
            while rest and not stream.eof:
                content += stream.decompress(rest, _STEP)
                check_unpacked(self._unpacked + len(content), self._path)
                rest = stream.unconsumed_tail
        content += stream.flush()
        self._unpacked += len(content)
        return memoryview(content)

    def _matrix(self, content: memoryview, depth: int) -> Variables:
        if next(self._parts) > MOST_PARTS:
            raise ValueError(f"it has over {MOST_PARTS} cells and fields")
        if not content or depth > DEEPEST:
            return {}
        elements = (part for part in self._elements(content))
        (flags,) = struct.unpack_from(f"{self._order}I", next(elements)[1])
        if (kind := flags & 0xFF) not in (_CELL, _STRUCT, *_NUMERIC) or flags & _COMPLEX:
            return {}
        shape = tuple(np.frombuffer(next(elements)[1], f"{self._order}u4")[:32].tolist())
        name = bytes(next(elements)[1]).decode("latin-1") * (depth == 0)
        size = math.prod(shape)
        if kind in _NUMERIC:
            stored, values = next(elements, (9, memoryview(b"")))
            array = np.frombuffer(values, self._order + _TYPES[stored]).reshape(shape, order="F")
            return {name: Variable(shape, lambda: array)} if size else {}
        keys = [""]
        if kind == _STRUCT:
            (width,) = struct.unpack_from(f"{self._order}I", next(elements)[1])
            listed = bytes(next(elements)[1])
            fields = (listed[at : at + width] for at in range(0, len(listed), max(1, width)))
            keys = ["." + field.split(b"\0")[0].decode("latin-1") for field in fields]
        parts = []
        for _ in range(size if keys else 0):
            held = [self._matrix(each, depth + 1) for _, each in islice(elements, len(keys))]
            named = zip(keys, held, strict=True)
            parts.append({key + end: found[end] for key, found in named for end in found})
        return gathered(name, shape, parts)


class _Hdf5File:
    """A file of version 7.3. HDF5 lists an array's axes in the reverse of MATLAB's order."""

    def __init__(self, path: Path) -> None:
        import h5py

        self._h5py, self._path, self._parts = h5py, path, count()

    def variables(self) -> Variables:
        with self._h5py.File(self._path, "r") as file:
            return {key[1:]: variable for key, variable in self._node(file, 0).items()}

    def _node(self, node: Any, depth: int) -> Variables:
        if next(self._parts) > MOST_PARTS:
            raise ValueError(f"it has over {MOST_PARTS} cells and fields")
        if depth > DEEPEST or "MATLAB_empty" in node.attrs or "MATLAB_sparse" in node.attrs:
            return {}
        if isinstance(node, self._h5py.Group):
            # Links and virtual data could lead into other files.
            own = [n for n in node if isinstance(node.get(n, getlink=True), self._h5py.HardLink)]
            held = ((name, self._node(node[name], depth + 1)) for name in own if name[0] != "#")
            return {f".{name}{end}": found[end] for name, found in held for end in found}
        if node.is_virtual or node.external or not node.size:
            return {}
        check_unpacked(max(node.size, math.prod(node.chunks or ())) * 8, self._path)
        shape, name = node.shape[::-1], node.name
        if self._h5py.check_dtype(ref=node.dtype):
            parts = [self._node(node.file[each], depth + 1) for each in node[...].flat]
            return gathered("", shape, parts)
        if node.dtype.kind not in "iuf" or node.attrs.get("MATLAB_class") == b"char":
            return {}
        return {"": Variable(shape, lambda: self._load(name))}

    def _load(self, name: str) -> np.ndarray:
        with self._h5py.File(self._path, "r") as file:
            return np.asarray(file[name][...]).T
