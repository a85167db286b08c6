"""Telling a sensor from EEG by its samples, where its label says that it is EEG."""

from collections.abc import Sequence

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.preprocessing.spectra import band_power, welch

_BAND = (2.0, 45.0)  # Hz
# Times the background. docs/measurements/recording.md has what real responses reach.
_PURE, _PURE_IF_SHORT = 25.0, 50.0
_SHORT = 3.0  # seconds
_FEWEST = 32  # samples


def find_sensors(
    data: FloatArray, sfreq: float, frequencies: Sequence[float] = ()
) -> dict[int, str]:
    """Find the rows of a trial that cannot be EEG, each with what shows it.

    `frequencies` flickered in the trial.
    """
    if data.shape[-1] < _FEWEST:
        return {}
    data = np.nan_to_num(data)
    found = {row: "it counts samples" for row, values in enumerate(data) if _is_ramp(values)}
    pure = _PURE_IF_SHORT if data.shape[-1] < _SHORT * sfreq else _PURE
    for frequency in frequencies:
        for row in np.flatnonzero(flicker_purity(data, sfreq, frequency) > pure).tolist():
            found.setdefault(row, f"it copies the {frequency:g} Hz flicker, as a light sensor does")
    return found


def flicker_purity(data: FloatArray, sfreq: float, frequency: float) -> FloatArray:
    """Give each row's power at `frequency` over that of its whole background.

    The background's level is a quantile, which a light's harmonics and images do not raise.
    """
    bins, density = welch(data, sfreq, segment=data.shape[-1] / sfreq)
    reach = 2 * bins[1]  # of the taper
    line = band_power(bins, density, frequency - reach, frequency + reach)
    inside = (bins >= _BAND[0]) & (bins <= max(_BAND[1], frequency + reach))
    level = np.quantile(density[:, inside], 0.6, axis=-1) * inside.sum() * bins[1]
    # A flat row has only rounding error, and a steady drift leaks into every bin.
    swings = line > 1e-3 * band_power(bins, density, _BAND[0], sfreq / 2)
    return np.where(swings & (np.ptp(data, axis=-1) > 0), line / (level + 1e-300), 0.0)


def _is_ramp(values: FloatArray) -> bool:
    """Tell a count in any unit. It may wrap, and skip lost samples."""
    steps = np.diff(values)
    step = np.median(steps)
    return bool(step > 0 and np.mean(np.abs(steps - step) <= 0.01 * step) > 0.9)
