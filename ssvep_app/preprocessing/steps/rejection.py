"""Steps that find bad channels, artifacts and spikes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings
from ssvep_app.preprocessing import artifacts
from ssvep_app.preprocessing.artifacts import UNITS, Criterion
from ssvep_app.preprocessing.quality import assess_channels
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.steps.base import Step
from ssvep_app.preprocessing.windows import sample_span, to_samples


class BadChannel(Settings):
    """A channel that failed the check."""

    channel: str
    status: Literal["flat", "noisy"]
    reason: str


class CheckChannels(Step):
    """Marks flat and noisy channels, so that later steps learn nothing from them."""

    step: Literal["check_channels"] = "check_channels"
    ratio: float = Field(default=6.0, gt=1, description="Noisy above this times the others")
    limit: float | None = Field(default=None, gt=0, description="Noisy above this, µV RMS")
    learned: tuple[BadChannel, ...] | None = None

    kinds: ClassVar[tuple[str, ...]] = ("eeg",)

    @property
    def causal(self) -> bool:
        return True

    @property
    def needs_fit(self) -> bool:
        return self.learned is None

    def fit(self, signals: Signals) -> Self:
        rows = self.rows(signals)
        verdicts = assess_channels(
            signals.take(rows), signals.sfreq, ratio=self.ratio, limit=self.limit
        )
        learned = tuple(
            BadChannel(channel=name, status=verdict.status, reason=verdict.reason)
            for name, verdict in zip(signals.names(rows), verdicts, strict=True)
            if verdict.status in ("flat", "noisy")
        )
        return self.model_copy(update={"learned": learned})

    def apply(self, signals: Signals) -> Signals:
        found = signals.names(signals.rows(bad.channel for bad in self._fitted(self.learned)))
        return replace(signals, bad=tuple(dict.fromkeys(signals.bad + found)))

    def describe(self, signals: Signals) -> str:
        return f"Check channels: {len(self.learned or ())} bad"

    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"Channel {bad.channel} is {bad.status}: {bad.reason}." for bad in self.learned or ()
        )


class Limits(Settings):
    """The thresholds that percentiles came to."""

    amplitude: float | None = None
    slew: float | None = None
    variance: float | None = None


class Reject(Step):
    """Marks the windows in which a good channel passes a threshold. No sample changes.

    A threshold is a number, or a percentile of the windows such as "99%".
    """

    step: Literal["reject"] = "reject"
    amplitude: float | str | None = Field(default=None, description="µV from the window's mean")
    slew: float | str | None = Field(default=None, description="µV/ms")
    variance: float | str | None = Field(default=None, description="µV²")
    window: float = Field(default=1.0, gt=0, description="Seconds")
    overlap: float = Field(default=0.5, ge=0, le=0.9, description="Share of a window")
    learned: Limits | None = None

    kinds: ClassVar[tuple[str, ...]] = ("eeg",)

    @field_validator("amplitude", "slew", "variance")
    @classmethod
    def _is_threshold(cls, value: Any) -> Any:
        if isinstance(value, str):
            number = value.removesuffix("%").strip()
            valid = value.endswith("%") and number.replace(".", "", 1).isdecimal()
            valid = valid and 50 <= float(number) <= 100
        else:
            valid = value is None or value > 0
        if not valid:
            raise ValueError('give a number above 0, or a percentile from "50%" to "100%"')
        return value

    @model_validator(mode="after")
    def _has_criterion(self) -> Self:
        if not self._asked:
            raise ValueError('give amplitude, slew or variance, such as amplitude = "99%"')
        return self

    @property
    def needs_fit(self) -> bool:
        return self.learned is None and any(isinstance(v, str) for v in self._asked.values())

    def fit(self, signals: Signals) -> Self:
        limits = {}
        for criterion, asked in self._asked.items():
            if isinstance(asked, str):
                values = np.concatenate([each[2] for each in self._measure(criterion, signals)])
                limits[criterion] = float(np.percentile(values, float(asked[:-1])))
        return self.model_copy(update={"learned": Limits(**limits)})

    def thresholds(self) -> dict[Criterion, float]:
        """Give each threshold in force as a number."""
        return {
            criterion: self._fitted(getattr(self.learned, criterion, None))
            if isinstance(asked, str)
            else asked
            for criterion, asked in self._asked.items()
        }

    def apply(self, signals: Signals) -> Signals:
        rejected = np.zeros(signals.samples, bool)
        for criterion, threshold in self.thresholds().items():
            for starts, size, values in self._measure(criterion, signals):
                for start in starts[values > threshold]:
                    rejected[start : start + size] = True
        if signals.rejected is not None:
            rejected |= signals.rejected
        return replace(signals, rejected=rejected)

    def describe(self, signals: Signals) -> str:
        limits = [
            f"{criterion} {threshold:.4g} {UNITS[criterion]}"
            + (f" ({asked})" if isinstance(asked := self._asked[criterion], str) else "")
            for criterion, threshold in self.thresholds().items()
        ]
        return f"Reject {self.window:g} s windows above {' or '.join(limits)}"

    @property
    def _asked(self) -> dict[Criterion, float | str]:
        return {name: getattr(self, name) for name in UNITS if getattr(self, name) is not None}

    def _measure(
        self, criterion: Criterion, signals: Signals
    ) -> Iterator[tuple[IntArray, int, FloatArray]]:
        """Yield each stretch's window starts, window size and values."""
        rows = signals.good(self.rows(signals))
        if not rows:
            raise SsvepError("Every EEG channel is flat or noisy. Check the recording.")
        data = signals.take(rows)
        for stretch in signals.stretches():
            length = stretch.stop - stretch.start
            size = min(length, max(2, to_samples(self.window, signals.sfreq)))
            hop = max(1, round(size * (1 - self.overlap)))
            starts = stretch.start + artifacts.window_starts(length, size, hop)
            yield starts, size, artifacts.measure(criterion, data, signals.sfreq, starts, size)


class Despike(Step):
    """Replaces samples above a threshold by the median of their neighbours."""

    step: Literal["despike"] = "despike"
    threshold: float = Field(gt=0, description="Absolute value, µV")
    start: float = Field(default=0.0, ge=0, description="Seconds")
    stop: float | None = Field(default=None, gt=0, description="Seconds; by default the end")

    @property
    def timed(self) -> bool:
        """Whether it works on one stretch of one recording."""
        return self.start > 0 or self.stop is not None

    def apply(self, signals: Signals) -> Signals:
        first, last = sample_span(self.start, self.stop, signals.sfreq, signals.samples)
        rows = self.rows(signals)
        cleaned = [
            artifacts.remove_spikes(row, self.threshold, first=first, last=last)
            for row in signals.take(rows)
        ]
        return signals.put(rows, np.array(cleaned))

    def describe(self, signals: Signals) -> str:
        stop = self.stop or signals.samples / signals.sfreq
        where = f" in {self.start:g}–{stop:g} s" if self.timed else ""
        return f"Remove spikes above {self.threshold:g} µV{where}"
