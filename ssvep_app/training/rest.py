"""How far a response stands out, and how far it seems to in a participant who is at rest.

A decoder names the likeliest frequency even where there is none. Whether there is one is asked of
its SNR behind the participant's own spatial filters. The noise beside the harmonics shows how that
SNR spreads with no response, so a short baseline need only correct it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field, PositiveFloat

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.settings import Settings
from ssvep_app.decoders.base import Task
from ssvep_app.decoders.spatial import Spatial, SpatialSettings, harmonic_power
from ssvep_app.personalization.coefficient import ratio
from ssvep_app.preprocessing.windows import sliding_windows, to_samples
from ssvep_app.training.dataset import Dataset
from ssvep_app.training.windows import Preprocessing, cut_windows

SPANS = (1.0, 2.0, 4.0)
"""Seconds over which evidence is gathered: a strong response shows in the shortest."""

_MOST_SOURCES = 8
_MOST_WINDOWS = 400  # of each span, however long the sessions are
_LEAST_DEVIATION = 0.01

_Rows = tuple[tuple[float, ...], ...]


class RestLevel(Settings):
    """What the trials and baselines outside the test side showed. The default knows nothing."""

    seconds: float = Field(default=0.0, ge=0, description="Length of the baselines")
    sessions: tuple[int, ...] = Field(default=(), description="Where they come from")
    amplitude: float = Field(default=0.0, ge=0, description="Of filtered EEG, µV RMS")
    filters: tuple[_Rows, ...] = Field(
        default=(), description="For each harmonic and source: each channel's two complex parts"
    )
    spans: tuple[PositiveFloat, ...] = Field(default=SPANS, min_length=1)
    means: _Rows = Field(default=(), description="The strength at rest, by span and frequency")
    deviations: tuple[PositiveFloat, ...] = Field(
        default=(), description="Its standard deviation, by frequency"
    )


class RestScorer:
    """Counts the standard deviations by which a frequency's response is above rest."""

    def __init__(self, rest: RestLevel, task: Task) -> None:
        self._rest, self._task = rest, _plain(task)
        self._filters = np.array(rest.filters).view(complex)

    def __call__(self, filtered: FloatArray, label: int) -> float:
        """Give the most over those spans at the end of (channels, samples) that fit in it."""
        rest, best = self._rest, -math.inf
        for span, means in zip(rest.spans, rest.means, strict=True):
            size = to_samples(span, self._task.sfreq)
            if size <= filtered.shape[-1]:
                power = harmonic_power(filtered[np.newaxis, :, -size:], self._filters, self._task)
                best = max(best, _strength(*power)[0, label] - means[label])
        return float(best / rest.deviations[label])


def typical_level(filtered: FloatArray) -> float:
    """Give the median channel's RMS."""
    return float(np.median(filtered.std(axis=-1)))


def calibrate_rest(dataset: Dataset, preprocessing: Preprocessing) -> RestLevel:
    """Learn from all but the test side. Baselines can raise the threshold, and never lower it."""
    if preprocessing.onset_delay is not None:
        return RestLevel()
    task, split = _plain(preprocessing.task), dataset.split
    trials = [each for each in split.train + split.validation if each.frequency is not None]
    spatial = Spatial(task, SpatialSettings())
    windows = cut_windows(trials, preprocessing, spatial, step=task.filter.window / 4)
    filters = spatial.fit(*windows.labelled).state_["filters"][:, :_MOST_SOURCES]

    owners, power = harmonic_power(windows.data, filters, task)
    noise = power[..., 1:]
    # Each noise bin takes its turn in the harmonic's place.
    smooth = np.concatenate(
        [_strength(owners, np.roll(noise, turn, axis=-1)) for turn in range(noise.shape[-1])]
    )
    mean, deviation = smooth.mean(axis=0), np.maximum(smooth.std(axis=0), _LEAST_DEVIATION)

    baselines = [preprocessing.filtered(each.data) for each in dataset.rest]
    seconds = sum(each.shape[-1] for each in baselines) / task.sfreq
    spans = (min(SPANS[0], task.filter.window), *SPANS[1:])
    means, scatter, shift = [], [], np.zeros_like(mean)
    for span in spans:  # A span that no baseline holds keeps the shift of the one before.
        if len(resting := _windows(baselines, task.sfreq, span, seconds)):
            found = (_strength(*harmonic_power(resting, filters, task)) - mean) / deviation
            # Half a standard error is taken off, so that a short baseline's noise costs little.
            shift = np.maximum(found.mean(axis=0) - 0.5 * math.sqrt(span / seconds), 0.0)
            scatter.append(found - found.mean(axis=0))
        means.append(mean + shift * deviation)
    widening = max(1.0, np.concatenate(scatter).std()) if scatter else 1.0
    return RestLevel(
        seconds=seconds,
        sessions=tuple(sorted({each.session for each in dataset.rest})),
        amplitude=typical_level(windows.data),
        filters=np.ascontiguousarray(filters, dtype=complex).view(float).tolist(),
        spans=spans,
        means=np.array(means).tolist(),
        deviations=(widening * deviation).tolist(),
    )


def _plain(task: Task) -> Task:
    """Leave out what has no bearing on the filters, so that the task is quick to hash."""
    return replace(task, idle=False, filter=task.filter.model_copy(update={"pipeline": None}))


def _strength(owners: IntArray, power: FloatArray) -> FloatArray:
    """Give (windows, frequencies): the cube root, which is near normal, of the harmonics' SNR."""
    snr = ratio(power[..., 0], power[..., 1:].mean(axis=-1))
    membership = np.eye(owners.max() + 1)[owners]
    return np.cbrt(snr.T @ membership / membership.sum(axis=0))


def _windows(
    fragments: Sequence[FloatArray], sfreq: float, span: float, seconds: float
) -> FloatArray:
    step, size = max(span / 4, seconds / _MOST_WINDOWS), to_samples(span, sfreq)
    long_enough = (each for each in fragments if each.shape[-1] >= size)
    return np.array([w for each in long_enough for w in sliding_windows(each, sfreq, span, step)])
