"""Steps that change which samples or channels there are."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing.resampling import resample
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.steps.base import Step, joined
from ssvep_app.preprocessing.windows import sample_span


class Crop(Step):
    """Keeps a stretch. Time then counts from its start."""

    step: Literal["crop"] = "crop"
    channels: None = None
    start: float = Field(default=0.0, ge=0, description="Seconds")
    stop: float | None = Field(default=None, gt=0, description="Seconds; by default the end")

    whole_recording: ClassVar[bool] = True

    def apply(self, signals: Signals) -> Signals:
        return signals.cut(*sample_span(self.start, self.stop, signals.sfreq, signals.samples))

    def describe(self, signals: Signals) -> str:
        return f"Crop to {self.start:g}–{self.stop or signals.samples / signals.sfreq:g} s"


class Pick(Step):
    """Keeps some channels."""

    step: Literal["pick"] = "pick"
    channels: tuple[str, ...] = Field(min_length=1)

    whole_recording: ClassVar[bool] = True

    def apply(self, signals: Signals) -> Signals:
        rows = self.rows(signals)
        kinds = tuple(signals.kinds[row] for row in rows)
        return replace(signals, data=signals.data[rows], channels=signals.names(rows), kinds=kinds)

    def describe(self, signals: Signals) -> str:
        return f"Keep {', '.join(self.channels)}"


class Resample(Step):
    """Changes the rate. Channels that hold no voltage take their nearest sample."""

    step: Literal["resample"] = "resample"
    channels: None = None
    sfreq: float = Field(gt=0, description="The new rate, Hz")

    whole_recording: ClassVar[bool] = True

    def apply(self, signals: Signals) -> Signals:
        if self.sfreq > 20 * signals.sfreq:
            raise SsvepError(
                f"{self.sfreq:g} Hz is over 20 times the rate of {signals.sfreq:g} Hz. "
                "Resample to a lower rate."
            )
        rows = self.rows(signals)
        voltages = signals.take(rows)
        parts, nearest = [], []
        for stretch in signals.stretches():
            parts.append(resample(voltages[:, stretch], signals.sfreq, self.sfreq))
            places = np.rint(np.arange(parts[-1].shape[1]) * signals.sfreq / self.sfreq)
            nearest.append(np.minimum(stretch.start + places.astype(int), stretch.stop - 1))
        sources = np.concatenate(nearest)
        return replace(
            signals,
            data=signals.data[:, sources],
            sfreq=self.sfreq,
            breaks=tuple(np.cumsum([len(each) for each in nearest[:-1]], dtype=int).tolist()),
            rejected=None if signals.rejected is None else signals.rejected[sources],
        ).put(rows, joined(parts))

    def describe(self, signals: Signals) -> str:
        return f"Resample from {signals.sfreq:g} to {self.sfreq:g} Hz"
