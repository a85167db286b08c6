"""What flows through a pipeline: samples, and what the steps need to know about them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from ssvep_app.base.arrays import BoolArray, FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing.checks import require_finite

VOLTAGES = ("eeg", "eog", "ecg", "emg")


@dataclass(frozen=True, eq=False)
class Signals:
    """What a pipeline works on. Steps give a new one, and never write into `data`.

    Attributes
    ----------
    data : ndarray
        (channels, samples) in µV.
    sfreq : float
        The sampling rate in Hz.
    channels, kinds : tuple of str
        Each row's name, and its kind, such as "eeg" or "eog".
    mains : float
        Hz.
    breaks : tuple of int
        The samples that do not follow on from the one before. No filter reaches across them.
    bad : tuple of str
        Channels that take no part in references, fits and rejection.
    rejected : ndarray or None
        For each sample, whether it lies in an artifact.
    start : float
        The seconds that cropping took off the front.
    """

    data: FloatArray
    sfreq: float
    channels: tuple[str, ...]
    kinds: tuple[str, ...]
    mains: float = 50.0
    breaks: tuple[int, ...] = ()
    bad: tuple[str, ...] = ()
    rejected: BoolArray | None = None
    start: float = 0.0

    @classmethod
    def of(
        cls,
        data: FloatArray | Sequence[FloatArray],
        sfreq: float,
        channels: Sequence[str] | None = None,
        *,
        eog: Iterable[str] = (),
        mains: float = 50.0,
    ) -> Self:
        """Wrap an array, or join several with breaks between them.

        Parameters
        ----------
        data : ndarray or sequence of ndarray
            (channels, samples) in µV.
        sfreq : float
            The sampling rate in Hz.
        channels : sequence of str, optional
            The rows' names. By default "1", "2" and so on.
        eog : iterable of str
            The channels that are EOG. The others are EEG.
        mains : float
            Hz; 50 by default.

        Returns
        -------
        Signals
        """
        parts = [data] if isinstance(data, np.ndarray) and data.ndim == 2 else list(data)
        if not parts or any(np.ndim(part) != 2 or len(part) != len(parts[0]) for part in parts):
            raise SsvepError("Give signals as (channels, samples), all with the same channels.")
        names = tuple(channels or map(str, range(1, len(parts[0]) + 1)))
        if len(names) != len(parts[0]):
            raise SsvepError(
                f"The signal has {len(parts[0])} channels, where {len(names)} are expected "
                f"({', '.join(names)}). Give the same channels."
            )
        joined = np.asarray(parts[0] if len(parts) == 1 else np.hstack(parts), dtype=np.float64)
        breaks = tuple(np.cumsum([part.shape[-1] for part in parts[:-1]], dtype=int).tolist())
        return cls(joined, sfreq, names, ("eeg",) * len(names), mains, breaks).with_eog(eog)

    @property
    def samples(self) -> int:
        """The length."""
        return self.data.shape[-1]

    def rows(self, names: Iterable[str]) -> list[int]:
        """Find channels by name, whatever the case."""
        folded = [channel.casefold() for channel in self.channels]
        rows = []
        for name in names:
            if name in self.channels:
                rows.append(self.channels.index(name))
            elif name.casefold() in folded:
                rows.append(folded.index(name.casefold()))
            else:
                raise SsvepError(
                    f'No channel "{name}" in the signal (it has {", ".join(self.channels)}). '
                    "Name one of those in the pipeline."
                )
        return rows

    def rows_of(self, *kinds: str) -> list[int]:
        """Find the channels of some kinds."""
        return [row for row, kind in enumerate(self.kinds) if kind in kinds]

    def good(self, rows: Iterable[int]) -> list[int]:
        """Leave the bad channels out of `rows`."""
        return [row for row in rows if self.channels[row] not in self.bad]

    def names(self, rows: Iterable[int]) -> tuple[str, ...]:
        """Name rows."""
        return tuple(self.channels[row] for row in rows)

    def stretches(self) -> list[slice]:
        """Give the unbroken stretches."""
        edges = (0, *self.breaks, self.samples)
        return [slice(first, last) for first, last in pairwise(edges) if last > first]

    def take(self, rows: list[int]) -> FloatArray:
        """Give some rows to compute on. Missing samples are refused here."""
        data = self.data if rows == list(range(len(self.data))) else self.data[rows]
        require_finite(data, self.sfreq, self.names(rows))
        return data

    def take_sound(self, rows: list[int]) -> FloatArray:
        """Give some rows to learn from: without the rejected samples."""
        if self.rejected is None:
            return self.take(rows)
        if self.rejected.all():
            raise SsvepError(
                "Every sample was rejected, which leaves nothing to fit on. "
                'Raise the thresholds of the "reject" step.'
            )
        return self.take(rows)[:, ~self.rejected]

    def put(self, rows: list[int], values: FloatArray) -> Self:
        """Replace some rows."""
        if rows == list(range(len(self.data))):
            return replace(self, data=values)
        data = self.data.astype(np.float64)
        data[rows] = values
        return replace(self, data=data)

    def cut(self, first: int, last: int) -> Self:
        """Keep the samples from `first` up to `last`."""
        return replace(
            self,
            data=self.data[:, first:last],
            breaks=tuple(at - first for at in self.breaks if first < at < last),
            rejected=None if self.rejected is None else self.rejected[first:last],
            start=self.start + first / self.sfreq,
        )

    def with_eog(self, names: Iterable[str]) -> Self:
        """Declare channels to be EOG."""
        rows = self.rows(names)
        kinds = tuple("eog" if row in rows else kind for row, kind in enumerate(self.kinds))
        return replace(self, kinds=kinds)
