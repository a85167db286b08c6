"""A person's response to each light, in whitened EEG, and the likelihoods that follow from it.

The EEG is taken to be a response plus noise that `Whitening` makes white. Where the response is
locked to the onset, it is a known waveform with an unknown gain. Where it is not, each harmonic has
a known pattern on the scalp and an unknown phase. `response_fit` learns all of it.
"""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.decoders.whitening import Whitening

BLOCK = 0.125
"""Seconds of signal that are summed together, and that an artifact can silence."""
SETTLED = 0.25
"""Seconds after the onset at which the steady response has half its size."""

UNWATCHED = 0.25
"""The `unwatched` of a person in whom it was not measured."""

_RISE = 0.4  # seconds that it takes to build up
_ENOUGH_RATE = 240.0
_POWER_TRUST = 0.5  # EEG has narrow bursts, which the likelihood of its power does not allow for
_GAIN_SPREAD = 0.3  # of the response's size, from one moment to another


@dataclass(frozen=True, eq=False)
class ResponseModel:
    """Arrays have the axes (frequencies, harmonics, ...). A harmonic that is not used is 0."""

    sfreq: float
    """Of the EEG that it takes. It works at `rate`."""
    whitening: Whitening
    hertz: FloatArray
    """Each harmonic's frequency by the amplifier's clock, which may differ from the light's."""
    filters: np.ndarray
    """(..., sources, rows), complex. Each source has a noise power of 1."""
    strengths: FloatArray
    """(..., sources): the SNR that a source gains in a second of response."""
    amplitudes: np.ndarray
    """(..., rows), complex, for a light that starts at phase 0. All 0 if nothing is locked."""
    matched: np.ndarray
    """`amplitudes` divided by the noise that is left at each harmonic."""
    transients: FloatArray
    """(frequencies, rows, samples): what the steady response lacks just after the onset."""
    variance: float
    """Of the whitened noise, at the response's frequencies and in its directions."""

    unwatched: float = 0.0
    """The response to a light that flickers beside the gaze, as a share of that to the same light
    when it is looked at. 0 where it could not be measured."""

    @property
    def decimation(self) -> int:
        """How many samples of the EEG make one of the model."""
        return decimation(self.sfreq)

    @property
    def rate(self) -> float:
        """Samples a second of the whitened signal."""
        return self.sfreq / self.decimation

    @property
    def block(self) -> int:
        """Whitened samples in a block."""
        return max(1, round(BLOCK * self.rate))

    @property
    def channels(self) -> int:
        """The number of EEG channels that it takes."""
        return self.whitening.mixing.shape[1]

    @property
    def locked(self) -> bool:
        """Whether the training trials were locked in phase to their onsets."""
        return bool(self.amplitudes.any())

    def whiten(self, stretch: FloatArray) -> FloatArray:
        """Turn (..., channels, samples) of EEG into (..., rows, samples) at `rate`."""
        return self.whitening(decimate(stretch, self.decimation))

    def whiten_end(self, stretch: FloatArray, samples: int) -> FloatArray:
        """Give the last `samples` of the whitened stretch, with no work on the rest."""
        factor = self.decimation
        needed = min(samples + self.whitening.order + 1, stretch.shape[-1] // factor)
        return self.whiten(stretch[:, -needed * factor :])[:, -samples:]

    def turns(self, phases: FloatArray, seconds: FloatArray) -> np.ndarray:
        """Give each harmonic's phasor at some times after the onset, on a last axis.

        `phases` are the lights' own, as (..., frequencies).
        """
        orders = np.arange(1, self.hertz.shape[1] + 1)
        start = np.exp(1j * np.asarray(phases)[..., None, None] * orders[:, None])
        return start * phasors(self.hertz, seconds)

    def waveforms(self, phases: FloatArray, samples: int) -> FloatArray:
        """Give the whitened (frequencies, rows, samples) that follow an onset."""
        seconds = np.arange(samples) / self.rate
        waves = (self.amplitudes.swapaxes(1, 2) @ self.turns(phases, seconds)).real
        waves = waves * build_up(seconds)
        waves[..., : self.transients.shape[-1]] += self.transients[..., :samples]
        return waves

    def source_likelihood(self, sources: np.ndarray, seconds: float) -> FloatArray:
        """Give each frequency's log likelihood, against noise alone, whatever its phase.

        `sources` are those of Fourier sums that were divided by the root of their length.
        """
        snr = self.strengths * seconds
        each = np.abs(sources) ** 2 * snr / (1 + snr) - np.log1p(snr)
        return _POWER_TRUST * each.sum(axis=(-1, -2))

    def sources(self, sums: np.ndarray) -> np.ndarray:
        """Replace the rows of Fourier sums by each harmonic's sources."""
        return (self.filters @ sums[..., None])[..., 0]

    def save(self, path: Path) -> None:
        """Write the arrays, with no pickle."""
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        whitening = own.pop("whitening")
        np.savez(path, allow_pickle=False, mixing=whitening.mixing, factor=whitening.factor, **own)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read what `save` wrote."""
        with np.load(path, allow_pickle=False) as stored:
            own = dict(stored)
        whitening = Whitening(own.pop("mixing"), own.pop("factor"))
        for name in ("sfreq", "variance", "unwatched"):
            own[name] = float(own[name])
        return cls(whitening=whitening, **own)


def locked_likelihood(match: FloatArray, energy: FloatArray) -> FloatArray:
    """Give the log likelihood, against noise alone, of a known waveform whose gain is near 1.

    `match` is its product with the signal and `energy` that with itself, in noise of power 1.
    """
    doubt = _GAIN_SPREAD**2
    gained = doubt * (match - energy) ** 2 / (1 + doubt * energy) - np.log1p(doubt * energy)
    return match - energy / 2 + gained / 2


def decimation(sfreq: float) -> int:
    """Count the samples that are averaged into one, so that a high rate costs no more time."""
    return max(1, int(sfreq // _ENOUGH_RATE))


def decimate(stretch: FloatArray, factor: int) -> FloatArray:
    """Average runs of samples, from the first on. It needs no sample from outside a run."""
    if factor == 1:
        return stretch
    whole = stretch[..., : stretch.shape[-1] // factor * factor]
    return whole.reshape(*stretch.shape[:-1], -1, factor).mean(axis=-1)


def build_up(seconds: FloatArray) -> FloatArray:
    """Give the share of the steady response that is there at some times after the onset."""
    return np.clip(0.5 + (seconds - SETTLED) / _RISE, 0, 1)


def phasors(hertz: FloatArray, seconds: FloatArray) -> np.ndarray:
    """Give exp(2πi·f·t), with the axes of `hertz` and then those of `seconds`."""
    return np.exp(2j * np.pi * np.multiply.outer(hertz, seconds))


def sums_at(white: FloatArray, hertz: FloatArray, rate: float) -> np.ndarray:
    """Give the Fourier sums of (..., rows, samples) as (..., *hertz.shape, rows)."""
    basis = phasors(-hertz.ravel(), np.arange(white.shape[-1]) / rate).T
    sums = (white @ np.ascontiguousarray(basis).view(float)).view(complex)
    return sums.swapaxes(-1, -2).reshape(*white.shape[:-2], *hertz.shape, white.shape[-2])


def block_sums(
    white: FloatArray, hertz: FloatArray, rate: float, start: float = 0.0
) -> tuple[np.ndarray, FloatArray]:
    """Give each whole block's Fourier sums, and the number of plain samples with as much noise.

    A block that is louder than usual is weighted down. Phases refer to the time 0, and the first
    sample of (rows, samples) is at `start`.
    """
    size = max(1, round(BLOCK * rate))
    count = white.shape[-1] // size
    blocks = white[:, : count * size].reshape(len(white), count, size).swapaxes(0, 1)
    loudness = (blocks**2).mean(axis=(1, 2))
    weights = 1 / np.maximum(loudness, 1)
    sums = sums_at(blocks * weights[:, None, None], hertz, rate)
    shifts = np.moveaxis(phasors(-hertz, start + np.arange(count) * size / rate), -1, 0)
    return sums * shifts[..., None], size * loudness * weights**2 + np.finfo(float).tiny


def unit_power(white: FloatArray) -> FloatArray:
    """Scale each (rows, samples) to the power of the training data, so that gains do not matter."""
    power = (white**2).mean(axis=(-1, -2), keepdims=True)
    return white / np.sqrt(power + np.finfo(float).tiny)
