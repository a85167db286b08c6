"""The arrays in a MATLAB or NumPy file: their names and shapes, and a way to load each."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import limits

DEEPEST = 8  # levels of structs and cells
MOST_PARTS = 200_000
_ALWAYS_ALLOWED = 2**26  # bytes
_MOST_GROWTH = 200  # EEG packs to a tenth at best
_PARTS_LISTED = 64


@dataclass(frozen=True)
class Variable:
    """An array that is still on disk."""

    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]


Variables = dict[str, Variable]


def check_unpacked(size: int, path: Path) -> None:
    """Refuse a small file that claims, or unpacks to, a huge number of bytes."""
    packed = path.stat().st_size
    if size > max(_ALWAYS_ALLOWED, _MOST_GROWTH * packed):
        raise SsvepError(
            f"{path} has {packed / 1e3:.0f} kB, but would unpack to over {size // 10**6} MB. No "
            "EEG packs that well, so it is damaged or holds no recording. Copy it again."
        )
    limits.check_memory(size // 8, path)


def gathered(name: str, shape: Sequence[int], parts: Sequence[Mapping[str, Variable]]) -> Variables:
    """Name what the elements of a cell or struct array hold, in MATLAB's order of elements.

    The keys of a part continue `name`, as ".EEG" does. Where all parts hold an array of one
    shape, those are stacked as one variable. Otherwise each gets its number, as in "data{2}".
    """
    leading = [size for size in shape if size != 1]
    found = {}
    for key in dict.fromkeys(key for part in parts for key in part):
        each = [part[key] for part in parts if key in part]
        if len(each) == len(parts) and len({variable.shape for variable in each}) == 1:
            found[name + key] = _stacked(each, leading)
        else:
            numbered = enumerate(parts[:_PARTS_LISTED], start=1)
            found |= {f"{name}{{{at}}}{key}": part[key] for at, part in numbered if key in part}
    return found


def _stacked(parts: Sequence[Variable], leading: Sequence[int]) -> Variable:
    if len(parts) == 1:
        return parts[0]
    order = np.arange(math.prod(leading)).reshape(leading, order="F").ravel().tolist()
    shape = (*leading, *parts[0].shape)
    return Variable(shape, lambda: np.stack([parts[at].load() for at in order]).reshape(shape))
