"""What every step is: frozen settings that know how to apply themselves."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings
from ssvep_app.preprocessing.signals import VOLTAGES, Signals

Processor = Callable[[FloatArray], FloatArray]
"""Turns the next chunk of a step's `rows` into their new values, keeping its state in between."""


class Step(Settings):
    """A step. A causal one gives a `processor`, and `apply` runs that; the others give `apply`."""

    step: str
    channels: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="The channels that it works on"
    )

    kinds: ClassVar[tuple[str, ...]] = VOLTAGES
    """The kinds of channel that it works on where `channels` names none."""
    whole_recording: ClassVar[bool] = False
    """Whether it changes the shape, and so cannot run on a trial."""

    @property
    def causal(self) -> bool:
        """Whether it uses only the past, once it is fitted."""
        return False

    @property
    def needs_fit(self) -> bool:
        """Whether it has yet to learn from data."""
        return False

    @property
    def fixed(self) -> bool:
        """Whether it works with no fit and with no channel names."""
        return self.channels is None and not self.needs_fit

    def rows(self, signals: Signals) -> list[int]:
        """Give the rows that it works on."""
        rows = signals.rows(self.channels) if self.channels else signals.rows_of(*self.kinds)
        if not rows:
            raise SsvepError(
                f'The step "{self.step}" found no EEG channel among {", ".join(signals.channels)}. '
                'Name the channels that it should work on with channels = ["…"].'
            )
        return list(dict.fromkeys(rows))

    def fit(self, signals: Signals) -> Self:
        """Give the step with what it learned from `signals` written into it."""
        return self

    def forget(self) -> Self:
        """Give the step as it was before `fit`."""
        return self.model_copy(update={"learned": None}) if hasattr(self, "learned") else self

    def apply(self, signals: Signals) -> Signals:
        """Run on a whole signal. A causal step starts afresh after each break."""
        rows = self.rows(signals)
        data = signals.take(rows)
        parts = [self.processor(signals)(data[:, stretch]) for stretch in signals.stretches()]
        return signals.put(rows, joined(parts))

    def processor(self, signals: Signals) -> Processor:
        """Start on a stream that is laid out as `signals`."""
        return lambda chunk: chunk

    def describe(self, signals: Signals) -> str:
        """Say what it does to `signals`, with its exact settings."""
        raise NotImplementedError

    def warnings(self) -> tuple[str, ...]:
        """Say what the user should know about its fit."""
        return ()

    def _fitted(self, learned: Any) -> Any:
        """Give `learned`, which must be there."""
        if learned is None:
            raise SsvepError(f'The step "{self.step}" is not fitted. Fit the pipeline first.')
        return learned


def joined(parts: list[FloatArray]) -> FloatArray:
    """Join stretches in time, with no copy where there is one."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
