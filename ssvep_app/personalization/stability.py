"""How often each frequency stays in the best set when the trials are drawn again."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.personalization.choice import best_apart, least_confused
from ssvep_app.personalization.ranking import by_frequency, rank_trials, scored_channels
from ssvep_app.personalization.scoring import TrialScore
from ssvep_app.personalization.separation import Separation
from ssvep_app.personalization.settings import ScoreSettings

RESAMPLES = 200


def stability(
    scores: Sequence[TrialScore], separation: Separation | None, size: int, settings: ScoreSettings
) -> dict[float, float]:
    """Give the share of resamples in which each frequency is among the `size` best.

    It is empty where nothing can be told: with no rival, or with one trial of each for K.
    The same trials always give the same shares.
    """
    groups = by_frequency(scores)
    random = np.random.default_rng(0)
    if len(groups) <= size:
        return {}
    if separation is not None:
        sets = _by_confusion(scores, separation, size, settings, random)
    elif settings.method == "robust":
        sets = (best_apart(each, size, settings) for each in _drawn_scores(scores, random))
    elif sum(len(trials) > 1 for trials in groups.values()) >= size:
        sets = _by_coefficient(scores, size, random)
    else:
        return {}
    counts = Counter(frequency for chosen in sets for frequency in chosen)
    return {frequency: counts[frequency] / RESAMPLES for frequency in groups}


def _draw(trials: int, random: np.random.Generator) -> FloatArray:
    """Count each trial in each resample. Drawing one fewer keeps a small sample's variance."""
    return random.multinomial(max(trials - 1, 1), np.full(trials, 1 / trials), RESAMPLES) * 1.0


def _drawn_scores(
    scores: Sequence[TrialScore], random: np.random.Generator
) -> Iterable[dict[float, float]]:
    """Draw robust scores, strongest first, from their intervals, which a single trial has too."""
    ranking = rank_trials(scores)
    low, high = np.array([each.interval for each in ranking]).T
    for drawn in random.normal((low + high) / 2, (high - low) / 3.92, (RESAMPLES, len(ranking))):
        yield {ranking[each].frequency: float(drawn[each]) for each in np.argsort(-drawn)}


def _by_confusion(
    scores: Sequence[TrialScore],
    separation: Separation,
    size: int,
    settings: ScoreSettings,
    random: np.random.Generator,
) -> Iterable[Sequence[float]]:
    weights = np.zeros((RESAMPLES, len(separation.shown)))
    for column, trials in enumerate(np.bincount(separation.shown)):
        weights[:, separation.shown == column] = _draw(trials, random)
    for each, order in zip(weights, _drawn_scores(scores, random), strict=True):
        places = [separation.frequencies.index(frequency) for frequency in order]
        confusion = separation.confusion(each)[np.ix_(places, places)]
        yield least_confused(list(order), confusion, size, settings)


def _by_coefficient(
    scores: Sequence[TrialScore], size: int, random: np.random.Generator
) -> Iterable[Sequence[float]]:
    """Average as `rank_trials` does, for all resamples at once."""
    channels, groups = scored_channels(scores), by_frequency(scores)
    keys = []
    for trials in groups.values():
        cells = np.zeros((3, len(trials), len(channels), trials[0].by_channel.shape[1]))
        for place, each in enumerate(trials):
            rows = [channels.index(name) for name in each.channels]
            cells[:, place, rows] = each.by_channel, each.margins, np.ones_like(each.margins)
        alike = Counter(each.session for each in trials)
        weights = _draw(len(trials), random) / [alike[each.session] for each in trials]
        values, margins, total = weights @ cells.reshape(3, len(trials), -1)
        # The margin is scaled down until it can only break a tie.
        keys.append(((values + 1e-7 * margins) / np.where(total > 0, total, np.inf)).max(axis=1))
    order = np.argsort(-np.transpose(keys), axis=1, kind="stable")
    return np.array(list(groups))[order[:, :size]].tolist()
