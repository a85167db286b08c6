"""A vector autoregression that turns the background EEG into white noise, from the past alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from ssvep_app.base.arrays import FloatArray
from ssvep_app.decoders.base import Task
from ssvep_app.decoders.subspaces import scatter, whitener

_MEMORY = 0.08  # seconds of the past from which a sample is predicted
_SAMPLES_A_WEIGHT = 20  # with less data the memory is shortened
_MOST_WEIGHTS = 512  # for one row, which bounds the time that many channels take
_SEGMENT = 1.0  # seconds, for the spectra
# White noise that is added to the spectrum, as a share of its median in the pass band. Without it
# the filter would amplify the bands that an earlier filter has emptied.
_FLOOR = 0.1
_HUM = 100.0  # a line at the mains is added too, so that hum which comes later is stopped


@dataclass(frozen=True, eq=False)
class Whitening:
    """Differences (channels, samples), mixes the channels, and removes what the past predicts.

    `factor` is the inverse Cholesky factor of the covariance of successive mixed samples. Its last
    rows are the filter, and the rows above whiten a stretch's first samples, which have less past.
    """

    mixing: FloatArray
    factor: FloatArray

    @property
    def order(self) -> int:
        """The number of earlier samples that the filter uses, the difference's not counted."""
        return len(self.factor) // len(self.mixing) - 1

    @classmethod
    def fit(cls, noise: Sequence[FloatArray], rate: float, task: Task) -> Self:
        """Learn from stretches that hold no response. Loud seconds count for less."""
        size = min(round(_SEGMENT * rate), max(each.shape[-1] for each in noise) - 1)
        long_enough = [each for each in noise if each.shape[-1] > size]
        hertz = np.fft.rfftfreq(size, 1 / rate)
        low, high = task.filter.pass_band(rate)
        band = (hertz >= min(low, hertz[-1])) & (hertz <= max(high, low + hertz[1]))
        spectra = _cross_spectra(long_enough, size, band)
        levels = np.trace(spectra[band].real, axis1=1, axis2=2) + np.finfo(float).tiny
        typical = np.median(levels) * (spectra[band].real / levels[:, None, None]).mean(axis=0)
        mixing = whitener(typical)
        # A flat channel or an average reference leaves fewer rows. One is kept if all are flat.
        mixing = mixing[mixing.any(axis=1)] if mixing.any() else mixing[:1]

        rows, samples = len(mixing), sum(each.shape[-1] for each in long_enough)
        weights = min(samples // _SAMPLES_A_WEIGHT, _MOST_WEIGHTS)
        order = min(round(_MEMORY * rate), weights // rows, size // 4)
        lags = np.arange(max(order, 2) + 1)
        hum = _HUM * np.cos(2 * np.pi * task.mains * lags / rate) * (task.mains < rate / 2)
        added = _FLOOR * (lags == 0) + hum
        covariances = mixing @ np.fft.irfft(spectra, size, axis=0)[lags] @ mixing.T
        covariances += added[:, None, None] * np.eye(rows)
        joint = np.block(
            [[covariances[i - j] if i >= j else covariances[j - i].T for j in lags] for i in lags]
        )
        return cls(mixing, np.linalg.inv(np.linalg.cholesky(joint)))

    def __call__(self, stretch: np.ndarray) -> np.ndarray:
        """Whiten (..., channels, samples). Sample t depends on none after it; the first is 0."""
        mixed = self.mixing @ np.diff(stretch)
        *batch, rows, samples = mixed.shape
        order = self.order
        white = np.zeros((*batch, rows, samples + 1), mixed.dtype)
        first = min(order, samples)
        start = mixed[..., :first].swapaxes(-1, -2).reshape(*batch, first * rows)
        start = start @ self.factor[: first * rows, : first * rows].T
        white[..., 1 : first + 1] = start.reshape(*batch, first, rows).swapaxes(-1, -2)
        if samples > order:
            for lag, weights in enumerate(np.split(self.factor[-rows:], order + 1, axis=1)):
                white[..., order + 1 :] += weights @ mixed[..., lag : samples - order + lag]
        return white


def _cross_spectra(noise: Sequence[FloatArray], size: int, band: np.ndarray) -> np.ndarray:
    """Give Welch's (bins, channels, channels) of the differences, with artifacts weighted down."""
    taper = signal.get_window("hann", size)
    taper /= np.linalg.norm(taper)

    def transform(stretch: FloatArray) -> np.ndarray:
        segments = sliding_window_view(np.diff(stretch), size, axis=-1)[:, :: max(1, size // 2)]
        return np.fft.rfft(segments * taper).transpose(2, 0, 1)

    loudness = [(np.abs(transform(each)[band]) ** 2).sum(axis=(0, 1)) for each in noise]
    every = np.concatenate(loudness)
    usual = float(np.median(every)) or 1.0
    pairs = zip(noise, loudness, strict=True)
    total = sum(scatter(transform(x) / np.sqrt(np.maximum(loud / usual, 1))) for x, loud in pairs)
    return np.asarray(total) / len(every)
