"""A continuous recording, as every reader gives it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ssvep_app.base.arrays import FloatArray

ChannelKind = Literal["eeg", "eog", "ecg", "emg", "trigger", "light", "counter", "other"]
VOLTAGE_KINDS: tuple[ChannelKind, ...] = ("eeg", "eog", "ecg", "emg")
SHORT_GAP = 0.01  # seconds


@dataclass(frozen=True)
class Marker:
    """An annotation or a trigger. `onset` is its sample index over the rate: gaps take no time."""

    onset: float
    text: str
    duration: float = 0.0
    code: str | None = None
    """A second name, where the file has both a text and a number."""


@dataclass(frozen=True)
class Gap:
    """`duration` seconds went unrecorded just before the sample with index `sample`.

    A break of unknown length has the duration 0.
    """

    sample: int
    duration: float

    @property
    def breaks(self) -> bool:
        """Whether it is more than the sample or two that a radio link drops now and then."""
        return not 0 < self.duration <= SHORT_GAP


@dataclass(frozen=True, eq=False)
class Recording:
    """Signals at one rate, as (channels, samples), with voltages in µV."""

    data: FloatArray
    sfreq: float
    channels: tuple[str, ...]
    kinds: tuple[ChannelKind, ...]
    markers: tuple[Marker, ...] = ()
    gaps: tuple[Gap, ...] = ()
    mains: float | None = None
    notes: tuple[str, ...] = ()
    """What the reader had to do or to assume, in words for the user."""
    simulated: bool = False
    filled: tuple[tuple[int, int], ...] = ()
    """Stretches (first sample, one past the last) where missing values were interpolated."""

    @property
    def duration(self) -> float:
        """Seconds of samples, gaps not counted."""
        return self.data.shape[-1] / self.sfreq

    def indices(self, kind: ChannelKind) -> list[int]:
        """Give the rows of the channels of one kind."""
        return [row for row, each in enumerate(self.kinds) if each == kind]

    def pick(self, rows: Sequence[int]) -> "Recording":
        """Keep these channels, in this order."""
        if list(rows) == list(range(len(self.channels))):
            return self
        return replace(
            self,
            data=self.data[list(rows)],
            channels=tuple(self.channels[row] for row in rows),
            kinds=tuple(self.kinds[row] for row in rows),
        )


def count_markers(markers: Sequence[Marker]) -> dict[str, int]:
    """Count the markers of each text, the commonest first."""
    return dict(Counter(marker.text for marker in markers).most_common())
