"""How samples fit into EDF and BDF: each channel's range, and the length of a record."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

import numpy as np

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.recording import VOLTAGE_KINDS, ChannelKind, Recording
from ssvep_app.recordings.units import typical_amplitude

COARSEST_STEP = 0.1  # µV
TICKS = 100_000  # a record lasts a whole number of these to the second
_STEPS_PER_AMPLITUDE = 50
_FIELD = 8  # characters of a number in the header
_LARGEST = 1e29
_WHOLE = ("trigger", "counter")
_LONGEST_RECORD = 60  # seconds


@dataclass(frozen=True)
class ChannelRange:
    """A channel's physical range as the header spells it, and the integers at its two ends."""

    low: str
    high: str
    digital_low: int
    digital_high: int

    @property
    def step(self) -> float:
        """The distance between neighbouring values."""
        return (float(self.high) - float(self.low)) / (self.digital_high - self.digital_low)

    def digitize(self, values: FloatArray) -> IntArray:
        """Round values to the nearest stored integer."""
        steps = np.rint((values.astype(np.float64) - float(self.low)) / self.step)
        return steps.astype(np.int32) + self.digital_low


def fit_scale(values: FloatArray, bits: int, step: float | None = None) -> ChannelRange:
    """Cover `values` with no clipping: on the grid of `step` if that fits, else in full range."""
    low, high = float(values.min()), float(values.max())
    if not -_LARGEST < low <= high < _LARGEST:
        raise SsvepError("EDF and BDF cannot hold missing or infinite values. Fill or cut them.")
    bottom, top = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    if step is not None:
        grid = Fraction(step).limit_denominator(10**6)
        first = math.floor(low / grid.numerator) * grid.numerator
        last = max(math.ceil(high / grid.numerator) * grid.numerator, first + grid.numerator)
        steps = int((last - first) / grid)
        if steps <= top - bottom and max(len(str(first)), len(str(last))) <= _FIELD:
            return ChannelRange(str(first), str(last), -((steps + 1) // 2), steps // 2)
    if high - low < 1 / _LARGEST:
        high = low + 1
    return ChannelRange(_spell(low, ROUND_FLOOR), _spell(high, ROUND_CEILING), bottom, top)


def fit_scales(recording: Recording, bits: int, step: float | None) -> list[ChannelRange]:
    """Fit every channel. Only voltages lie on the grid of `step`, and whole codes stay whole."""
    return [
        fit_scale(row, bits, _own_step(row, kind, step))
        for row, kind in zip(recording.data, recording.kinds, strict=True)
    ]


def _own_step(row: FloatArray, kind: ChannelKind, step: float | None) -> float | None:
    if kind in VOLTAGE_KINDS:
        return step
    return 1.0 if (row == row.round()).all() else None


def needs_bdf(recording: Recording, step: float | None = None) -> bool:
    """Tell whether 16 bits would miss `step`, or leave steps over 0.1 µV or coarse for the signal.

    The last test keeps the resolution of uncalibrated data, whose amplitudes may be tiny. A
    sensor has its own range, which 16 bits serve.
    """
    scales = fit_scales(recording, 16, step)
    for row, kind, scale in zip(recording.data, recording.kinds, scales, strict=True):
        if kind not in VOLTAGE_KINDS:
            coarse = kind in _WHOLE and scale.step > 1
        elif step is not None:
            coarse = not math.isclose(scale.step, step, rel_tol=1e-12)
        else:
            coarse = scale.step > COARSEST_STEP or blurs(scale, row)
        if coarse:
            return True
    return False


def blurs(scale: ChannelRange, values: FloatArray) -> bool:
    """Tell whether a scale's steps are coarse beside the channel's own amplitude."""
    return 0 < typical_amplitude(values) < _STEPS_PER_AMPLITUDE * scale.step


def fit_record(sfreq: float, samples: int, *, fewest: int = 1) -> tuple[int, int]:
    """Choose the samples and the ticks of a record, for a file of at least `fewest` records.

    The rate comes first, then a length that needs no padding, then one near a second.
    """
    counts = np.arange(1, max(2, math.floor(min(_LONGEST_RECORD * sfreq, 100_000)) + 1))
    ticks = np.rint(counts / sfreq * TICKS)
    usable = (ticks >= TICKS / 1000) & (ticks <= _LONGEST_RECORD * TICKS)
    usable &= np.ceil(samples / counts) >= fewest
    if not usable.any():
        raise SsvepError(
            f"EDF cannot hold {samples} samples at {sfreq:g} Hz with their markers. Use CSV."
        )
    counts, ticks = counts[usable], ticks[usable]
    error = np.abs(counts / (ticks / TICKS) / sfreq - 1)
    distance = np.abs(np.log10(ticks / TICKS))
    padded = (samples % counts != 0) | (distance > 1)
    best = np.lexsort((distance, padded, np.where(error == 0, 0, error.clip(1e-9))))[0]
    return int(counts[best]), int(ticks[best])


def _spell(value: float, rounding: str) -> str:
    """Write a number in a header field, rounded outwards and as finely as the field allows."""
    if abs(value) < 1 / _LARGEST:
        return "0"
    for digits in range(_FIELD, 0, -1):
        rounded = Context(prec=digits, rounding=rounding).normalize(Decimal(repr(value)))
        for text in (f"{rounded:f}", f"{rounded:E}"):
            if len(text) <= _FIELD:
                return text
    raise SsvepError(f"EDF cannot hold the value {value:g}. Check the unit.")
