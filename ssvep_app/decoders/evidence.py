"""How far each light's response stands above rest, over short and long spans of the past.

A decoder names the likeliest frequency even where there is none. Whether there is one is asked of
its power behind the person's own spatial filters, against the noise right beside it.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, PositiveFloat
from scipy import signal

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.settings import Settings
from ssvep_app.decoders.response import BLOCK, ResponseModel, block_sums

SPANS: IntArray = np.array([8, 12, 16, 24, 32, 48, 64])
"""In blocks: 1 to 8 s. A strong response shows in the shortest, and a weak one needs a long one."""
AGREEING_LOOKS = 5
"""Looks in a row that must agree. Noise seldom passes for half a second, and the very start of a
response cannot be told from a neighbouring frequency."""

_NOISE_BLOCKS = 4  # the noise is measured within about 1 Hz of a harmonic
_NOISE_PRIOR = 2.0  # the weight of the training's noise level there, in such stretches
# In resting EEG one light passes a threshold z at most about this × exp(−z²/2) times a minute.
_PASSES_A_MINUTE = 60.0
_SPREAD_PRIOR, _TAIL_PRIOR = 30.0, 120.0  # seconds of baseline that count as much as the theory
_LONGEST_REST = 600.0  # seconds


class RestEvidence(Settings):
    """How the evidence behaved in the person's baselines. The default knows of none."""

    means: tuple[tuple[float, ...], ...] = Field(default=(), description="By span and frequency")
    deviations: tuple[PositiveFloat, ...] = Field(default=(), description="By frequency")
    tail: float = Field(default=1.0, ge=1, description="Their peaks, against the usual ones")

    def standardize(self, scores: FloatArray) -> FloatArray:
        """Turn (..., spans, frequencies) scores into standard deviations above rest."""
        if not self.means:
            return scores
        return (scores - self.means[: scores.shape[-2]]) / self.deviations

    def threshold(self, false_rate: float, lights: int) -> float:
        """Give the evidence that rest passes `false_rate` times a minute."""
        return self.tail * math.sqrt(2 * max(math.log(lights * _PASSES_A_MINUTE / false_rate), 0))


class SpanSums:
    """Blocks of (blocks, frequencies, harmonics, sources), summed over several spans.

    Span i has `blocks[i]` blocks, and ends before block `ends[i]`. Results have a row for each.
    """

    def __init__(
        self, sums: np.ndarray, samples: FloatArray, blocks: IntArray, ends: IntArray
    ) -> None:
        sums, samples = _running(sums), _running(samples)

        def between(firsts: IntArray | slice, stops: IntArray | slice) -> np.ndarray:
            size = np.maximum(samples[stops] - samples[firsts], np.finfo(float).eps)
            return (sums[stops] - sums[firsts]) * size[:, None, None, None] ** -0.5

        self.seconds = BLOCK * blocks[:, None, None, None]
        self.sums = between(ends - blocks, ends)
        """Scaled to a noise power of 1."""
        self.power = _power(self.sums)
        short = _running(_power(between(slice(-_NOISE_BLOCKS), slice(_NOISE_BLOCKS, None))))
        total = short[ends - _NOISE_BLOCKS + 1] - short[ends - blocks]
        self._parts = blocks[:, None, None] / _NOISE_BLOCKS
        mean = total / (blocks - _NOISE_BLOCKS + 1)[:, None, None, None]
        self._beside = self._parts[..., None] * mean - self.power

    def noise(self, weights: FloatArray) -> FloatArray:
        """Give the power near each harmonic that is not at it: 1 in training, more in alpha."""
        beside = np.maximum((self._beside * weights).sum(axis=-1), 0)
        beside /= weights.sum(axis=-1) + np.finfo(float).tiny
        return (beside + _NOISE_PRIOR) / (self._parts - 1 + _NOISE_PRIOR)


def power_score(
    model: ResponseModel, spans: SpanSums, unwatched: float = 0.0
) -> tuple[FloatArray, FloatArray]:
    """Give (spans, frequencies) scores, and the response's size against that in training.

    While the lights flicker, a response of the size `unwatched` counts as noise.
    """
    snr = model.strengths * spans.seconds
    weights = snr / (1 + snr)
    excess = ((spans.power - 1) * weights).sum(axis=(2, 3)) / (snr * weights).sum(axis=(2, 3))
    noise = spans.noise(weights)[..., None] + unwatched**2 * snr
    scores = score_of_power(spans.power / noise, snr)
    return scores, np.sqrt(np.maximum(excess, 0))


def score_of_power(power: FloatArray, expected: FloatArray) -> FloatArray:
    """Join (..., harmonics, sources) SNRs into one score, which is near standard normal in noise.

    Each counts by the SNR that a response is expected to add to it.
    """
    weights = expected / (1 + expected)
    total = weights.sum(axis=(-1, -2))
    terms = total**2 / (weights**2).sum(axis=(-1, -2))
    # Wilson and Hilferty's cube root makes a sum of squares near normal.
    mean = (power * weights).sum(axis=(-1, -2)) / total
    return (np.cbrt(mean) - 1 + 1 / (9 * terms)) * 3 * np.sqrt(terms)


def measure_rest(model: ResponseModel, baselines: Sequence[FloatArray]) -> RestEvidence:
    """Score unfiltered baselines as live use would. Short ones move the theory only a little."""
    parts = [block_sums(model.whiten(each), model.hertz, model.rate) for each in baselines]
    if sum(len(samples) for _, samples in parts) < SPANS[0] + AGREEING_LOOKS:
        return RestEvidence()
    newest = slice(-round(_LONGEST_REST / BLOCK), None)
    sources = np.concatenate([model.sources(sums) for sums, _ in parts])[newest]
    samples = np.concatenate([samples for _, samples in parts])[newest]
    seconds = len(samples) * BLOCK
    scores = np.full((len(samples), len(SPANS), len(model.hertz)), np.nan)
    means = np.zeros(scores.shape[1:])
    for place, blocks in enumerate(SPANS[len(samples) >= SPANS]):
        ends = np.arange(blocks, len(samples) + 1)
        spans = SpanSums(sources, samples, np.full_like(ends, blocks), ends)
        found = scores[blocks - 1 :, place] = power_score(model, spans, model.unwatched)[0]
        # Half a standard error is taken off, so that a short baseline's noise costs little.
        shift = found.mean(axis=0) - 0.5 * math.sqrt(blocks / len(samples))
        means[place:] = np.maximum(means[place], shift)
    variances = np.nanmean((scores - means) ** 2, axis=(0, 1))
    deviations = np.sqrt((seconds * variances + _SPREAD_PRIOR) / (seconds + _SPREAD_PRIOR))
    rest = RestEvidence(means=means.tolist(), deviations=deviations.tolist())
    evidence = np.nanmax(rest.standardize(scores)[SPANS[0] - 1 :], axis=1)
    return rest.model_copy(update={"tail": _tail(evidence, seconds)})


def _tail(evidence: FloatArray, seconds: float) -> float:
    """Compare the level that (looks, frequencies) pass once a minute with the usual one.

    The very highest peaks are too few to go by, and may be a light that was still on.
    """
    held = sliding_window_view(evidence, AGREEING_LOOKS, axis=0).min(axis=-1).max(axis=-1)
    peaks = np.sort(held[signal.find_peaks(held, distance=SPANS[3])[0]])[::-1]
    rank = max(2, round(seconds / 60))
    expected = RestEvidence().threshold(60 * rank / seconds, evidence.shape[1])
    if len(peaks) < rank or not expected:
        return 1.0
    return 1 + max(float(peaks[rank - 1]) / expected - 1, 0) * seconds / (seconds + _TAIL_PRIOR)


def _power(sums: np.ndarray) -> FloatArray:
    return sums.real**2 + sums.imag**2


def _running(values: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])
