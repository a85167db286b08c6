"""Artifact criteria over overlapping windows, spike removal, and what rejection cost each class."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from ssvep_app.base.arrays import BoolArray, FloatArray, IntArray
from ssvep_app.base.errors import SsvepError

Criterion = Literal["amplitude", "slew", "variance"]
UNITS: dict[Criterion, str] = {"amplitude": "µV", "slew": "µV/ms", "variance": "µV²"}


def window_starts(samples: int, size: int, hop: int) -> IntArray:
    """Place windows every `hop` samples, with a last one that ends on the last sample."""
    return np.unique(np.r_[np.arange(0, samples - size, hop), samples - size])


def measure(
    criterion: Criterion, data: FloatArray, sfreq: float, starts: IntArray, size: int
) -> FloatArray:
    """Give each window's worst value over the channels. Amplitude counts from the window's mean."""
    worst = np.zeros(len(starts))
    for row in data:
        windows = sliding_window_view(row, size)[starts]
        if criterion == "amplitude":
            values = np.abs(windows - windows.mean(axis=1, keepdims=True)).max(axis=1)
        elif criterion == "slew":
            values = np.abs(np.diff(windows)).max(axis=1, initial=0) * sfreq / 1000
        else:
            values = windows.var(axis=1)
        np.maximum(worst, values, out=worst)
    return worst


def remove_spikes(
    row: FloatArray, threshold: float, *, first: int = 0, last: int | None = None
) -> FloatArray:
    """Replace the samples of `row[first:last]` whose absolute value passes `threshold`.

    Each becomes the median of those of its two neighbours on each side that do not pass it. Where
    all four do, the search widens until one does not.
    """
    over = np.abs(row) > threshold
    spikes = first + np.flatnonzero(over[first:last])
    cleaned = row.astype(np.float64)
    if not len(spikes):
        return cleaned
    sound = np.flatnonzero(~over)
    if not len(sound):
        raise SsvepError(
            f"Every sample is above the spike threshold of {threshold:g} µV. "
            "Remove the offset first, or raise the threshold."
        )
    nearest = np.searchsorted(sound, spikes)[:, np.newaxis] + np.arange(-2, 2)
    exists = (nearest >= 0) & (nearest < len(sound))
    neighbours = sound[np.clip(nearest, 0, len(sound) - 1)]
    distance = np.where(exists, np.abs(neighbours - spikes[:, np.newaxis]), np.inf)
    reach = np.maximum(2, distance.min(axis=1, keepdims=True))
    cleaned[spikes] = np.nanmedian(np.where(distance <= reach, row[neighbours], np.nan), axis=1)
    return cleaned


def spans(mask: BoolArray) -> list[tuple[int, int]]:
    """Give each run of True as its first index and the index after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


@dataclass(frozen=True)
class ClassRejection:
    """How many of a class's trials hold an artifact."""

    name: str
    trials: int
    rejected: int

    @property
    def share(self) -> float:
        """From 0 to 1."""
        return self.rejected / self.trials


def rejection_by_class(
    rejected: BoolArray, trials: Sequence[tuple[str, int, int]]
) -> tuple[ClassRejection, ...]:
    """Count the trials, given as (class, first sample, end), that touch a rejected sample."""
    hits: dict[str, list[bool]] = {}
    for name, first, last in trials:
        hits.setdefault(name, []).append(bool(rejected[max(first, 0) : last].any()))
    return tuple(ClassRejection(name, len(hit), sum(hit)) for name, hit in sorted(hits.items()))


def imbalance_warnings(classes: Sequence[ClassRejection]) -> list[str]:
    """Warn where classes of 3 trials or more differ by 20 points, or at p < 0.05 (Fisher)."""
    ranked = sorted((each for each in classes if each.trials >= 3), key=lambda each: each.share)
    if len(ranked) < 2:
        return []
    least, most = ranked[0], ranked[-1]
    table = [[each.rejected, each.trials - each.rejected] for each in (least, most)]
    if most.share - least.share < 0.2 and stats.fisher_exact(table).pvalue >= 0.05:
        return []
    return [
        f'The classes lose different shares of their trials: "{most.name}" {most.share:.0%}, '
        f'"{least.name}" {least.share:.0%}. A classifier may learn the artifact, not the task.'
    ]
