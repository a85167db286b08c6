"""Event-related desynchronization and synchronization: band power against a reference interval."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ssvep_app.base.arrays import BoolArray, FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing.spectra import spectrogram
from ssvep_app.preprocessing.windows import to_samples

Interval = tuple[float, float]

_RESAMPLES = 1000
_MAP_SEGMENT = 0.5
_MAP_STEP = 0.05


@dataclass(frozen=True, eq=False)
class ErdCurves:
    """Percent change, by channel. An interval holds 95% of the resamples of the trials."""

    times: FloatArray
    percent: FloatArray
    """(channels, times)."""
    interval: FloatArray
    """(low and high, channels, times)."""
    mean: FloatArray
    """Over the task interval, before smoothing."""
    mean_interval: FloatArray


@dataclass(frozen=True, eq=False)
class ErdMap:
    """Percent change as (channels, frequencies, times)."""

    frequencies: FloatArray
    times: FloatArray
    percent: FloatArray


def erd_curves(
    filtered: FloatArray,
    sfreq: float,
    start: float,
    *,
    baseline: Interval = (-2.0, 0.0),
    task: Interval = (0.5, 3.5),
    smooth: float = 0.25,
    seed: int = 0,
) -> ErdCurves:
    """Square band-passed (trials, channels, samples), average, smooth, and give (S − R) / R · 100.

    The first sample is `start` seconds from the event.
    """
    times = (to_samples(start, sfreq) + np.arange(filtered.shape[-1])) / sfreq
    power = filtered**2
    reference = power[..., _inside(times, baseline)].mean(axis=-1)
    during = power[..., _inside(times, task)].mean(axis=-1)
    smoothed = ndimage.uniform_filter1d(power, max(1, to_samples(smooth, sfreq)))

    count = len(power)
    draws = np.random.default_rng(seed).multinomial(count, [1 / count] * count, _RESAMPLES)
    bands = [
        _middle(_change(draws @ smoothed[:, row], draws @ reference[:, row, np.newaxis]))
        for row in range(power.shape[1])
    ]
    return ErdCurves(
        times,
        _change(smoothed.mean(axis=0), reference.mean(axis=0)[:, np.newaxis]),
        np.stack(bands, axis=1),
        _change(during.mean(axis=0), reference.mean(axis=0)),
        _middle(_change(draws @ during, draws @ reference)),
    )


def erd_map(
    trials: FloatArray,
    sfreq: float,
    start: float,
    *,
    baseline: Interval = (-2.0, 0.0),
    highest: float = 40.0,
) -> ErdMap:
    """Do the same at each frequency of unfiltered trials, from short-time Fourier spectra."""
    segment = min(_MAP_SEGMENT, baseline[1] - baseline[0])
    power = np.zeros(())
    for trial in trials:
        frequencies, times, density = spectrogram(trial, sfreq, segment=segment, step=_MAP_STEP)
        power = power + density
    times = times + start
    # Only segments that lie wholly in the reference interval, give or take half a step.
    margin = (segment - _MAP_STEP) / 2 - 1 / sfreq
    resting = _inside(times, (baseline[0] + margin, baseline[1] - margin))
    shown = (frequencies > 0) & (frequencies <= highest)
    power = power[:, shown]
    reference = power[..., resting].mean(axis=-1, keepdims=True)
    return ErdMap(frequencies[shown], times, _change(power, reference))


def _change(power: FloatArray, reference: FloatArray) -> FloatArray:
    """Give the percent change. A flat channel has none."""
    return 100 * (power - reference) / np.where(reference > 0, reference, np.inf)


def _middle(resamples: FloatArray) -> FloatArray:
    return np.percentile(resamples, (2.5, 97.5), axis=0)


def _inside(times: FloatArray, interval: Interval) -> BoolArray:
    inside = (times >= interval[0]) & (times < interval[1])
    if not inside.any():
        raise SsvepError(
            f"The interval from {interval[0]:g} to {interval[1]:g} s holds no samples of the "
            f"trials, which run from {times[0]:g} to {times[-1]:g} s. Give the earlier time first."
        )
    return inside
