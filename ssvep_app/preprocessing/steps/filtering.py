"""Steps that filter."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import signal

from ssvep_app.base.arrays import FloatArray
from ssvep_app.preprocessing import filters
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.steps.base import Processor, Step, joined


class Detrend(Step):
    """Removes the offset, or the offset and a linear drift."""

    step: Literal["detrend"] = "detrend"
    kind: Literal["constant", "linear"] = "linear"

    def apply(self, signals: Signals) -> Signals:
        rows = self.rows(signals)
        data = signals.take(rows)
        detrended = np.empty(data.shape)
        for stretch in signals.stretches():
            for source, target in zip(data[:, stretch], detrended[:, stretch], strict=True):
                target[:] = signal.detrend(source, type=self.kind)
        return signals.put(rows, detrended)

    def describe(self, signals: Signals) -> str:
        return "Remove offset and drift" if self.kind == "linear" else "Remove offset"


class Filter(Step):
    """An IIR filter, run forward and backward or forward only."""

    phase: Literal["zero", "causal"] = "zero"

    @property
    def causal(self) -> bool:
        return self.phase == "causal"

    def sections(self, signals: Signals) -> FloatArray:
        """Design it, as second-order sections."""
        raise NotImplementedError

    def apply(self, signals: Signals) -> Signals:
        if self.causal:
            return super().apply(signals)
        sos, rows = self.sections(signals), self.rows(signals)
        filters.require_length(sos, signals.samples)
        data = signals.take(rows)
        parts = [
            filters.zero_phase_continued(sos, data[:, stretch], signals.sfreq)
            for stretch in signals.stretches()
        ]
        return signals.put(rows, joined(parts))

    def processor(self, signals: Signals) -> Processor:
        return filters.CausalFilter(self.sections(signals))

    @property
    def _phase(self) -> str:
        return "causal" if self.causal else "zero-phase"


class Notch(Filter):
    """Cuts out the mains."""

    step: Literal["notch"] = "notch"
    frequency: float | None = Field(default=None, gt=0, description="Hz; by default the mains")
    quality: float = Field(default=30.0, ge=1, description="The frequency over the width")
    harmonics: int = Field(
        default=1, ge=1, le=40, description="Multiples to cut, where they are under half the rate"
    )

    def sections(self, signals: Signals) -> FloatArray:
        return np.concatenate(
            [filters.notch(signals.sfreq, each, self.quality) for each in self._notches(signals)]
        )

    def describe(self, signals: Signals) -> str:
        places = ", ".join(f"{each:g}" for each in self._notches(signals))
        return f"Notch {places} Hz, Q {self.quality:g}, {self._phase}"

    def _notches(self, signals: Signals) -> list[float]:
        first = self.frequency or signals.mains
        higher = (first * multiple for multiple in range(2, self.harmonics + 1))
        return [first, *(each for each in higher if each < signals.sfreq / 2)]


class _Butterworth(Filter):
    order: int = Field(default=4, ge=1, le=16, description="As SciPy's butter counts it")

    def describe(self, signals: Signals) -> str:
        name = f"{self.step[:-4]}-{self.step[-4:]}".capitalize()
        edges = "–".join(f"{edge:g}" for edge in self._edges)
        return f"{name} {edges} Hz, Butterworth order {self.order}, {self._phase}"

    def sections(self, signals: Signals) -> FloatArray:
        return filters.butterworth(signals.sfreq, self.step, self._edges, self.order)

    @property
    def _edges(self) -> tuple[float, ...]:
        raise NotImplementedError


class Cutoff(_Butterworth):
    """A Butterworth filter with one edge."""

    step: Literal["highpass", "lowpass"] = "highpass"
    frequency: float = Field(gt=0, description="Hz")

    @property
    def _edges(self) -> tuple[float, ...]:
        return (self.frequency,)


class BandFilter(_Butterworth):
    """A Butterworth filter with two edges."""

    step: Literal["bandpass", "bandstop"] = "bandpass"
    low: float = Field(gt=0, description="Hz")
    high: float = Field(gt=0, description="Hz")

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.low >= self.high:
            raise ValueError(f"low ({self.low:g} Hz) must be under high ({self.high:g} Hz)")
        return self

    @property
    def _edges(self) -> tuple[float, ...]:
        return self.low, self.high
