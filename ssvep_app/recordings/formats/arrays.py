"""MATLAB and NumPy files, which hold bare arrays. Nothing in them is ever unpickled."""

import math
import re
import zipfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import clean_text
from ssvep_app.recordings import limits
from ssvep_app.recordings.formats.library import reading
from ssvep_app.recordings.formats.matlab import matlab_variables
from ssvep_app.recordings.formats.variables import Variable, Variables, check_unpacked

TRIALS = "array of trials"
"""The name of the format."""
_NUMPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"
_VARIABLES_SHOWN = 20


def is_array_file(path: Path) -> bool:
    """Tell whether a file holds bare arrays. EEGLAB's sets are MATLAB files, but say more."""
    if not path.is_file() or path.suffix.lower() == ".set":
        return False
    with path.open("rb") as file:
        marked = re.match(rb"MATLAB \d\.\d MAT|\x93NUMPY", file.read(16))
    return bool(marked) or path.suffix.lower() in (".mat", ".npy", ".npz")


def read_variables(path: Path) -> Variables:
    """List the arrays of numbers, and NumPy's arrays of text, that a file holds."""
    with reading(path, "a MATLAB or NumPy file"):
        limits.check_size(path)
        with path.open("rb") as file:
            start = file.read(len(_NUMPY))
            file.seek(0)
            if start == _NUMPY:
                return {"array": Variable(_shape(file, path), partial(_load, path, None))}
        found = _archive(path) if start.startswith(_ZIP) else matlab_variables(path)
    if not found:
        raise SsvepError(f"{path} holds no array of numbers. Save the EEG as a plain array.")
    return found


def load_variable(variable: Variable, path: Path) -> np.ndarray:
    """Load an array, unless it is too large."""
    check_unpacked(8 * math.prod(variable.shape), path)
    with reading(path, "a MATLAB or NumPy file"):
        return variable.load()


def list_variables(variables: Variables) -> list[str]:
    """Give each variable's name and shape, the largest first."""
    ordered = sorted(variables.items(), key=lambda item: -math.prod(item[1].shape))
    return [f"{clean_text(name)}: {show_shape(each.shape)}" for name, each in ordered]


def describe_variables(variables: Variables) -> str:
    """List the variables on lines of their own."""
    lines = list_variables(variables)
    more = [f"and {len(lines) - _VARIABLES_SHOWN} more"] * (len(lines) > _VARIABLES_SHOWN)
    return "".join(f"\n  {line}" for line in [*lines[:_VARIABLES_SHOWN], *more])


def show_shape(shape: tuple[int, ...]) -> str:
    """Write a shape as "8 × 1025 × 60"."""
    return " × ".join(map(str, shape)) or "1"


def _archive(path: Path) -> Variables:
    found = {}
    with zipfile.ZipFile(path) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), path)
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as file:
                shape = _shape(file, path)
            found[member.removesuffix(".npy")] = Variable(shape, partial(_load, path, member))
    return found


def _shape(file: IO[bytes], path: Path) -> tuple[int, ...]:
    return _header(file, path)[0]


def _header(file: IO[bytes], path: Path) -> tuple[tuple[int, ...], np.dtype]:
    formats = np.lib.format
    first = formats.read_magic(file) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        file
    )
    check_unpacked(math.prod(shape) * dtype.itemsize, path)
    return shape, dtype


def _load(path: Path, member: str | None) -> np.ndarray:
    with ExitStack() as opened:
        file: IO[bytes] = opened.enter_context(path.open("rb"))
        if member:
            file = opened.enter_context(opened.enter_context(zipfile.ZipFile(file)).open(member))
        if _header(file, path)[1].hasobject:
            raise SsvepError(
                f"{path} holds pickled Python objects, which can run code and are never loaded. "
                "Save the EEG as a plain array of numbers, with numpy.savez."
            )
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)
