"""The robust score: Fourier sums of all channels, whitened by the noise beside them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ssvep_app.base.arrays import BoolArray, FloatArray
from ssvep_app.personalization.coefficient import ScoredBand, ratio
from ssvep_app.preprocessing.spectra import fourier_sums

# Chosen on all but the last session of each person in the exoskeleton recordings.
_REACH = 4.0  # Hz on either side of a harmonic, in which noise is measured
_GUARD = 0.4  # Hz round every harmonic that the response itself may reach
_RIDGE = 0.002  # of each channel's own noise power
_BINS_A_CHANNEL = 2  # the fewest; the reach widens to find them

_FALSE_LINE = 60.0
"""Hz. Never scored: most screens refresh at it, and it is the hum where 50 was wrongly assumed."""


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise of one fragment beside each of some harmonics, which is every first axis."""

    targets: FloatArray
    usable: BoolArray
    power: FloatArray
    """Of each channel, as (targets, channels)."""
    whitener: FloatArray
    """Turns channels into sources whose noise powers add up to 1: (targets, sources, channels)."""
    variance: FloatArray
    """What the whitened SNR has where there is noise alone."""

    def snr(self, sums: np.ndarray) -> FloatArray:
        """Turn `Spectrum.sums`, as (targets, channels, any), into SNRs as (targets, any).

        Noise alone gives 1 on average, and so does a harmonic that cannot be scored.
        """
        whitened = (np.abs(self.whitener @ sums) ** 2).sum(axis=1)
        return np.where(self.usable[:, np.newaxis], whitened, 1.0)


class FourierFragment:
    """A filtered (channels, samples) fragment, with its Fourier transform."""

    def __init__(self, filtered: FloatArray, band: ScoredBand) -> None:
        self.filtered, self._band = filtered, band
        samples = filtered.shape[-1]
        self._width = band.sfreq / samples
        top = int(band.filter.pass_band(band.sfreq)[1] / self._width) + 1
        self._transform = fft.rfft(filtered)[:, :top].T / np.sqrt(samples)
        self._bins = self._width * np.arange(len(self._transform))

    def sums(self, targets: FloatArray, windows: FloatArray | None = None) -> np.ndarray:
        """Give the Fourier sums of the fragment, or of its windows: (targets, channels, windows).

        They are scaled so that noise has the same power at any length.
        """
        signals = self.filtered[np.newaxis] if windows is None else windows
        return fourier_sums(signals, targets, self._band.sfreq).T / np.sqrt(signals.shape[-1])

    def noise(self, frequencies: Sequence[float], harmonics: int) -> Noise:
        """Measure the noise beside each harmonic of each frequency."""
        channels = len(self.filtered)
        guard = max(_GUARD, self._width)
        targets, usable, counts, covariances = [], [], [], []
        for frequency in frequencies:
            free = np.flatnonzero(self._band.noise_bins(self._bins, frequency, guard))
            for target, passes in zip(*self._band.harmonics(frequency, harmonics), strict=True):
                distance = np.abs(self._bins[free] - target)
                count = max(np.count_nonzero(distance <= _REACH), _BINS_A_CHANNEL * channels + 2)
                near = self._transform[free[np.argsort(distance, kind="stable")[:count]]]
                # Volume conduction has no delay, so the real part holds what channels share.
                covariances.append((near.T @ near.conj()).real / max(len(near), 1))
                targets.append(target)
                usable.append(passes and abs(target - _FALSE_LINE) > guard)
                counts.append(len(near))
        return _whiten(np.array(targets), np.array(usable), np.array(covariances), np.array(counts))

    def snr(self, frequencies: Sequence[float], harmonics: int) -> FloatArray:
        """Give the whitened SNR of the whole fragment, as (frequencies, harmonics)."""
        noise = self.noise(frequencies, harmonics)
        return noise.snr(self.sums(noise.targets)).reshape(-1, harmonics)

    def bins_around(self, targets: FloatArray) -> np.ndarray:
        """Give the bins within the guard of each target, as (targets, channels, bins)."""
        reach = int(_GUARD / self._width - 0.5)
        nearest = np.round(targets / self._width).astype(int)[:, np.newaxis]
        indices = np.clip(nearest + np.arange(-reach, reach + 1), 0, len(self._transform) - 1)
        return self._transform[indices].swapaxes(1, 2)


def resting_snr(
    baselines: Sequence[FourierFragment], frequency: float, harmonics: int
) -> FloatArray:
    """Give the SNR that each harmonic has with no flicker: 1, or more on a peak of the baselines.

    A broad peak, such as alpha, shows in the bins round the harmonic, and a line of interference
    at the harmonic itself. Standard errors are taken off, so that a short baseline's own noise
    stays out of the score.
    """
    if not baselines:
        return np.ones(harmonics)
    noises = [each.noise([frequency], harmonics) for each in baselines]
    pairs = list(zip(baselines, noises, strict=True))
    variance = np.mean([noise.variance for noise in noises], axis=0)
    broad = np.hstack([noise.snr(each.bins_around(noise.targets)) for each, noise in pairs])
    line = np.hstack([noise.snr(each.sums(noise.targets)) for each, noise in pairs])
    peaks = [
        snr.mean(axis=-1) - errors * np.sqrt(variance / snr.shape[-1])
        for snr, errors in ((broad, 1), (line, 3))
    ]
    return np.maximum(1, np.max(peaks, axis=0))


def _whiten(
    targets: FloatArray, usable: BoolArray, covariance: FloatArray, bins: FloatArray
) -> Noise:
    power = np.diagonal(covariance, axis1=1, axis2=2)
    scale = np.sqrt(ratio(np.ones_like(power), power))[:, np.newaxis, :]
    values, vectors = np.linalg.eigh(covariance * scale * scale.swapaxes(1, 2))
    values = np.maximum(values, 0)
    # Flat, bridged or average-referenced channels give fewer sources than channels.
    sources = (values / (values + _RIDGE)).sum(axis=1)
    # A covariance that is measured, and not known, overstates the whitened power by this much.
    spare = np.maximum(2 * bins - sources - 1, 1)
    gain = ratio(spare, 2 * bins * sources)
    whitener = np.sqrt(gain[:, np.newaxis] / (values + _RIDGE))[..., np.newaxis] * (
        vectors.swapaxes(1, 2) * scale
    )
    usable = usable & (sources > 0)
    return Noise(targets, usable, power, whitener, usable * ratio(2 * bins, sources * spare))
