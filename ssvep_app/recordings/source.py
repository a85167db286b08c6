"""An opened file, as each format hands it over: all but the samples, and a way to load those."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.recording import ChannelKind, Gap, Marker

_FEWEST_SAMPLES_PER_CHANGE = 3
_FEW_CHANGES = 100


class MissingRateError(SsvepError):
    """The file does not settle its sampling rate. Ask the user, and read again with `sfreq`."""


@dataclass(frozen=True)
class Signal:
    """A channel as its file describes it."""

    name: str
    kind: ChannelKind
    unit: str
    sfreq: float


@dataclass(frozen=True, eq=False)
class Source:
    """A file that is opened. `sfreq` and `samples` hold for every channel once it is loaded."""

    path: Path
    format: str
    signals: tuple[Signal, ...]
    sfreq: float
    samples: int
    load: Callable[[Sequence[int]], FloatArray]
    """Gives a fresh array of these channels, each in its own unit."""
    markers: tuple[Marker, ...] = ()
    gaps: tuple[Gap, ...] = ()
    mains: float | None = None
    notes: tuple[str, ...] = ()
    simulated: bool = False
    bad_channels: tuple[str, ...] = ()
    skipped: tuple[tuple[int, int], ...] = ()
    """Stretches (first sample, one past the last) that hold filler in place of samples."""


def trigger_markers(
    values: FloatArray, sfreq: float, *, rest: float | None = None
) -> list[Marker] | None:
    """Make a marker wherever a trigger takes a new code, or None if it is no trigger at all.

    A code that is held gives its marker a duration. By default the resting level is 0, or in a
    channel that never is 0, the value that it starts with and mostly has.
    """
    if not len(values):
        return []
    codes = np.round(np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0).clip(-1e15, 1e15), 6)
    starts = np.concatenate([[0], np.flatnonzero(np.diff(codes)) + 1])
    if len(starts) > max(_FEW_CHANGES, len(codes) / _FEWEST_SAMPLES_PER_CHANGE):
        return None
    lengths, levels = np.diff(starts, append=len(codes)), codes[starts]
    if rest is None:
        mostly_first = lengths[levels == levels[0]].sum() > 0.8 * len(codes)
        rest = levels[0] if mostly_first and not (levels == 0).any() else 0
    return [
        Marker(start / sfreq, f"{level:.12g}", length / sfreq if length > 1 else 0.0)
        for start, length, level in zip(
            starts.tolist(), lengths.tolist(), levels.tolist(), strict=True
        )
        if level != rest
    ]


def not_a_trigger(name: str) -> str:
    """Word the note for a channel that `trigger_markers` turned down."""
    return f'"{name}" changes at almost every sample, so no markers were taken from it.'


def sibling(path: Path, name: str) -> Path | None:
    """Find a file beside `path` whatever the case of its name, as Windows would."""
    found = [each for each in path.parent.iterdir() if each.name.lower() == name.lower()]
    return min(found, key=lambda each: each.name != name, default=None)
