"""Features of trials, for a classical classifier."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Self

import numpy as np
import pywt
from sklearn.base import BaseEstimator, TransformerMixin

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing.autoregression import burg
from ssvep_app.preprocessing.checks import require_band, require_finite
from ssvep_app.preprocessing.spectra import band_power, decibels, spectrogram, welch

Band = tuple[float, float]
Named = dict[str, FloatArray]
"""From a feature's name to its (trials, channels) values."""

_SUB_BAND_WIDTH = 4.0
_SEGMENT = 1.0
_AR_ORDER = 6
_WAVELET = "db4"
_FEWEST_SAMPLES = 16


def _sub_bands(band: Band) -> list[Band]:
    count = max(1, round((band[1] - band[0]) / _SUB_BAND_WIDTH))
    return list(pairwise(np.linspace(*band, count + 1).round(1).tolist()))


def _band_powers(trials: FloatArray, sfreq: float, band: Band) -> Named:
    frequencies, density = welch(trials, sfreq, segment=_SEGMENT)
    return {
        f"power {low:g}–{high:g} Hz": decibels(band_power(frequencies, density, low, high))
        for low, high in _sub_bands(band)
    }


def _short_time(trials: FloatArray, sfreq: float, band: Band) -> Named:
    segment = min(_SEGMENT, trials.shape[-1] / sfreq)
    frequencies, times, density = spectrogram(trials, sfreq, segment=segment, step=segment / 2)
    return {
        f"power {low:g}–{high:g} Hz at {time:.3g} s": decibels(
            band_power(frequencies, density[..., index], low, high)
        )
        for low, high in _sub_bands(band)
        for index, time in enumerate(times)
    }


def _wavelet(trials: FloatArray, sfreq: float, band: Band) -> Named:
    """Give the energy of each level of details that overlaps the band."""
    energies, rest, high = {}, trials, sfreq / 2
    while high > band[0] and rest.shape[-1] >= _FEWEST_SAMPLES:
        rest, details = pywt.dwt(rest, _WAVELET)
        if high / 2 < band[1]:
            energies[f"wavelet {high / 2:.3g}–{high:.3g} Hz"] = decibels((details**2).mean(axis=-1))
        high /= 2
    return energies


def _autoregressive(trials: FloatArray, sfreq: float, band: Band) -> Named:
    weights = burg(trials - trials.mean(axis=-1, keepdims=True), _AR_ORDER)
    return {f"AR {lag + 1}": weights[..., lag] for lag in range(_AR_ORDER)}


def _moment(trials: FloatArray, order: int) -> FloatArray:
    """Give a standardized moment, which is 0 for a flat channel."""
    spread = trials.std(axis=-1, keepdims=True)
    centred = trials - trials.mean(axis=-1, keepdims=True)
    return ((centred / np.where(spread > 0, spread, 1)) ** order).mean(axis=-1)


KINDS: dict[str, Callable[[FloatArray, float, Band], Named]] = {
    "bandpower": _band_powers,
    "stft": _short_time,
    "wavelet": _wavelet,
    "ar": _autoregressive,
    "variance": lambda trials, *_: {"variance": decibels(trials.var(axis=-1))},
    "skewness": lambda trials, *_: {"skewness": _moment(trials, 3)},
    "kurtosis": lambda trials, *_: {"kurtosis": _moment(trials, 4) - 3},
}


def extract_features(
    trials: FloatArray, sfreq: float, kinds: Sequence[str], band: Band
) -> tuple[FloatArray, list[tuple[int, str]]]:
    """Turn (trials, channels, samples) into (trials, features), with each one's row and name.

    Powers, energies and the variance are in decibels, which brings them near a normal law.
    """
    if not kinds or not set(kinds) <= set(KINDS):
        raise SsvepError(
            f'"{", ".join(kinds)}" is no list of features. Choose among {", ".join(KINDS)}.'
        )
    if trials.ndim != 3 or trials.shape[-1] < _FEWEST_SAMPLES:
        raise SsvepError(
            f"Features need (trials, channels, samples) with {_FEWEST_SAMPLES} samples or more, "
            f"not {trials.shape}. Use a longer interval."
        )
    require_band(sfreq, *band)
    require_finite(trials, sfreq)
    named: Named = {}
    for kind in kinds:
        named |= KINDS[kind](trials, sfreq, band)
    if not named:
        raise SsvepError("The trials are too short for a wavelet in this band. Use longer ones.")
    names = [(row, name) for name in named for row in range(trials.shape[1])]
    return np.concatenate(list(named.values()), axis=1), names


class Features(TransformerMixin, BaseEstimator):
    """A scikit-learn step from (trials, channels, samples) in µV to (trials, features).

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    kinds : sequence of str
        Any of "bandpower" (the default), "stft", "wavelet", "ar", "variance", "skewness" and
        "kurtosis". Powers, energies and the variance are in dB.
    band : (float, float)
        The band in Hz; 8 to 30 by default.
    """

    def __init__(
        self, sfreq: float, kinds: Sequence[str] = ("bandpower",), band: Band = (8.0, 30.0)
    ) -> None:
        self.sfreq = sfreq
        self.kinds = kinds
        self.band = band

    def fit(self, trials: FloatArray, labels: object = None) -> Self:
        """Note each feature's channel row and name in `names_`."""
        _, self.names_ = extract_features(trials[:1], self.sfreq, self.kinds, self.band)
        return self

    def transform(self, trials: FloatArray) -> FloatArray:
        """Give (trials, features)."""
        return extract_features(trials, self.sfreq, self.kinds, self.band)[0]
