"""The published compatibility coefficient (Kozin et al. 2023; Kozin 2025)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ssvep_app.base.arrays import BoolArray, FloatArray
from ssvep_app.preprocessing.fragments import FragmentSettings
from ssvep_app.preprocessing.spectra import fourier_sums

_NEIGHBOURS = np.array([-2, -1, 1, 2])
_FLOOR_DB = -60.0


@dataclass(frozen=True)
class ScoredBand:
    """The part of the spectrum that a session's filter leaves."""

    sfreq: float
    mains: float
    filter: FragmentSettings

    def harmonics(self, frequency: float, count: int) -> tuple[FloatArray, BoolArray]:
        """Give the first harmonics of a frequency, in Hz, and which of them can be scored."""
        each = frequency * np.arange(1, count + 1)
        return each, np.array([self.filter.passes(hz, self.sfreq, self.mains) for hz in each])

    def noise_bins(self, bins: FloatArray, frequency: float, guard: float) -> BoolArray:
        """Mark the bins that pass and lie over `guard` Hz from every multiple of `frequency`."""
        low, high = self.filter.pass_band(self.sfreq)
        mains_low, mains_high = self.filter.mains_band(self.mains)
        passed = (low <= bins) & (bins <= high) & ((bins < mains_low) | (mains_high < bins))
        # A bin exactly one guard away is left out, whichever way its distance was rounded.
        return passed & (np.abs(bins - frequency * np.round(bins / frequency)) > guard + 1e-9)


def window_snr(
    windows: FloatArray,
    frequency: float,
    band: ScoredBand,
    harmonics: int,
    *,
    neighbours: bool = False,
) -> FloatArray:
    """Give the SNR as (channels, harmonics, windows), and 0 at a harmonic that cannot be scored.

    The noise is the rest of the spectrum or, with `neighbours`, the two bins on either side.
    """
    centred = windows - windows.mean(axis=-1, keepdims=True)
    width = band.sfreq / windows.shape[-1]
    targets, usable = band.harmonics(frequency, harmonics)
    power = np.abs(fourier_sums(centred, targets, band.sfreq)) ** 2
    if neighbours:
        beside = (targets[:, np.newaxis] + width * _NEIGHBOURS).ravel()
        noise = np.abs(fourier_sums(centred, beside, band.sfreq)) ** 2
        noise = noise.reshape(*power.shape, -1).mean(axis=-1)
    else:
        spectrum = fft.rfft(centred)
        rest = band.noise_bins(width * np.arange(spectrum.shape[-1]), frequency, width)
        noise = (np.abs(spectrum[..., rest]) ** 2).sum(axis=-1, keepdims=True) / max(rest.sum(), 1)
    return np.moveaxis(ratio(power, noise) * usable, 0, -1)


def snr_threshold(baseline_snr: FloatArray, deviations: float) -> FloatArray:
    """Give the mean plus `deviations` standard deviations over the last axis, the windows.

    Where the baseline has no signal, as in a flat channel, nothing can pass: it is infinite.
    """
    threshold = baseline_snr.mean(axis=-1) + deviations * baseline_snr.std(axis=-1)
    return np.where(threshold > 0, threshold, np.inf)


def compatibility(snr: FloatArray, threshold: FloatArray) -> FloatArray:
    """Give K, from 0 to 100: the share of windows over the threshold, cut for a late first one.

    The last axis of `snr` is the windows, and `threshold` has the axes before it.
    """
    passed = snr > threshold[..., np.newaxis]
    count = passed.shape[-1]
    return 100 * passed.sum(axis=-1) * (count - passed.argmax(axis=-1)) / count**2


def ratio(power: FloatArray, noise: FloatArray) -> FloatArray:
    """Divide power by noise, giving 0 where there is no noise to measure it by."""
    return power / np.where(noise > 0, noise, np.inf)


def decibels(power_ratio: FloatArray) -> FloatArray:
    """Give a ratio of powers in dB, with a floor so that 0 stays finite."""
    return 10 * np.log10(np.maximum(power_ratio, 10 ** (_FLOOR_DB / 10)))
