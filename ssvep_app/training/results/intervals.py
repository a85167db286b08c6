"""95% intervals for the mean of a few bounded values, such as trials' or people's accuracies.

A bootstrap knows only the values that were seen, so it is too narrow where a rare bad trial or
person was missed. Here each limit is taken from a Bayesian bootstrap of the values together with
one more value, which is as extreme as can be expected. For values of 0 and 1 between those bounds,
that is the exact binomial interval.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ssvep_app.base.arrays import FloatArray

Interval = tuple[float, float]

_TAIL = 0.025
_DEVIATIONS = 4.0


def mean_interval(values: ArrayLike, extremes: Interval, weights: ArrayLike = 1.0) -> Interval:
    """Give the interval of a weighted mean of values that could have been as far as `extremes`."""
    seen = np.asarray(values, dtype=float)
    weight = np.broadcast_to(weights, seen.shape)
    weight = np.append(weight, weight.max())
    low = _lower_limit(np.append(seen, extremes[0]), weight)
    return low, -_lower_limit(-np.append(seen, extremes[1]), weight) + 0.0


def people_interval(values: ArrayLike, bounds: Interval, reach: float) -> Interval:
    """Give the interval of a mean over two people or more. It always holds Student's interval.

    The person who was missed lies `reach`, or four standard deviations, from the mean.
    """
    from scipy.special import stdtrit

    seen = np.asarray(values, dtype=float)
    mean, deviation = seen.mean(), seen.std(ddof=1)
    reach = max(reach, _DEVIATIONS * deviation)
    extremes = np.clip([min(mean - reach, seen.min()), max(mean + reach, seen.max())], *bounds)
    low, high = mean_interval(seen, (extremes[0], extremes[1]))
    half = stdtrit(len(seen) - 1, 1 - _TAIL) * deviation / math.sqrt(len(seen))
    return float(max(bounds[0], min(low, mean - half))), float(
        min(bounds[1], max(high, mean + half))
    )


def _lower_limit(values: FloatArray, weights: FloatArray) -> float:
    from scipy.optimize import brentq

    def excess(limit: float) -> float:
        return _chance_of_negative(weights * (values - limit)) - _TAIL

    if np.ptp(values) < 1e-9:
        return float(values.min())
    return float(brentq(excess, values.min(), values.max(), xtol=1e-8))


def _chance_of_negative(terms: FloatArray) -> float:
    """Give the exact chance that a mean with flat Dirichlet weights is below 0."""
    positive = terms[terms > 0].tolist()
    chances = [1.0] + [0.0] * len(positive)
    # With exponential weights the terms race, two at a time, and the winner goes on afresh.
    for size in (-terms[terms < 0]).tolist():
        for place, other in enumerate(positive, start=1):
            chances[place] = (other * chances[place] + size * chances[place - 1]) / (other + size)
    return chances[-1]
