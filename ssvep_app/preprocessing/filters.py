"""IIR filters in second-order sections: their design, and zero-phase and causal filtering."""

from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import signal

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing.autoregression import extrapolate
from ssvep_app.preprocessing.checks import require_band, require_finite

Response = Literal["lowpass", "highpass", "bandpass", "bandstop"]

HIGHEST_EDGE = 0.98
"""How far up an edge goes when it is pulled under half the rate, as a share of that."""

RHYTHMS = {
    "delta": (0.5, 4.0),
    "theta": (4.0, 7.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 100.0),
}

_RUNG_OUT = 1e-4
_MODEL_SECONDS = 2.0
_LONGEST_PAD_SECONDS = 120.0


@lru_cache(maxsize=512)
def butterworth(
    sfreq: float, response: Response, edges: tuple[float, ...], order: int
) -> FloatArray:
    """Design a Butterworth filter. `order` counts as in SciPy, where a band has twice the poles."""
    require_band(sfreq, *edges)
    return signal.butter(order, np.squeeze(edges), response, fs=sfreq, output="sos")


def notch(sfreq: float, frequency: float, quality: float) -> FloatArray:
    """Design a second-order notch that is `frequency / quality` wide at −3 dB."""
    require_band(sfreq, frequency)
    return np.concatenate(signal.iirnotch(frequency, quality, fs=sfreq))[np.newaxis]


def band_pass(
    data: FloatArray, sfreq: float, low: float, high: float, *, order: int = 4
) -> FloatArray:
    """Butterworth band-pass the last axis, forward and backward."""
    require_finite(data, sfreq)
    return zero_phase(butterworth(sfreq, "bandpass", (low, high), order), data)


def zero_phase(sos: FloatArray, data: FloatArray) -> FloatArray:
    """Filter the last axis forward and backward, with short mirrored ends.

    The result is that of SciPy's `sosfiltfilt`, which on a live window spends most of its time
    finding the filter's steady state anew.
    """
    require_length(sos, data.shape[-1])
    first_order = min((sos[:, 2] == 0).sum(), (sos[:, 5] == 0).sum())
    pad = 3 * (2 * len(sos) + 1 - first_order)
    before = 2 * data[..., :1] - data[..., pad:0:-1]
    after = 2 * data[..., -1:] - data[..., -2 : -pad - 2 : -1]
    return _there_and_back(sos, np.concatenate([before, data, after], axis=-1))[..., pad:-pad]


def zero_phase_continued(sos: FloatArray, rows: FloatArray, sfreq: float) -> FloatArray:
    """Filter (rows, samples) forward and backward, with no burst at the ends.

    Each end is continued by linear prediction for as long as the filter rings. A mirrored end
    has a step or a kink in it, and a narrow or low filter turns that into a burst.
    """
    length = rows.shape[-1]
    pad = min(_ringing(sos), round(_LONGEST_PAD_SECONDS * sfreq))
    known = min(length, max(64, round(_MODEL_SECONDS * sfreq)))
    order = max(1, min(int(np.clip(sfreq / 8, 16, 64)), known // 3))
    ends = np.concatenate([rows[:, :known][:, ::-1], rows[:, -known:]])
    before, after = np.split(extrapolate(ends, pad, order), 2)
    filtered = np.empty(rows.shape)
    for index, row in enumerate(rows):  # one row at a time needs no second copy of them all
        padded = np.concatenate([before[index, ::-1], row, after[index]])
        filtered[index] = _there_and_back(sos, padded)[pad:-pad]
    return filtered


def require_length(sos: FloatArray, samples: int) -> None:
    """Refuse a signal that is too short to be filtered forward and backward."""
    needed = 3 * (2 * len(sos) + 1) + 1
    if samples < needed:
        raise SsvepError(
            f"A signal of {samples} samples is shorter than the filter, which needs {needed}. "
            "Use a longer signal or a lower order."
        )


class CausalFilter:
    """Filters (channels, samples) chunks, and gives the same output however they are cut.

    It starts as if the first sample had always been there, so an offset makes no transient.
    """

    def __init__(self, sos: FloatArray) -> None:
        self._sos = sos
        self._dc_gain = np.prod(sos[:, :3].sum(axis=1) / sos[:, 3:].sum(axis=1))
        self._first: FloatArray | None = None
        self._state = np.empty(0)

    def __call__(self, chunk: FloatArray) -> FloatArray:
        """Filter the next chunk."""
        if chunk.shape[-1] == 0:
            return chunk
        if self._first is None:
            self._first = chunk[..., :1].astype(np.float64)
            self._state = np.zeros((len(self._sos), *chunk.shape[:-1], 2))
        filtered, self._state = signal.sosfilt(self._sos, chunk - self._first, zi=self._state)
        return filtered + self._dc_gain * self._first


def group_delay(sos: FloatArray, frequencies: FloatArray, sfreq: float) -> FloatArray:
    """Give the delay of a causal filter at each frequency, in seconds."""
    step = 1e-4
    _, below = signal.freqz_sos(sos, frequencies - step, fs=sfreq)
    _, above = signal.freqz_sos(sos, frequencies + step, fs=sfreq)
    return np.angle(below * above.conj()) / (2 * np.pi * 2 * step)


def gain(sos: FloatArray, frequencies: FloatArray, sfreq: float) -> FloatArray:
    """Give the amplitude gain of one pass at each frequency."""
    return np.abs(signal.freqz_sos(sos, frequencies, fs=sfreq)[1])


def _there_and_back(sos: FloatArray, data: FloatArray) -> FloatArray:
    steady = _steady_state(sos.astype(np.float64).tobytes())
    steady = steady.reshape(len(sos), *[1] * (data.ndim - 1), 2)
    for _ in range(2):
        data = signal.sosfilt(sos, data, zi=steady * data[..., :1])[0][..., ::-1]
    return data


@lru_cache(maxsize=512)
def _steady_state(sections: bytes) -> FloatArray:
    return signal.sosfilt_zi(np.frombuffer(sections).reshape(-1, 6))


def _ringing(sos: FloatArray) -> int:
    """Count the samples until the slowest pole has died away."""
    radius = max(np.abs(np.roots(section[3:])).max(initial=0.5) for section in sos)
    return int(np.log(_RUNG_OUT) / np.log(min(radius, 1 - 1e-9))) + 1
