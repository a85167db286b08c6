"""The adaptive search: what the trials say of the response curve, and where that is still open."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.personalization.choice import best_apart, collide
from ssvep_app.personalization.ranking import TRIAL_SPREAD
from ssvep_app.personalization.scoring import TrialScore
from ssvep_app.personalization.settings import ScoreSettings

# What is assumed of a curve before any trial, as standard deviations in dB.
_LEVEL = 4.0  # of the whole curve
_SMOOTH = 1.6  # of what nearby frequencies share
_OWN = 0.5  # of what each frequency has alone
_SMOOTH_WIDTH = 2.0  # Hz

_SETTLED = 2.0  # standard errors between a frequency and its rival


@dataclass(frozen=True, eq=False)
class ResponseEstimate:
    """The robust score that each frequency is believed to have, in dB, and the doubt about it."""

    frequencies: tuple[float, ...]
    mean: FloatArray
    covariance: FloatArray

    def scores(self) -> dict[float, float]:
        """Give each frequency's score, strongest first."""
        order = np.argsort(-self.mean, kind="stable")
        return {self.frequencies[each]: float(self.mean[each]) for each in order}

    def lead(self, first: float, second: float) -> float:
        """Give how far one frequency is ahead of another, in standard errors."""
        a, b = self.frequencies.index(first), self.frequencies.index(second)
        variance = self.covariance[a, a] + self.covariance[b, b] - 2 * self.covariance[a, b]
        return float((self.mean[a] - self.mean[b]) / np.sqrt(variance))


def estimate_curve(scores: Sequence[TrialScore], frequencies: Sequence[float]) -> ResponseEstimate:
    """Fit a Gaussian process, so that a trial also tells a little about its neighbours."""
    shown = np.array([each.frequency for each in scores])
    values = np.array([each.coefficient for each in scores])
    asked = np.array(frequencies)
    between = _prior(shown, asked)
    weights = np.linalg.solve(_prior(shown, shown) + TRIAL_SPREAD**2 * np.eye(len(shown)), between)
    return ResponseEstimate(
        frequencies=tuple(frequencies),
        mean=values.mean() + (values - values.mean()) @ weights,
        covariance=_prior(asked, asked) - between.T @ weights,
    )


def open_frequencies(
    curve: ResponseEstimate, keep: int, count: int, settings: ScoreSettings
) -> tuple[float, ...]:
    """Give up to `count` frequencies whose place in or out of the `keep` best is least sure.

    One that is clearly out, or clearly in, is never among them, so they run out when all is sure.
    """
    scores = curve.scores()
    chosen = best_apart(scores, keep, settings)
    sureness: dict[float, float] = {}
    for outsider in (each for each in scores if each not in chosen):
        # To get in, it must beat those that it collides with, or else the weakest of the chosen.
        rival = next((each for each in chosen if collide(each, outsider, settings)), chosen[-1])
        if abs(rival - outsider) < settings.spacing:
            continue  # Which of two close neighbours is taken is not worth a trial.
        lead = abs(curve.lead(rival, outsider))
        for each in (rival, outsider):
            sureness[each] = min(sureness.get(each, lead), lead)
    unsure = sorted(
        (each for each in sureness if sureness[each] < _SETTLED), key=sureness.__getitem__
    )
    return tuple(unsure[:count])


def _prior(first: FloatArray, second: FloatArray) -> FloatArray:
    apart = first[:, np.newaxis] - second
    smooth = np.exp(-0.5 * (apart / _SMOOTH_WIDTH) ** 2)
    return _LEVEL**2 + _SMOOTH**2 * smooth + _OWN**2 * (apart == 0)
