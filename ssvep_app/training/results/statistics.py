"""What one result, or a set of people's figures, can support.

Windows of a trial overlap and are not independent, so the unit is always the trial or the person.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import stats

from ssvep_app.decoders.metrics import information_transfer_rate
from ssvep_app.training.results.intervals import Interval as Interval
from ssvep_app.training.results.intervals import people_interval
from ssvep_app.training.results.predictions import ScoredWindows
from ssvep_app.training.results.result import Result

GAZE_SHIFT = 0.5
"""Seconds that the information transfer rate allows between two selections."""
TRIAL_METHOD = "a Bayesian bootstrap of whole test trials, with one more that is all wrong or right"
PEOPLE_METHOD = (
    "a Bayesian bootstrap of people, with one more who is far from the mean, "
    "or Student's t where that is wider"
)
SHARES, SIGNED = (0.0, 1.0), (-1.0, 1.0)
"""The bounds of an accuracy, and those of a kappa or a difference of accuracies."""
_REACH, _GAIN_REACH = 0.5, 0.25


@dataclass(frozen=True)
class Spread:
    """A figure over people. With one person there is no deviation and no 95% interval."""

    mean: float
    minimum: float
    maximum: float
    deviation: float | None
    interval: Interval | None

    @classmethod
    def of(cls, values: Sequence[float], bounds: Interval = SHARES, reach: float = _REACH) -> Self:
        """Summarise one value for each person. Values outside `bounds` get no interval."""
        each, several = np.array(values), len(values) > 1
        inside = bounds[0] <= each.min() and each.max() <= bounds[1]
        return cls(
            mean=float(each.mean()),
            minimum=float(each.min()),
            maximum=float(each.max()),
            deviation=float(each.std(ddof=1)) if several else None,
            interval=people_interval(each, bounds, reach) if several and inside else None,
        )

    @classmethod
    def of_gains(cls, differences: Sequence[float]) -> Self:
        """Summarise each person's difference between two accuracies."""
        return cls.of(differences, SIGNED, _GAIN_REACH)


def trial_accuracy(result: ScoredWindows) -> float:
    """Give the share of test trials that are right when a trial's windows pool their evidence."""
    member = result.trial_of_window
    labels = np.array(result.windows.labels)[np.unique(member, return_index=True)[1]]
    belongs = member == np.arange(len(labels))[:, np.newaxis]
    decided = [(belongs @ np.array(fit.probabilities)).argmax(axis=1) for fit in result.fits]
    return float(np.mean(decided == labels))


def accuracy_interval(result: ScoredWindows) -> Interval:
    """Give `result.interval`."""
    return result.interval


def chance_level(result: ScoredWindows) -> float:
    """Give `result.chance`."""
    return result.chance


def bits_a_minute(result: ScoredWindows) -> float:
    """Give the information transfer rate of one selection for each window and gaze shift.

    Only the classes that were tested count.
    """
    seconds = result.windows.length + GAZE_SHIFT
    return information_transfer_rate(result.accuracy, len(set(result.windows.labels)), seconds)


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
