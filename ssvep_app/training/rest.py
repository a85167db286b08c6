"""How far a response stands out, and how far it seems to in a participant who is at rest.

A decoder names the likeliest frequency even where there is none. Whether there is one is asked of
the whitened SNR, whose spread in noise is known, so that a short baseline need only correct it.
"""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.settings import Settings
from ssvep_app.decoders.contract import Task
from ssvep_app.personalization.coefficient import Band
from ssvep_app.personalization.robust import Spectrum
from ssvep_app.preprocessing.windows import sliding_windows, to_samples
from ssvep_app.training.dataset import Dataset
from ssvep_app.training.preparation import Preprocessing

SPANS = (1.0, 2.0, 4.0)
"""Seconds over which evidence is gathered: a strong response shows in the shortest."""

_HARMONICS = 3
_MOST_WINDOWS = 60  # of each span, however long the baselines are


class RestLevel(Settings):
    """What the baselines outside the test side showed. The default knows of none."""

    seconds: float = Field(default=0.0, ge=0, description="Length of the baselines")
    sessions: tuple[int, ...] = Field(default=(), description="Where they come from")
    amplitude: float | None = Field(default=None, ge=0, description="Of filtered EEG, µV RMS")
    spans: tuple[float, ...] = Field(default=SPANS, min_length=1)
    means: tuple[tuple[float, ...], ...] = Field(
        default=(), description="The resting `prominence`, for each span and frequency"
    )
    spread: float = Field(default=1.0, gt=0, description="Its standard deviation")

    def evidence(self, filtered: FloatArray, task: Task, label: int) -> float:
        """Count the standard deviations by which a class's response is above rest.

        It is the most over those spans at the end of (channels, samples) that fit in it.
        """
        best = -math.inf
        for place, span in enumerate(self.spans):
            size = to_samples(span, task.sfreq)
            if size <= filtered.shape[-1]:
                found = prominence(filtered[:, -size:], task, [task.frequencies[label]])[0]
                best = max(best, found - (self.means[place][label] if self.means else 0.0))
        return float(best / self.spread)


def prominence(filtered: FloatArray, task: Task, frequencies: Sequence[float]) -> FloatArray:
    """Give each frequency's whitened SNR over its harmonics, as N(0, 1) in smooth noise."""
    spectrum = Spectrum(filtered, Band(task.sfreq, task.mains, task.filter))
    noise = spectrum.noise(frequencies, _HARMONICS)
    snr = noise.snr(spectrum.sums(noise.targets))[:, 0] * noise.usable
    total, count, variance = (
        each.reshape(-1, _HARMONICS).sum(axis=1) for each in (snr, noise.usable, noise.variance)
    )
    alive = (total > 0) & (variance > 0)
    count = np.where(alive, count, 1)
    # The sum is close to log-normal, with the mean `count`.
    sigma = np.sqrt(np.log1p(np.where(alive, variance, 1.0) / count**2))
    return alive * (np.log(np.where(alive, total, 1.0) / count) / sigma + sigma / 2)


def typical_level(filtered: FloatArray) -> float:
    """Give the median channel's RMS."""
    return float(np.median(filtered.std(axis=-1)))


def calibrate_rest(dataset: Dataset, preprocessing: Preprocessing) -> RestLevel:
    """Measure the baselines outside the test side. They can only raise the threshold."""
    task = preprocessing.task
    levels = [typical_level(preprocessing.filtered(each.data)) for each in dataset.split.train[:20]]
    amplitude = float(np.median(levels))
    baselines = [preprocessing.filtered(each.data) for each in dataset.rest]
    lengths = np.array([each.shape[-1] for each in baselines])
    spans = tuple(span for span in SPANS if (lengths >= to_samples(span, task.sfreq)).any())
    if not spans:
        return RestLevel(amplitude=amplitude)

    seconds = float(lengths.sum() / task.sfreq)
    means, deviations = [], []
    for span in spans:
        step = max(span / 4, seconds / _MOST_WINDOWS)
        found = np.array(
            [
                prominence(window, task, task.frequencies)
                for each in baselines
                if each.shape[-1] >= to_samples(span, task.sfreq)
                for window in sliding_windows(each, task.sfreq, span, step)
            ]
        )
        # Half a standard error is taken off, so that a short baseline's own noise costs little.
        means.append(np.maximum(found.mean(axis=0) - 0.5 * math.sqrt(span / seconds), 0.0))
        deviations.append(found - found.mean(axis=0))
    return RestLevel(
        seconds=seconds,
        sessions=tuple(sorted({each.session for each in dataset.rest})),
        amplitude=amplitude,
        spans=spans,
        means=np.round(means, 4).tolist(),
        spread=max(1.0, float(np.concatenate(deviations).std())),
    )
