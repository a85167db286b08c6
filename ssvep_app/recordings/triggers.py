"""Markers from a trigger channel or a column of labels."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.recordings.recording import Marker

_FEWEST_SAMPLES_PER_CHANGE = 3
_FEW_CHANGES = 100
_SETTLING = 0.004  # seconds that a port's lines may take to reach a code
_HELD = 0.2  # seconds: a longer code is a label, and no pulse
_EMPTY = -2e15  # stands for an empty cell


@dataclass(frozen=True)
class RestingLevel(Marker):
    """A stretch between labels. It is a marker only for an event map that names its level."""


def trigger_markers(
    values: FloatArray, sfreq: float, *, words: Mapping[float, str] | None = None
) -> list[Marker] | None:
    """Make a marker wherever a trigger takes a new code, or None if it is no trigger at all.

    A code that is held gives its marker a duration. NaN is an empty cell. `words` gives the
    texts that some codes stand for.
    """
    if not len(values):
        return []
    codes = np.round(np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0).clip(-1e15, 1e15), 6)
    codes[np.isnan(values)] = _EMPTY
    starts = np.concatenate([[0], np.flatnonzero(np.diff(codes)) + 1])
    lengths, levels = np.diff(starts, append=len(codes)), codes[starts] + 0.0
    rest = _resting_level(levels, lengths, words or {})
    active = (levels != rest) & (levels != _EMPTY)
    changes = np.count_nonzero(active[1:] | active[:-1])
    if changes >= max(_FEW_CHANGES, len(codes) / _FEWEST_SAMPLES_PER_CHANGE):
        return None
    if not words:
        lines = np.where(active | (rest > 0), levels, 0)
        _settle(lines, active, starts, lengths, max(1, round(_SETTLING * sfreq)))
    held = active.any() and np.median(lengths[active]) >= max(2, _HELD * sfreq)
    listed = (active | (held & (levels == rest) & (rest != _EMPTY))) & (lengths > 0)
    return [
        (RestingLevel if level == rest else Marker)(
            start / sfreq,
            words[level] if words and level in words else f"{level:.12g}",
            length / sfreq if length > 1 else 0.0,
            _own_lines(level, rest) if not words else None,
        )
        for start, length, level in zip(
            starts[listed].tolist(), lengths[listed].tolist(), levels[listed].tolist(), strict=True
        )
    ]


def not_a_trigger(name: str) -> str:
    """Word the note for a channel that `trigger_markers` turned down."""
    return f'"{name}" changes at almost every sample, so no markers were taken from it.'


def _resting_level(levels: FloatArray, lengths: IntArray, words: Mapping[float, str]) -> float:
    """Give the level between codes: mostly 0, but -1 or an empty cell where 0 is a class."""
    filled = levels[levels != _EMPTY]
    if not (levels == 0).any():
        mostly_first = lengths[levels == levels[0]].sum() > 0.8 * lengths.sum()
        return float(levels[0]) if mostly_first and levels[0] not in words else 0.0
    for level in (_EMPTY, *np.unique(filled[filled < 0])[-1:]):
        between = levels == level
        others = np.unique(levels[~between])
        if (between[1:] | between[:-1]).all() and between.sum() > 1 < len(others):
            return float(level)
    return 0.0


def _settle(
    lines: FloatArray, active: np.ndarray, starts: IntArray, lengths: IntArray, longest: int
) -> None:
    """Give each value that the lines only pass through to the code after it, or to the rest."""
    edges = np.flatnonzero(np.diff(active, prepend=False, append=False)).reshape(-1, 2)
    for first, stop in edges[np.diff(edges)[:, 0] > 1].tolist():
        own = lengths[first:stop]
        brief = (own <= longest) & (own < own.max())
        settled = np.concatenate([[first - 1], first + np.flatnonzero(~brief), [stop]])
        for at in (first + np.flatnonzero(brief))[::-1].tolist():
            before, after = settled[np.searchsorted(settled, at) - 1 :][:2].tolist()
            ends = [lines[each] if 0 <= each < len(lines) else 0.0 for each in (before, after)]
            if _passes_through(float(lines[at]), *map(float, ends)):
                if after < stop and starts[after] == starts[at] + lengths[at]:
                    starts[after] = starts[at]
                    lengths[after] += lengths[at]
                lengths[at] = 0


def _passes_through(value: float, before: float, after: float) -> bool:
    """Tell whether lines that switch one by one, or a smoothed edge, could show this value."""
    if value % 1 or before % 1 or after % 1:
        return min(before, after) < value < max(before, after)
    changing = int(before) ^ int(after)
    return not (int(value) ^ int(before)) & ~changing


def _own_lines(level: float, rest: float) -> str | None:
    """Give the code without the lines that are high at rest, as unconnected ones are."""
    if rest <= 0 or level <= rest or level % 1 or rest % 1 or int(rest) & ~int(level):
        return None
    return str(int(level) & ~int(rest))
