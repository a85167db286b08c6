"""Spectra of the last axis. A function that chooses the frequencies gives them first."""

from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import fft, signal

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing.windows import sliding_windows, to_samples

Taper = Literal["rectangular", "hann", "hamming"]


def welch(
    data: FloatArray,
    sfreq: float,
    *,
    segment: float = 2.0,
    taper: Taper = "hann",
    average: Literal["mean", "median"] = "mean",
) -> tuple[FloatArray, FloatArray]:
    """Give the power density in µV²/Hz, over half-overlapping segments of `segment` seconds.

    Each segment loses its mean. A signal shorter than `segment` is one segment.
    """
    size = min(max(2, to_samples(segment, sfreq)), data.shape[-1])
    weights = _taper(taper, size)
    density = np.empty((*data.shape[:-1], size // 2 + 1))
    for row in np.ndindex(data.shape[:-1]):  # a row at a time, as the segments double its size
        segments = sliding_windows(data[row], 1.0, size, size - size // 2)
        power = _density(segments, weights, sfreq)
        density[row] = power.mean(axis=0) if average == "mean" else _unbiased_median(power)
    return fft.rfftfreq(size, 1 / sfreq), density


def amplitude_phase(
    data: FloatArray, sfreq: float, *, taper: Taper = "rectangular"
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Give each frequency's peak amplitude in µV, and its phase in degrees against a cosine."""
    size = data.shape[-1]
    weights = _taper(taper, size)
    mean = data.mean(axis=-1, keepdims=True)
    coefficients = fft.rfft((data - mean) * weights) / weights.sum()
    coefficients[..., :1] = mean
    amplitude = np.abs(coefficients) * _both_sides(size)
    # The phase of rounding error is noise that would hide the phases that mean something.
    present = amplitude > 1e-6 * amplitude[..., 1:].max(axis=-1, keepdims=True)
    return fft.rfftfreq(size, 1 / sfreq), amplitude, np.angle(coefficients, deg=True) * present


def spectrogram(
    data: FloatArray, sfreq: float, *, segment: float, step: float, taper: Taper = "hann"
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Give frequencies, the segments' middle times, and (…, frequencies, times) in µV²/Hz."""
    segments = sliding_windows(data, sfreq, segment, step)
    size, hop = segments.shape[-1], max(1, to_samples(step, sfreq))
    power = _density(segments, _taper(taper, size), sfreq)
    times = (np.arange(len(power)) * hop + size / 2) / sfreq
    return fft.rfftfreq(size, 1 / sfreq), times, np.moveaxis(power, 0, -1)


def band_power(frequencies: FloatArray, density: FloatArray, low: float, high: float) -> FloatArray:
    """Sum a power density over a band, edges included, into µV²."""
    inside = (frequencies >= low - 1e-9) & (frequencies <= high + 1e-9)
    return density[..., inside].sum(axis=-1) * (frequencies[1] - frequencies[0])


def decibels(power: FloatArray | float) -> FloatArray:
    """Give 10·log₁₀, with a floor at −200 dB so that silence can be drawn."""
    return 10 * np.log10(np.maximum(power, 1e-20))


def _taper(name: Taper, size: int) -> FloatArray:
    if size < 2:
        raise SsvepError(f"A spectrum needs 2 samples or more, not {size}. Use a longer stretch.")
    return signal.get_window("boxcar" if name == "rectangular" else name, size)


def _both_sides(size: int) -> FloatArray:
    """Weigh the bins of a one-sided spectrum: all but 0 Hz and half the rate have a twin."""
    weights = np.ones(size // 2 + 1)
    weights[1 : (size + 1) // 2] = 2
    return weights


def _density(segments: FloatArray, weights: FloatArray, sfreq: float) -> FloatArray:
    centred = segments - segments.mean(axis=-1, keepdims=True, dtype=np.float64)
    power = np.abs(fft.rfft(centred * weights)) ** 2
    return power * (_both_sides(len(weights)) / (sfreq * weights @ weights))


def _unbiased_median(power: FloatArray) -> FloatArray:
    """Take the median over segments, scaled so that for noise it estimates the mean."""
    terms = np.arange(1, len(power) + len(power) % 2)
    return np.median(power, axis=0) / np.sum((-1.0) ** (terms + 1) / terms)


def fourier_sums(signals: FloatArray, frequencies: FloatArray, sfreq: float) -> np.ndarray:
    """Replace the last axis, time, by the complex Fourier sums at exactly `frequencies`."""
    cosines, sines = _sinusoids(signals.shape[-1], tuple(frequencies / sfreq))
    return signals @ cosines - 1j * (signals @ sines)


@lru_cache(maxsize=4)
def _sinusoids(samples: int, cycles_a_sample: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
    phases = 2 * np.pi * np.outer(np.arange(samples), cycles_a_sample)
    return np.cos(phases), np.sin(phases)
