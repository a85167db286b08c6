"""What a simulated head shows without flicker: 1/f noise, alpha, blinks and mains hum."""

import re
import zlib
from collections.abc import Sequence

import numpy as np
from scipy import signal

from ssvep_app.base.arrays import FloatArray

_ROWS = {"i": -0.8, "o": 0, "po": 1, "p": 2, "cp": 3, "tp": 3, "c": 4, "t": 4}
_ROWS |= {"fc": 5, "ft": 5, "f": 6, "af": 7, "fp": 8}
_LABEL = re.compile(rf"\b({'|'.join(_ROWS)})(z|\d\d?)\b")

_DENSITY_AT_1_HZ = 20.0  # µV²/Hz
_POLES = (0.5, 3.0, 18.0, 108.0)  # Hz; with a zero midway between each two, power falls as 1/f
_CORRELATION_LENGTH = 4.0  # electrode rows
_REFERENCE_SHARE = (0.25, 0.6)  # of the noise power: the reference's own, which all channels share
_BLINKS_A_SECOND = 0.2
_BLINK_SECONDS = 0.3


def background_density(frequency: float) -> float:
    """Give a channel's 1/f power at a frequency, in µV²/Hz."""
    return _DENSITY_AT_1_HZ / frequency


def scalp_positions(channels: Sequence[str]) -> FloatArray:
    """Place channels on a flat scalp, as (channels, 2), in electrode rows right of and before Oz.

    A name that is not of the 10-10 system gets a place of its own over the back of the head.
    """
    return np.array([_position(name) for name in channels])


def _position(name: str) -> tuple[float, float]:
    found = _LABEL.search(name.lower())
    if found is None:
        x, y = np.random.default_rng(zlib.crc32(name.encode())).uniform((-2, 0), (2, 2))
        return x, y
    column = 0 if found[2] == "z" else int(found[2])
    side = -1 if column % 2 else 1
    return side * np.sqrt((column + 1) // 2), _ROWS[found[1]]


def scalp_field(positions: FloatArray, centre: Sequence[float], reach: float) -> FloatArray:
    """Give each channel's share, up to 1, of a source that lies under `centre`."""
    return 1 / (1 + ((positions - centre) ** 2).sum(axis=-1) / reach**2)


class Background:
    """Resting EEG in µV. It is made a second at a time, so no sample depends on the chunking."""

    def __init__(
        self, seed: int, sfreq: float, positions: FloatArray, mains: float, visit: int = 1
    ) -> None:
        traits = np.random.default_rng([seed, 1])
        self._random = np.random.default_rng([seed, 2, visit - 1])
        self._sfreq, self._mains = sfreq, mains
        self._block = max(1, round(sfreq))
        self._made = 0

        self.alpha_frequency = float(traits.uniform(8.8, 11.5))
        self._alpha_filter = _resonator(self.alpha_frequency, traits.uniform(0.8, 2.0), sfreq)
        self._alpha_state = np.zeros((1, 2, 2))
        self._alpha_fields = traits.lognormal(np.log(3.2), 0.6) * np.array(
            [scalp_field(positions, (side, traits.uniform(0.3, 1.5)), 2.5) for side in (-1, 1)]
        )

        count = len(positions)
        self._pink_filter = _pink_filter(sfreq)
        self._pink_state = np.zeros((len(self._pink_filter), count, 2))
        distance = np.linalg.norm(positions[:, np.newaxis] - positions, axis=-1)
        common = traits.uniform(*_REFERENCE_SHARE)
        local = 0.99 * np.exp(-distance / _CORRELATION_LENGTH) + 0.01 * np.eye(count)
        self._mixing = np.linalg.cholesky(common + (1 - common) * local)

        # The reference lies near the eyes, so that a blink shows inverted at the back.
        self._blink_field = 170 * scalp_field(positions, (0, 8.5), 2.0) - 30
        self._blink = signal.windows.hann(max(3, round(_BLINK_SECONDS * sfreq)))
        self._blink_tail = np.zeros(len(self._blink))
        self._hum = traits.uniform(1, 6) * traits.lognormal(0, 0.3, count) * (mains < sfreq / 2)
        self._offsets = traits.normal(0, 40, count)

        self._rest, self._alpha = np.empty((count, 0)), np.empty((count, 0))

    def read(self, samples: int) -> tuple[FloatArray, FloatArray]:
        """Give the next samples in two parts that add up: all but alpha, and alpha."""
        missing = samples - self._rest.shape[1]
        if missing > 0:
            rest, alpha = zip(
                *(self._make() for _ in range(-(-missing // self._block))), strict=True
            )
            self._rest = np.hstack([self._rest, *rest])
            self._alpha = np.hstack([self._alpha, *alpha])
        parts = self._rest[:, :samples], self._alpha[:, :samples]
        self._rest, self._alpha = self._rest[:, samples:], self._alpha[:, samples:]
        return parts

    def _make(self) -> tuple[FloatArray, FloatArray]:
        white = self._random.standard_normal((len(self._mixing) + 2, self._block))
        pink, self._pink_state = signal.sosfilt(self._pink_filter, white[2:], zi=self._pink_state)
        alpha, self._alpha_state = signal.sosfilt(
            self._alpha_filter, white[:2], zi=self._alpha_state
        )
        times = (self._made + np.arange(self._block)) / self._sfreq
        self._made += self._block
        rest = self._mixing @ pink + self._offsets[:, np.newaxis]
        rest += np.outer(self._hum, np.sin(2 * np.pi * self._mains * times))
        rest += np.outer(self._blink_field, self._blinks())
        return rest, self._alpha_fields.T @ alpha

    def _blinks(self) -> FloatArray:
        course = np.concatenate([self._blink_tail, np.zeros(self._block)])
        if self._random.random() < _BLINKS_A_SECOND:
            start = self._random.integers(self._block)
            course[start : start + len(self._blink)] += self._random.uniform(0.6, 1.2) * self._blink
        self._blink_tail = course[self._block :]
        return course[: self._block]


def _pink_filter(sfreq: float) -> FloatArray:
    """Design the filter that gives unit white noise the spectrum of `background_density`."""
    poles = np.array(_POLES)
    zeros = np.sqrt(poles[1:] * poles[:-1])
    sos = signal.zpk2sos(*(np.exp(-2 * np.pi * each / sfreq) for each in (zeros, poles)), 1.0)
    anchor = min(15.0, sfreq / 4)
    gain = abs(signal.sosfreqz(sos, [anchor], fs=sfreq)[1][0])
    sos[0, :3] *= np.sqrt(background_density(anchor) * sfreq / 2) / gain
    return sos


def _resonator(frequency: float, width: float, sfreq: float) -> FloatArray:
    """Design the filter that turns unit white noise into a waxing and waning rhythm of RMS 1."""
    radius = np.exp(-np.pi * width / sfreq)
    a1, a2 = -2 * radius * np.cos(2 * np.pi * frequency / sfreq), radius**2
    variance = (1 + a2) / ((1 - a2) * ((1 + a2) ** 2 - a1**2))
    return np.array([[variance**-0.5, 0, 0, 1, a1, a2]])
