"""The planted truth of a simulated participant: how strongly each frequency is answered."""

from collections.abc import Iterable

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.preprocessing.fragments import FragmentSettings
from ssvep_app.simulation.background import background_density

HARMONICS = np.arange(1, 4)

# In dB. docs/simulation.md compares the people that these give with real ones.
_LEVEL, _LEVEL_SPREAD = 3.0, 2.0
_PEAK_HEIGHT = (5.0, 9.0)
_RIPPLE = 1.8
_HARMONIC_LEVELS, _HARMONIC_SPREADS = (0.0, -3.0, -9.0), (1.0, 3.0, 2.0)

_RIPPLE_PERIODS = np.array([7.0, 11.0, 19.0])  # Hz
_FILTER = FragmentSettings()


class ResponseCurve:
    """A smooth personal curve for each harmonic: a preferred band, with ripples on it."""

    def __init__(self, seed: int, sfreq: float, mains: float, responsiveness: float) -> None:
        traits = np.random.default_rng([seed, 3])
        self._sfreq, self._mains, self._responsiveness = sfreq, mains, responsiveness
        self._levels = traits.normal(_LEVEL, _LEVEL_SPREAD) + traits.normal(
            _HARMONIC_LEVELS, _HARMONIC_SPREADS
        )
        self._peak, self._width = traits.uniform(10, 23), traits.uniform(2.5, 5.5)
        self._height = traits.uniform(*_PEAK_HEIGHT)
        shape = (len(HARMONICS), len(_RIPPLE_PERIODS))
        self._ripples = traits.normal(0, _RIPPLE * np.sqrt(2 / shape[1]), shape)
        self._ripple_phases = traits.uniform(0, 2 * np.pi, shape)

    def snr(self, frequency: float) -> FloatArray:
        """Give each harmonic's power over that of the 1/f background in a window's Fourier bin."""
        peak = self._height * np.exp(-0.5 * ((frequency - self._peak) / self._width) ** 2)
        ripples = self._ripples * np.sin(
            2 * np.pi * frequency / _RIPPLE_PERIODS + self._ripple_phases
        )
        power = 10 ** ((self._levels + peak + ripples.sum(axis=1)) / 10)
        return self._responsiveness**2 * power * (HARMONICS * frequency < self._sfreq / 2)

    def amplitudes(self, frequency: float) -> FloatArray:
        """Give each harmonic's amplitude, in µV, right over its source."""
        density = np.array([background_density(each) for each in HARMONICS * frequency])
        return np.sqrt(2 * self.snr(frequency) * density / _FILTER.window)

    def strength(self, frequency: float) -> float:
        """Give the true response in dB: `snr`, summed over the harmonics that the filter passes."""
        passed = [_FILTER.passes(each, self._sfreq, self._mains) for each in HARMONICS * frequency]
        return float(10 * np.log10(max(self.snr(frequency)[passed].sum(), 1e-10)))

    def best(self, frequencies: Iterable[float], count: int) -> tuple[float, ...]:
        """Give the `count` frequencies with the strongest true response, strongest first."""
        return tuple(sorted(frequencies, key=self.strength, reverse=True)[:count])
