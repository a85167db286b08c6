"""A continuous recording, as every reader gives it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from ssvep_app.base.arrays import FloatArray

ChannelKind = Literal["eeg", "eog", "ecg", "emg", "trigger", "light", "counter", "other"]
VOLTAGE_KINDS: tuple[ChannelKind, ...] = ("eeg", "eog", "ecg", "emg")
SHORT_GAP = 0.01  # seconds


@dataclass(frozen=True)
class Marker:
    """An annotation or a trigger.

    Attributes
    ----------
    onset : float
        Seconds: its sample's index over the rate, so gaps take no time.
    text : str
        What it says, or its code as text.
    duration : float
        Seconds. 0 where it has no length.
    code : str or None
        A second name, where the file has both a text and a number.
    fields : tuple of (str, str)
        The other cells of its row in a table of events, each with its column's name.
    """

    onset: float
    text: str
    duration: float = 0.0
    code: str | None = None
    fields: tuple[tuple[str, str], ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Gap:
    """Time that went unrecorded.

    Attributes
    ----------
    sample : int
        The index of the first sample after it.
    duration : float
        Seconds. 0 for a break of unknown length.
    """

    sample: int
    duration: float

    @property
    def breaks(self) -> bool:
        """Whether it is more than the sample or two that a radio link drops now and then."""
        return not 0 < self.duration <= SHORT_GAP


@dataclass(frozen=True, eq=False)
class Recording:
    """Signals at one rate, with their markers.

    Attributes
    ----------
    data : ndarray
        (channels, samples), with voltages in µV.
    sfreq : float
        The sampling rate in Hz.
    channels : tuple of str
        The channels' names.
    kinds : tuple of str
        What each holds: "eeg", "eog", "ecg", "emg", "trigger", "light" (a light sensor),
        "counter" (of samples) or "other".
    markers : tuple of Marker
        In time order.
    gaps : tuple of Gap
        Where samples are missing.
    mains : float or None
        The mains frequency in Hz, where the file states it.
    notes : tuple of str
        What the reader had to do or to assume, in words for the user.
    simulated : bool
        The participant is simulated.
    filled : tuple of (int, int)
        Where missing values were interpolated: the first sample, and one past the last.
    rests : tuple of Marker
        The stretches in which a column of labels is at its resting value, such as 0. An event
        map may name that value.
    """

    data: FloatArray
    sfreq: float
    channels: tuple[str, ...]
    kinds: tuple[ChannelKind, ...]
    markers: tuple[Marker, ...] = ()
    gaps: tuple[Gap, ...] = ()
    mains: float | None = None
    notes: tuple[str, ...] = ()
    simulated: bool = False
    filled: tuple[tuple[int, int], ...] = ()
    rests: tuple[Marker, ...] = ()

    @property
    def duration(self) -> float:
        """Seconds of samples, gaps not counted."""
        return self.data.shape[-1] / self.sfreq

    def indices(self, kind: ChannelKind) -> list[int]:
        """Find the channels of one kind.

        Parameters
        ----------
        kind : str
            One of the words in `kinds`, such as "eeg".

        Returns
        -------
        list of int
            Their rows in `data`.
        """
        return [row for row, each in enumerate(self.kinds) if each == kind]

    def pick(self, rows: Sequence[int]) -> "Recording":
        """Keep some channels.

        Parameters
        ----------
        rows : sequence of int
            Their rows in `data`, in the order that they are to have.

        Returns
        -------
        Recording
            The recording with just those channels.
        """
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
