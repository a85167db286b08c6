"""Offering samples as an amplifier's program does."""

import uuid
from collections.abc import Sequence

import pylsl

from ssvep_app.acquisition.description import Description
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError


def describe_eeg(channels: Sequence[str], **facts: float | bool | None) -> Description:
    """Describe EEG channels in µV. `facts` are further fields of `Description`."""
    count = len(channels)
    return Description(tuple(channels), ("microvolts",) * count, ("EEG",) * count, **facts)  # type: ignore[arg-type]


class EegOutlet:
    """An EEG stream of 64-bit numbers, so that what is read is exactly what was sent."""

    def __init__(self, name: str, sfreq: float, description: Description) -> None:
        if not name.strip():
            raise SsvepError("A stream needs a name. Give one with --stream NAME.")
        self.name = name
        count = len(description.labels)
        info = pylsl.StreamInfo(name, "EEG", count, sfreq, pylsl.cf_double64, uuid.uuid4().hex)
        description.write(info)
        self._outlet: pylsl.StreamOutlet | None = pylsl.StreamOutlet(info)

    def wait_for_listener(self, timeout: float) -> bool:
        """Tell whether anyone listens."""
        return self._outlet is not None and self._outlet.wait_for_consumers(timeout)

    def send(self, data: FloatArray, stamps: FloatArray) -> None:
        """Send (channels, samples), with a stamp for each sample."""
        if self._outlet is not None and len(stamps):
            self._outlet.push_chunk(data.T, stamps.tolist())

    def close(self) -> None:
        """Withdraw the stream."""
        self._outlet = None
