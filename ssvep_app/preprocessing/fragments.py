"""The filtering and windowing of one baseline or trial, the same live and offline."""

from functools import cache

import numpy as np
from pydantic import Field
from scipy import signal

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.settings import Settings
from ssvep_app.preprocessing.windows import sliding_windows

_HIGHEST_EDGE = 0.98  # of half the sampling rate


class FragmentSettings(Settings):
    """The `[filter]` table of a protocol. The defaults are the published method."""

    band: tuple[float, float] = Field(default=(4.0, 60.0), description="Pass band, Hz")
    band_order: int = Field(
        default=8, ge=1, le=16, description="Butterworth order of the band-pass"
    )
    mains_width: float = Field(
        default=10.0, gt=0, description="Width of the stopped mains band, Hz"
    )
    mains_order: int = Field(
        default=4, ge=1, le=16, description="Butterworth order of the band-stop"
    )
    window: float = Field(default=2.048, gt=0, description="Length of a window, seconds")
    step: float = Field(
        default=0.256, gt=0, description="From one window's start to the next, seconds"
    )

    def pass_band(self, sfreq: float) -> tuple[float, float]:
        """Give the pass band, pulled under half the rate."""
        return self.band[0], min(self.band[1], _HIGHEST_EDGE * sfreq / 2)

    def mains_band(self, mains: float) -> tuple[float, float]:
        """Give the stopped band. Its edges belong to it."""
        return mains - self.mains_width / 2, mains + self.mains_width / 2

    def passes(self, frequency: float, sfreq: float, mains: float) -> bool:
        """Tell whether a harmonic is usable: not in the mains band, above the band or aliased."""
        low, high = self.mains_band(mains)
        return frequency <= self.band[1] and frequency < sfreq / 2 and not low <= frequency <= high


def filter_fragment(
    data: FloatArray, sfreq: float, mains: float, settings: FragmentSettings
) -> FloatArray:
    """Remove the mean, stop the mains and band-pass one fragment, forward and backward."""
    filtered = data - data.mean(axis=-1, keepdims=True, dtype=np.float64)
    for sos in _design(sfreq, mains, settings):
        filtered = signal.sosfiltfilt(sos, filtered)
    return filtered


def fragment_windows(filtered: FloatArray, sfreq: float, settings: FragmentSettings) -> FloatArray:
    """View a filtered fragment as (windows, channels, samples)."""
    return sliding_windows(filtered, sfreq, settings.window, settings.step)


@cache
def _design(sfreq: float, mains: float, settings: FragmentSettings) -> list[FloatArray]:
    low, high = settings.mains_band(mains)
    high = min(high, _HIGHEST_EDGE * sfreq / 2)
    stages = [(settings.mains_order, (low, high), "bandstop")] if low < high else []
    stages.append((settings.band_order, settings.pass_band(sfreq), "bandpass"))
    return [signal.butter(*stage, fs=sfreq, output="sos") for stage in stages]
