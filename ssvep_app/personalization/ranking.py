"""From the scores of trials to an order of frequencies."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ssvep_app.base.arrays import FloatArray
from ssvep_app.personalization.scoring import TrialScore, strongest_cell

TRIAL_SPREAD = 1.5
"""How much a robust score varies from trial to trial, in dB, until the trials tell."""
_PRIOR_TRIALS = 3  # what that assumption weighs


@dataclass(frozen=True)
class Ranked:
    """One frequency's score over its trials.

    Attributes
    ----------
    frequency : float
        Hz.
    coefficient : float
        K from 0 to 100, or the robust score in dB, where 0 is chance.
    channel : str
        The channel with the strongest response.
    harmonic : int
        The harmonic with the strongest response, from 1.
    margin_db : float
        The mean SNR over its threshold, in dB. It breaks ties.
    interval : tuple of float or None
        The 95% confidence interval of a robust score, in dB. None for K.
    trials : int
        The number of trials that were scored.
    sessions : tuple of int
        The sessions that hold them.
    by_channel : tuple of tuple of float
        K, or each channel's own SNR in dB (0 or more), as [channel][harmonic - 1].
    unscored : tuple of int
        The harmonics that cannot be scored: they lie in the mains band, or above the pass band.
        Their 0 in `by_channel` says nothing about the response.
    """

    frequency: float
    coefficient: float
    channel: str
    harmonic: int
    margin_db: float
    interval: tuple[float, float] | None
    trials: int
    sessions: tuple[int, ...]
    by_channel: tuple[tuple[float, ...], ...]
    unscored: tuple[int, ...] = ()


def scored_channels(scores: Iterable[TrialScore]) -> tuple[str, ...]:
    """Name the rows of `Ranked.by_channel`: every channel that any of the trials has."""
    return tuple(dict.fromkeys(name for score in scores for name in score.channels))


def by_frequency(scores: Iterable[TrialScore]) -> dict[float, list[TrialScore]]:
    """Group trials by their frequency."""
    groups = defaultdict(list)
    for score in scores:
        groups[score.frequency].append(score)
    return dict(groups)


def rank_trials(scores: Sequence[TrialScore], channels: tuple[str, ...] = ()) -> tuple[Ranked, ...]:
    """Rank the frequencies of these trials, strongest first. `channels` may name more rows."""
    channels = channels or scored_channels(scores)
    ranked = [_summarise(trials, channels) for trials in by_frequency(scores).values()]
    ranked.sort(key=lambda each: (-round(each.coefficient, 9), -each.margin_db, each.frequency))
    return tuple(ranked)


def _summarise(trials: Sequence[TrialScore], channels: tuple[str, ...]) -> Ranked:
    sessions = sorted({each.session for each in trials})
    shape = (2, len(channels), trials[0].by_channel.shape[1])
    total, counts = np.zeros(shape), np.zeros((len(channels), 1))
    for session in sessions:
        own = [each for each in trials if each.session == session]
        rows = [channels.index(name) for name in own[0].channels]
        total[:, rows] += np.mean([(each.by_channel, each.margins) for each in own], axis=0)
        counts[rows] += 1
    values, margins = total / np.maximum(counts, 1)
    row, column = strongest_cell(values, np.where(counts > 0, margins, -np.inf))

    coefficient, margin, interval = values[row, column], margins[row, column], None
    if trials[0].method == "robust":
        each_trial = np.array([each.coefficient for each in trials])
        coefficient, interval = each_trial.mean(), _interval(each_trial)
        margin = np.mean([each.margin_db for each in trials])
    return Ranked(
        frequency=trials[0].frequency,
        coefficient=float(coefficient),
        channel=channels[row],
        harmonic=column + 1,
        margin_db=float(margin),
        interval=interval,
        trials=len(trials),
        sessions=tuple(sessions),
        by_channel=tuple(map(tuple, values.tolist())),
        unscored=tuple(h for h in trials[0].unscored if all(h in x.unscored for x in trials)),
    )


def _interval(scores: FloatArray) -> tuple[float, float]:
    """Give a t interval whose variance starts from the usual one, so that one trial has it too."""
    freedom = _PRIOR_TRIALS + len(scores) - 1
    variance = (_PRIOR_TRIALS * TRIAL_SPREAD**2 + len(scores) * scores.var()) / freedom
    half = stdtrit(freedom, 0.975) * np.sqrt(variance / len(scores))
    return float(scores.mean() - half), float(scores.mean() + half)
