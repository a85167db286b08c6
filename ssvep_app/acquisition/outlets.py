"""Offering streams over LSL."""

import hashlib
import socket
from collections.abc import Callable, Sequence

import pylsl
from pylsl.info import XMLElement

from ssvep_app.acquisition.description import Description
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError

OURS = "ssvep-"
"""Starts the `source_id` of each of our streams."""


def describe_eeg(channels: Sequence[str], **facts: float | bool | None) -> Description:
    """Describe EEG channels in µV. `facts` are further fields of `Description`."""
    count = len(channels)
    return Description(tuple(channels), ("microvolts",) * count, ("EEG",) * count, **facts)  # type: ignore[arg-type]


class Outlet:
    """An LSL stream of ours. Numbers have 64 bits, so that what is read is exactly what was sent.

    `describe` adds to the stream's description.
    """

    def __init__(
        self,
        name: str,
        kind: str,
        description: Description,
        sfreq: float = 0.0,
        describe: Callable[[XMLElement], None] = lambda _: None,
    ) -> None:
        if not name.strip():
            raise SsvepError(
                "A stream needs a name. Give one with --stream NAME.",
                plain="A stream needs a name.",
            )
        self.name = name
        form = pylsl.cf_string if kind == "Markers" else pylsl.cf_double64
        # Other programs' inlets find a restarted stream by its id, and do not read its labels anew.
        identity = repr((socket.gethostname(), name, description.labels, description.units))
        source_id = OURS + hashlib.sha256(identity.encode()).hexdigest()[:16]
        info = pylsl.StreamInfo(name, kind, len(description.labels), sfreq, form, source_id)
        description.write(info)
        describe(info.desc())
        self._outlet: pylsl.StreamOutlet | None = pylsl.StreamOutlet(info)

    def wait_for_listener(self, timeout: float) -> bool:
        """Tell whether anyone listens. LSL keeps nothing for those who join after it is sent."""
        return self._outlet is not None and self._outlet.wait_for_consumers(timeout)

    def push(self, values: Sequence[float | str], stamp: float) -> None:
        """Send one sample. It does not block."""
        if self._outlet is not None:
            self._outlet.push_sample(values, stamp)

    def close(self) -> None:
        """Withdraw the stream."""
        self._outlet = None


class EegOutlet(Outlet):
    """Offers samples as an amplifier's program does."""

    def __init__(self, name: str, sfreq: float, description: Description) -> None:
        super().__init__(name, "EEG", description, sfreq)

    def send(self, data: FloatArray, stamps: FloatArray) -> None:
        """Send (channels, samples), with a stamp for each sample."""
        if self._outlet is not None and len(stamps):
            self._outlet.push_chunk(data.T, stamps.tolist())
