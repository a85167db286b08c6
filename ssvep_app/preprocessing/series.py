"""Single signals and spectra: aligning two of them, subtracting them, and finding peaks."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing.resampling import resample
from ssvep_app.preprocessing.spectra import Taper, amplitude_phase, welch

Quantity = Literal["amplitude", "phase", "power"]
UNITS: dict[Quantity, str] = {"amplitude": "µV", "phase": "°", "power": "µV²/Hz"}


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Samples of one channel."""

    name: str
    values: FloatArray
    sfreq: float

    @property
    def axis(self) -> FloatArray:
        """Seconds from its first sample."""
        return np.arange(len(self.values)) / self.sfreq


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Values at evenly spaced frequencies, from 0 Hz on."""

    name: str
    values: FloatArray
    axis: FloatArray
    quantity: Quantity

    def between(self, low: float, high: float) -> "Spectrum":
        """Keep a band, edges included."""
        inside = (self.axis >= low) & (self.axis <= high)
        return replace(self, values=self.values[inside], axis=self.axis[inside])

    def peak(self) -> tuple[float, float] | None:
        """Give the frequency and the value that is furthest from 0. A phase has no peak."""
        if self.quantity == "phase" or not len(self.values):
            return None
        index = np.abs(self.values).argmax()
        return float(self.axis[index]), float(self.values[index])


@dataclass(frozen=True)
class SpectrumSettings:
    """How a signal becomes a spectrum. `segment` is Welch's, in seconds."""

    quantity: Quantity = "amplitude"
    taper: Taper = "rectangular"
    segment: float = 2.0

    def of(self, series: TimeSeries | Spectrum) -> Spectrum:
        """Give the spectrum of a signal; a spectrum stays as it is."""
        if isinstance(series, Spectrum):
            return series
        if self.quantity == "power":
            axis, values = welch(
                series.values, series.sfreq, segment=self.segment, taper=self.taper
            )
        else:
            axis, amplitude, phase = amplitude_phase(series.values, series.sfreq, taper=self.taper)
            values = amplitude if self.quantity == "amplitude" else phase
        return Spectrum(series.name, values, axis, self.quantity)


def align_signals(
    first: TimeSeries, second: TimeSeries
) -> tuple[TimeSeries, TimeSeries, list[str]]:
    """Bring two signals to the lower rate and the shorter length, and say what that took."""
    notes, rate = [], min(first.sfreq, second.sfreq)
    if first.sfreq != second.sfreq:
        faster = max(first, second, key=lambda each: each.sfreq)
        notes.append(f"{faster.name} was resampled from {faster.sfreq:g} to {rate:g} Hz.")
    one, other = (resample(each.values, each.sfreq, rate) for each in (first, second))
    length = min(len(one), len(other))
    if length < 3:
        raise SsvepError(
            f"{first.name} and {second.name} have only {length} samples in common at {rate:g} Hz. "
            "Set the markers further apart."
        )
    if len(one) != len(other):
        notes.append(f"The lengths differ, so the first {length / rate:g} s of each were taken.")
    return (
        TimeSeries(first.name, one[:length], rate),
        TimeSeries(second.name, other[:length], rate),
        notes,
    )


def align_spectra(
    first: TimeSeries | Spectrum, second: TimeSeries | Spectrum, settings: SpectrumSettings
) -> tuple[Spectrum, Spectrum, list[str]]:
    """Bring two spectra, or the spectra of signals, onto the same frequencies."""
    notes: list[str] = []
    if isinstance(first, TimeSeries) and isinstance(second, TimeSeries):
        first, second, notes = align_signals(first, second)
    one, other = settings.of(first), settings.of(second)
    if one.quantity != other.quantity:
        raise SsvepError(
            f"{one.name} is a spectrum of {one.quantity} and {other.name} one of {other.quantity}, "
            "so their units differ. Choose two of a kind."
        )
    steps = one.axis[1], other.axis[1]
    if not np.isclose(*steps, rtol=1e-9):
        if one.quantity != "power":
            raise SsvepError(
                f"The bins of {one.name} are {steps[0]:.4g} Hz apart and those of {other.name} "
                f"{steps[1]:.4g} Hz, and {one.quantity} cannot be interpolated between bins. "
                "Use stretches of one length, or Welch's power."
            )
        notes.append(f"The finer spectrum was interpolated to bins of {max(steps):.4g} Hz.")
    highest = min(one.axis[-1], other.axis[-1])
    if not np.isclose(one.axis[-1], other.axis[-1], atol=max(steps)):
        notes.append(f"Only the frequencies up to {highest:g} Hz are in both.")
    axis = (one if steps[0] >= steps[1] else other).between(0, highest).axis
    one, other = (
        replace(each, axis=axis, values=np.interp(axis, each.axis, each.values))
        for each in (one, other)
    )
    return one, other, notes


def subtract_signals(first: TimeSeries, second: TimeSeries) -> tuple[TimeSeries, list[str]]:
    """Align and subtract."""
    one, other, notes = align_signals(first, second)
    return TimeSeries(f"{one.name} - {other.name}", one.values - other.values, one.sfreq), notes


def subtract_spectra(
    first: TimeSeries | Spectrum, second: TimeSeries | Spectrum, settings: SpectrumSettings
) -> tuple[Spectrum, list[str]]:
    """Align and subtract. A difference of phases is wrapped into ±180°."""
    one, other, notes = align_spectra(first, second, settings)
    values = one.values - other.values
    if one.quantity == "phase":
        values = (values + 180) % 360 - 180
    return replace(one, name=f"{one.name} - {other.name}", values=values), notes
