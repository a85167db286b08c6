"""Steps that change the reference or the scale."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.steps.base import Processor, Step


class AverageReference(Step):
    """Subtracts the mean of the good EEG channels."""

    step: Literal["average_reference"] = "average_reference"

    kinds: ClassVar[tuple[str, ...]] = ("eeg",)

    @property
    def causal(self) -> bool:
        return True

    def processor(self, signals: Signals) -> Processor:
        rows = self.rows(signals)
        good = [rows.index(row) for row in signals.good(rows)]
        if len(good) < 2:
            raise SsvepError(
                f"An average reference needs 2 good channels or more, and has {len(good)}. "
                "Leave the reference as it is."
            )
        return lambda chunk: chunk - chunk[good].mean(axis=0)

    def describe(self, signals: Signals) -> str:
        return f"Average reference of {len(signals.good(self.rows(signals)))} channels"


class Reference(Step):
    """Subtracts one channel, or the mean of several such as the two mastoids, from the EEG."""

    step: Literal["reference"] = "reference"
    to: tuple[str, ...] = Field(min_length=1, description="The new reference")

    kinds: ClassVar[tuple[str, ...]] = ("eeg",)

    @property
    def causal(self) -> bool:
        return True

    @property
    def fixed(self) -> bool:
        return False

    def rows(self, signals: Signals) -> list[int]:
        return list(dict.fromkeys([*super().rows(signals), *signals.rows(self.to)]))

    def processor(self, signals: Signals) -> Processor:
        rows = self.rows(signals)
        reference = [rows.index(row) for row in signals.rows(self.to)]
        changed = np.isin(rows, super().rows(signals))[:, np.newaxis]
        return lambda chunk: chunk - changed * chunk[reference].mean(axis=0)

    def describe(self, signals: Signals) -> str:
        return f"Reference to {' and '.join(self.to)}"


class ChannelScale(Settings):
    """What a z-score learned."""

    channel: str
    mean: float
    deviation: float


class ZScore(Step):
    """Gives each channel a mean of 0 and a standard deviation of 1 on the data it is fitted on."""

    step: Literal["zscore"] = "zscore"
    learned: tuple[ChannelScale, ...] | None = None

    kinds: ClassVar[tuple[str, ...]] = ("eeg",)

    @property
    def causal(self) -> bool:
        return True

    @property
    def needs_fit(self) -> bool:
        return self.learned is None

    def fit(self, signals: Signals) -> Self:
        rows = self.rows(signals)
        data = signals.take_sound(rows)
        deviations = data.std(axis=1)
        # What is left of a flat channel is rounding error, which must not be blown up.
        deviations[deviations <= 1e-9 * max(deviations.max(), 1e-3)] = 1.0
        learned = tuple(
            ChannelScale(channel=name, mean=mean, deviation=deviation)
            for name, mean, deviation in zip(
                signals.names(rows), data.mean(axis=1), deviations, strict=True
            )
        )
        return self.model_copy(update={"learned": learned})

    def processor(self, signals: Signals) -> Processor:
        known = {scale.channel.casefold(): scale for scale in self._fitted(self.learned)}
        names = signals.names(self.rows(signals))
        if unknown := [name for name in names if name.casefold() not in known]:
            raise SsvepError(
                f"The z-score was fitted without {', '.join(unknown)}. "
                "Fit the pipeline on a recording with the same channels."
            )
        scales = [known[name.casefold()] for name in names]
        mean = np.array([[scale.mean] for scale in scales])
        deviation = np.array([[scale.deviation or 1.0] for scale in scales])
        return lambda chunk: (chunk - mean) / deviation

    def describe(self, signals: Signals) -> str:
        return "Z-score"
