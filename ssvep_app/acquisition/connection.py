"""One connection to an LSL stream of any kind."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from ssvep_app.acquisition.description import Description
from ssvep_app.acquisition.streams import Stream
from ssvep_app.base.errors import SsvepError

_PULL = 1024
_SAME_CLOCK = 0.05  # seconds


class StreamLost(SsvepError):
    """The stream's outlet is gone."""


class Connection:
    """An open inlet of any kind of stream. LSL neither alters its stamps nor hides its loss."""

    def __init__(self, stream: Stream, timeout: float) -> None:
        self.stream = stream
        self.lost, self.is_local = False, stream.host == socket.gethostname()
        self.inlet = pylsl.StreamInlet(stream.handle, recover=False, as_numpy=True)
        with _answering(stream):
            self.description = Description.read(self.inlet.info(timeout))
            self._shares_clock = self.description.fast_forwarded
            self._correction = 0.0 if self._shares_clock else self.inlet.time_correction(timeout)
            self.inlet.open_stream(timeout)
        # On one computer the true correction is 0, and an estimate only adds its error.
        if self.is_local and abs(self._correction) < _SAME_CLOCK:
            self._shares_clock, self._correction = True, 0.0

    def correction(self) -> float:
        """Give LSL's newest estimate of how far the source's computer is behind ours."""
        if not self._shares_clock:
            with suppress(LostError, LslTimeout):
                self._correction = self.inlet.time_correction(0.0)
        return self._correction

    def has_samples(self) -> bool:
        """Tell whether samples wait to be taken."""
        return not self.lost and self.inlet.samples_available() > 0

    def drain(self, timeout: float, most: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
        """Take all that has come, as (samples, channels) and stamps, waiting only for the first."""
        parts: list[tuple[np.ndarray, np.ndarray]] = []
        try:
            parts.append(self.inlet.pull_chunk(timeout, _PULL, min_samples=1))
            while len(parts[-1][1]) == _PULL and len(parts) * _PULL < most:
                parts.append(self.inlet.pull_chunk(0.0, _PULL))
        except LostError as error:
            self.lost = True
            if not parts:
                raise StreamLost(
                    f'The stream "{self.stream.name}" is lost. Check the amplifier and its program.'
                ) from error
        values, stamps = zip(*parts, strict=True)
        return np.concatenate(values), np.concatenate(stamps)

    def close(self) -> None:
        """Let the outlet know that we have left."""
        self.inlet.close_stream()


def describe_stream(stream: Stream, timeout: float) -> Description:
    """Read a stream's description without starting its flow."""
    with _answering(stream):
        return Description.read(pylsl.StreamInlet(stream.handle, recover=False).info(timeout))


@contextmanager
def _answering(stream: Stream) -> Iterator[None]:
    """Turn LSL's errors on opening a stream into ours."""
    try:
        yield
    except (LostError, LslTimeout) as error:
        raise StreamLost(
            f'The stream "{stream.name}" is listed, but does not answer. Let LSL '
            "through the firewall of both computers, and restart the stream's program."
        ) from error
