"""What one result, or a set of people's figures, can support.

Windows of a trial overlap and are not independent, so only trials and people are ever resampled.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import stats

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.decoders.metrics import information_transfer_rate
from ssvep_app.training.results import Result

GAZE_SHIFT = 0.5
"""Seconds that the information transfer rate allows between two selections."""
_RESAMPLES = 5000

Interval = tuple[float, float]


@dataclass(frozen=True)
class Spread:
    """A figure over people. With one person there is no deviation and no interval."""

    mean: float
    minimum: float
    maximum: float
    deviation: float | None
    interval: Interval | None
    """95%, resampling the people."""

    @classmethod
    def of(cls, values: Sequence[float]) -> Self:
        """Summarise one value for each person."""
        each, several = np.array(values), len(values) > 1
        return cls(
            mean=float(each.mean()),
            minimum=float(each.min()),
            maximum=float(each.max()),
            deviation=float(each.std(ddof=1)) if several else None,
            interval=_resampled_mean(each, np.ones(len(each))) if several else None,
        )


def trial_accuracy(result: Result) -> float:
    """Give the share of test trials that are right when a trial's windows pool their evidence."""
    member = _trial_of_window(result)
    labels = np.array(result.windows.labels)[np.unique(member, return_index=True)[1]]
    belongs = member == np.arange(len(labels))[:, np.newaxis]
    decided = [(belongs @ np.array(fit.probabilities)).argmax(axis=1) for fit in result.fits]
    return float(np.mean(decided == labels))


def accuracy_interval(result: Result) -> Interval:
    """Give a 95% interval of the window accuracy, by resampling whole test trials.

    Where all trials score alike, resampling would claim certainty. The exact binomial interval
    for that many trials stands in.
    """
    member = _trial_of_window(result)
    right = np.mean([np.equal(fit.predicted, result.windows.labels) for fit in result.fits], axis=0)
    windows = np.bincount(member)
    shares = np.bincount(member, weights=right) / windows
    if np.ptp(shares) > 1e-12:
        return _resampled_mean(shares, windows)
    hits, misses = shares.sum(), len(shares) - shares.sum()
    low = stats.beta.ppf(0.025, hits, misses + 1) if hits else 0.0
    high = stats.beta.ppf(0.975, hits + 1, misses) if misses else 1.0
    return float(low), float(high)


def chance_level(result: Result) -> float:
    """Give the accuracy of always naming the commonest class of the test windows."""
    return float(np.bincount(result.windows.labels).max() / len(result.windows.labels))


def bits_a_minute(result: Result) -> float:
    """Give the information transfer rate of one selection for each window and gaze shift."""
    seconds = result.windows.length + GAZE_SHIFT
    return information_transfer_rate(result.accuracy, result.n_classes, seconds)


def diagonal_by_rank(result: Result) -> list[float]:
    """Give each frequency's share of right windows, strongest first. Unranked, give nothing."""
    confusion = result.confusion
    with np.errstate(invalid="ignore"):
        shares = confusion.diagonal() / confusion.sum(axis=1)
    return [float(shares[label]) for label in np.argsort(result.ranks)]


def paired_p_value(differences: Sequence[float]) -> float | None:
    """Test, two-sided, whether people's differences centre on 0, by flipping their signs."""
    if len(differences) < 2:
        return None
    test = stats.permutation_test(
        (np.array(differences),), np.mean, permutation_type="samples", n_resamples=2**16, rng=0
    )
    return float(test.pvalue)


def _trial_of_window(result: Result) -> IntArray:
    return np.unique(result.windows.trials, axis=0, return_inverse=True)[1].ravel()


def _resampled_mean(values: FloatArray, weights: FloatArray | IntArray) -> Interval:
    """Give the expanded percentile interval (Hesterberg 2015): the plain one is too narrow
    for the handful of trials or people that a study has."""
    count = len(values)
    picks = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
    means = np.average(values[picks], weights=weights[picks], axis=1)
    tail = stats.norm.sf(np.sqrt(count / (count - 1)) * stats.t.ppf(0.975, count - 1))
    low, high = np.quantile(means, [tail, 1 - tail])
    return float(low), float(high)
