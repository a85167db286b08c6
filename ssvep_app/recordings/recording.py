"""A continuous recording, as every reader gives it."""

from dataclasses import dataclass
from typing import Literal

from ssvep_app.base.arrays import FloatArray

ChannelKind = Literal["eeg", "eog", "ecg", "emg", "trigger", "other"]


@dataclass(frozen=True)
class Marker:
    """An annotation or a trigger. `onset` is its sample index over the rate: gaps take no time."""

    onset: float
    text: str
    duration: float = 0.0


@dataclass(frozen=True)
class Gap:
    """`duration` seconds went unrecorded just before the sample with index `sample`."""

    sample: int
    duration: float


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

    @property
    def duration(self) -> float:
        """Seconds of samples, gaps not counted."""
        return self.data.shape[-1] / self.sfreq
