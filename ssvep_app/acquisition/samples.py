"""Consecutive samples of a stream, with all that is known of their times."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ssvep_app.base.arrays import FloatArray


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

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, part: slice) -> "Samples":
        return Samples(*(getattr(self, field.name)[..., part] for field in fields(self)))

    @classmethod
    def empty(cls, n_channels: int) -> "Samples":
        """Make a stretch of no samples."""
        return cls(np.empty((n_channels, 0)), np.empty(0), np.empty(0), np.empty(0))

    @classmethod
    def join(cls, parts: Sequence["Samples"]) -> "Samples":
        """Put stretches end to end."""
        return cls(
            *(
                np.concatenate([getattr(part, field.name) for part in parts], axis=-1)
                for field in fields(cls)
            )
        )
