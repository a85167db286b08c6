"""The planted truth of a simulated participant: the strength of each response."""

from collections.abc import Iterable

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.preprocessing.fragments import FragmentSettings
from ssvep_app.simulation.background import background_density, scalp_field

HARMONICS = np.arange(1, 4)

# In dB. docs/measurements/simulation.md compares the people that these give with real ones.
_LEVEL, _LEVEL_SPREAD = 3.0, 2.0
_PEAK_HEIGHT = (5.0, 9.0)
_RIPPLE = 1.8
_HARMONIC_LEVELS, _HARMONIC_SPREADS = (0.0, -3.0, -9.0), (1.0, 3.0, 2.0)
_TRANSIENT_SPREAD = 2.0

_COMMON_PEAK = 1.2  # µV
_FOLLOWING_PEAK = 1.4  # of the steady state's amplitude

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


class OnsetTransient:
    """The response to a flicker's start, which fades as the steady state builds up.

    One part is the same for every light. The other follows the light's first cycles, with phases
    and places on the scalp that differ from those of the steady state.
    """

    SECONDS = 0.5

    def __init__(self, seed: int, positions: FloatArray, responsiveness: float) -> None:
        traits = np.random.default_rng([seed, 10])
        parts = 1 + len(HARMONICS)
        common, following = 10 ** (traits.normal(0, _TRANSIENT_SPREAD, 2) / 20)
        self._common = responsiveness * common * _COMMON_PEAK
        self._following = following * _FOLLOWING_PEAK
        centres = traits.normal((0, 0.4), (0.5, 0.4), (parts, 2))
        self._fields = np.array([scalp_field(positions, centre, 1.8) for centre in centres]).T
        self._phases = traits.uniform(0, 2 * np.pi, (parts, 1))
        self._frequency, self._peak_time = traits.uniform(7, 12), traits.uniform(0.04, 0.08)

    def wave(
        self, since: FloatArray, angles: FloatArray, amplitudes: FloatArray, common: float
    ) -> FloatArray:
        """Give µV as (channels, samples), for seconds `since` the light reached the cortex.

        `angles` (harmonics, samples) and `amplitudes` are those of the light's steady state.
        """
        rise = since / self._peak_time
        envelope = rise * np.exp(1 - rise) * np.clip(1 - (since / self.SECONDS) ** 4, 0, 1)
        waves = np.sin(np.vstack([2 * np.pi * self._frequency * since, angles]) + self._phases)
        peaks = np.hstack([common * self._common, self._following * amplitudes])
        return (self._fields * peaks) @ (envelope * waves)
