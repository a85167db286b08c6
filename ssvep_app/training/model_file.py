"""Unpacking a model's zip file within limits, whoever made it."""

import math
import zipfile
from pathlib import Path

import numpy as np

_LARGEST = 2**28  # bytes; a model of 64 channels and 40 lights takes under a tenth of this
_LARGEST_TEXT = 2**25
_MOST_FILES = 1000


def unpack(path: Path, folder: Path) -> None:
    """Unpack a model. Raise a `ValueError` if it, or an archive in it, would take much memory."""
    with zipfile.ZipFile(path) as archive:
        room = _LARGEST - _size(archive, _LARGEST)
        for each in archive.infolist():
            if each.filename.endswith(".json") and each.file_size > _LARGEST_TEXT:
                raise ValueError(f"{each.filename} has over {_LARGEST_TEXT >> 20} MiB")
        archive.extractall(folder)
    for file in folder.rglob("*"):
        if file.suffix == ".npz" or (file.is_file() and zipfile.is_zipfile(file)):
            with zipfile.ZipFile(file) as inner:
                room += file.stat().st_size
                room -= _size(inner, room)
                for each in inner.infolist():
                    _check_array(inner, each)


def _size(archive: zipfile.ZipFile, room: int) -> int:
    size = sum(each.file_size for each in archive.infolist())
    if size > room:
        raise ValueError(f"it unpacks to over {_LARGEST >> 20} MiB")
    if len(archive.infolist()) > _MOST_FILES:
        raise ValueError(f"it holds over {_MOST_FILES} files")
    return size


def _check_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    """NumPy sets aside what an array's header asks for before it reads the array."""
    with archive.open(member) as file:
        first = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        shape, _, kind = read(file)
    if kind.kind not in "biufc" or math.prod(max(n, 1) for n in shape) > _LARGEST:
        raise ValueError(f"{member.filename} is no array of numbers of a sensible size")
    if math.prod(shape) * kind.itemsize > member.file_size:
        raise ValueError(f"{member.filename} is cut short")
