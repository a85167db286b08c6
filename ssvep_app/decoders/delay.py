"""Following the response's delay, which a new screen, cable or amplifier changes."""

import numpy as np
from scipy import special

from ssvep_app.base.arrays import FloatArray, IntArray

_WIDEST = 0.1  # seconds either way
_USUAL_SHIFT = 0.04  # seconds: the standard deviation of a change
_SAME = 0.006  # seconds within which two delays count as one
_JITTER = 0.002  # seconds, from one onset to the next
_CHANGED_AT_START, _CHANGED_SINCE = 0.1, 0.02  # chances: since training, and since the last onset
_UNLOCKED = 0.1  # of the changes leave no steady delay at all
_STEADY = 1.0  # seconds: the most that one selection counts for
_SURE = 0.95


def delay_grid(rate: float) -> IntArray:
    """Give the delays that are considered, in samples. The middle one is 0."""
    reach = round(_WIDEST * rate)
    return np.arange(-reach, reach + 1)


class DelayTracker:
    """A Bayesian filter over the delays and a last state, in which no delay is steady.

    It needs no labels. Likelihoods come as logs, with the axes (..., classes, states).
    """

    def __init__(self, rate: float) -> None:
        self.seconds: FloatArray = delay_grid(rate) / rate
        self._jitter = special.softmax(
            -0.5 * (np.subtract.outer(self.seconds, self.seconds) / _JITTER) ** 2, axis=1
        )
        self._shifted = special.softmax(-0.5 * (self.seconds / _USUAL_SHIFT) ** 2)
        self._after_change = np.r_[(1 - _UNLOCKED) * self._shifted, _UNLOCKED]
        self.belief: FloatArray = self._next(np.r_[self.seconds == 0, 0.0], _CHANGED_AT_START)
        self.delay = 0.0
        """Seconds by which the response is later than in training, as last made sure of."""
        self.locked = True
        """False once it is sure that no delay fits."""

    def states(self, by_delay: FloatArray, by_power: FloatArray) -> FloatArray:
        """Add the last state: the waveform comes at any delay, or only its power is left."""
        anywhere = special.logsumexp(by_delay + np.log(self._shifted), axis=-1)
        last = np.logaddexp(anywhere, by_power) - np.log(2)
        return np.concatenate([by_delay, last[..., np.newaxis]], axis=-1)

    def weigh(self, likelihoods: FloatArray) -> FloatArray:
        """Give the joint probabilities of the classes and the states."""
        return special.softmax(likelihoods + np.log(self.belief), axis=(-1, -2))

    def near(self, delay: float) -> np.ndarray:
        """Tell which states have about that delay."""
        return np.r_[np.abs(self.seconds - delay) <= max(_SAME, np.diff(self.seconds)[0]), False]

    def update(self, likelihoods: FloatArray, seconds: float) -> None:
        """Learn from one selection of so many seconds."""
        # Over seconds a response wavers more than the likelihoods allow for.
        states = self.weigh(likelihoods / max(seconds / _STEADY, 1)).sum(axis=0)
        self.belief = self._next(states, _CHANGED_SINCE)
        best = float(self.seconds[states[:-1].argmax()])
        if states[-1] > _SURE:
            self.locked = False
        elif states[self.near(best)].sum() > _SURE:
            self.locked = True
            if states[self.near(self.delay)].sum() < 1 - _SURE:
                self.delay = best

    def _next(self, states: FloatArray, change: float) -> FloatArray:
        kept = np.r_[states[:-1] @ self._jitter, states[-1]]
        return (1 - change) * kept + change * self._after_change
