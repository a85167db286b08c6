"""Consecutive samples of a stream, with all that is known of their times."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.recordings.channels import counts_up

_COUNTED = 1000  # samples that show whether a channel counts


@dataclass(frozen=True, eq=False)
class Samples:
    """`data` is (channels, samples) in µV; the other arrays have one time for each sample."""

    data: FloatArray
    stamps: FloatArray
    """As the source sent them, on its clock."""
    corrections: FloatArray
    """What LSL says to add to a stamp, to get from the source's computer to ours."""
    arrivals: FloatArray
    """When we took the sample from the inlet, on our clock."""
    counter: FloatArray | None = None
    """The amplifier's own count of its samples, where it sends one. It may wrap round."""

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, part: slice) -> "Samples":
        arrays = (getattr(self, field.name) for field in fields(self))
        return Samples(*(each[..., part] for each in arrays if each is not None))

    def counted_by(self, kinds: Sequence[str]) -> "Samples":
        """Take the counter from the rows of `data`, whose kinds are `kinds`, if it is there."""
        row = counter_row(kinds, self.data)
        return self if row is None else replace(self, counter=self.data[row])

    @classmethod
    def empty(cls, n_channels: int) -> "Samples":
        """Make a set of no samples."""
        return cls(np.empty((n_channels, 0)), np.empty(0), np.empty(0), np.empty(0))

    @classmethod
    def join(cls, parts: Sequence["Samples"]) -> "Samples":
        """Put parts end to end."""
        arrays = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        whole = (each for each in arrays if all(part is not None for part in each))
        return cls(*(np.concatenate(each, axis=-1) for each in whole))


def counter_row(kinds: Sequence[str], data: FloatArray) -> int | None:
    """Find the row that counts samples. A counter of packets or of seconds is of no use."""
    rows = (row for row, kind in enumerate(kinds) if kind == "counter")
    return next((row for row in rows if counts_up(data[row, :_COUNTED])), None)
