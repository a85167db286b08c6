"""Reading EEG from an LSL stream, in µV, with its raw stamps."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from ssvep_app.acquisition.description import (
    ChannelSettings,
    Description,
    choose_channels,
    choose_scale,
)
from ssvep_app.acquisition.samples import Samples
from ssvep_app.acquisition.streams import Stream, find_stream, streams_named
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError

__all__ = ["ChannelSettings", "Connection", "EegInlet", "PullLoop", "StreamLost", "open_inlet"]

_PULL = 1024
_WAIT = 0.05  # seconds
_SAME_CLOCK = 0.05  # seconds
_OPENING = 0.5  # seconds of samples that show the unit


class StreamLost(SsvepError):
    """The stream's outlet is gone."""


class Connection:
    """An open inlet of any kind of stream. LSL neither alters its stamps nor hides its loss."""

    def __init__(self, stream: Stream, timeout: float) -> None:
        self.stream = stream
        self.lost = False
        self.inlet = pylsl.StreamInlet(stream.handle, recover=False, as_numpy=True)
        with answering(stream):
            self.description = Description.read(self.inlet.info(timeout))
            self._shares_clock = self.description.fast_forwarded
            self._correction = 0.0 if self._shares_clock else self.inlet.time_correction(timeout)
            self.inlet.open_stream(timeout)
        # On one computer the true correction is 0, and an estimate only adds its error.
        if stream.host == socket.gethostname() and abs(self._correction) < _SAME_CLOCK:
            self._shares_clock, self._correction = True, 0.0

    def correction(self) -> float:
        """Give LSL's newest estimate of how far the source's computer is behind ours."""
        if not self._shares_clock:
            with suppress(LostError, LslTimeout):
                self._correction = self.inlet.time_correction(0.0)
        return self._correction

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


@contextmanager
def answering(stream: Stream) -> Iterator[None]:
    """Turn LSL's errors on opening a stream into ours."""
    try:
        yield
    except (LostError, LslTimeout) as error:
        raise StreamLost(
            f'The stream "{stream.name}" is on offer, but does not answer. Let LSL '
            "through the firewall of both computers, and restart the stream's program."
        ) from error


class EegInlet:
    """The chosen channels of a stream. `notes` say what had to be assumed."""

    def __init__(self, stream: Stream, settings: ChannelSettings, timeout: float) -> None:
        self.name, self.sfreq = stream.name, stream.sfreq
        self._connection = Connection(stream, timeout)
        self.description = self._connection.description
        source = f'stream "{self.name}"'
        chosen = choose_channels(self.description, settings, source)
        self.channels = tuple(chosen)
        self._columns = list(chosen.values())
        self._scale: FloatArray = np.ones(len(chosen))
        self._waiting: list[Samples] = []
        opening = self._opening(timeout)
        units = [self.description.units[column] for column in self._columns]
        self._scale, notes = choose_scale(units, settings.unit, opening.data, source)
        self.notes = tuple(notes)
        opening.data[:] *= self._scale[:, np.newaxis]
        self._waiting = [opening] if len(opening) else []

    @property
    def simulated(self) -> bool:
        """Whether the stream says that its participant is simulated."""
        return self.description.simulated

    def pull(self, timeout: float = 0.0, *, most: float = np.inf) -> Samples:
        """Take all the samples that have come, or about `most`; wait `timeout` for the first.

        Raises `StreamLost` once the outlet is gone.
        """
        if self._waiting:
            return self._waiting.pop()
        values, stamps = self._connection.drain(timeout, most)
        exact = self.description.fast_forwarded
        return Samples(
            (values[:, self._columns] * self._scale).T,
            stamps,
            np.full(len(stamps), self._connection.correction()),
            stamps if exact else np.full(len(stamps), pylsl.local_clock()),
        )

    def reconnect(self, timeout: float) -> bool:
        """Look once for a new outlet of the same stream, and tell whether we now read from it."""
        old = self._connection
        for stream in streams_named(self.name, timeout):
            if stream.handle.uid() == old.stream.handle.uid() and not old.lost:
                continue
            # Another amplifier of the same make, in the next room, has the same name.
            if stream.host != old.stream.host:
                continue
            try:
                new = Connection(stream, 10 * timeout)
            except StreamLost:
                continue
            if (stream.sfreq, new.description) != (self.sfreq, self.description):
                new.close()
                raise SsvepError(
                    f'The stream "{self.name}" is back with another rate, or other channels or '
                    "units. Set the amplifier as it was."
                )
            old.close()
            self._connection = new
            return True
        return False

    def close(self) -> None:
        """Disconnect."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _opening(self, timeout: float) -> Samples:
        """Read the first moment. A fast-forwarded stream is ours, in µV, and may not flow yet."""
        parts = [Samples.empty(len(self.channels))]
        deadline = time.monotonic() + timeout
        while not self.description.fast_forwarded and sum(map(len, parts)) < _OPENING * self.sfreq:
            if time.monotonic() > deadline:
                raise SsvepError(
                    f'The stream "{self.name}" is on offer, but sent next to no samples in '
                    f"{timeout:g} s. Start the acquisition in the amplifier's program."
                )
            parts.append(self.pull(0.1))
        return Samples.join(parts)


@dataclass
class PullLoop:
    """Yields a stream's samples as they come, and none while it waits, over each new connection.

    A stream that is gone, or silent for `silence` seconds, is looked for. The loop ends when
    nothing has come for `patience` seconds.
    """

    inlet: EegInlet
    silence: float = 2.0
    patience: float = np.inf
    most: float = np.inf
    on_reconnect: Callable[[], None] = lambda: None
    receiving: bool = True
    trouble: str = ""
    """Why a stream that is back cannot be used."""

    def __iter__(self) -> Iterator[Samples]:
        heard, silent_for = time.monotonic(), 0.0
        while True:
            try:
                samples = self.inlet.pull(_WAIT, most=self.most)
            except StreamLost:
                samples, silent_for = Samples.empty(len(self.inlet.channels)), np.inf
            # Empty waits count, not the clock: a process that was held up has samples waiting.
            silent_for += _WAIT
            if len(samples):
                heard, silent_for, self.receiving = time.monotonic(), 0.0, True
            elif silent_for >= self.silence:
                self.receiving = False
                if self._reconnect():
                    heard, silent_for, self.trouble = time.monotonic(), 0.0, ""
                    self.on_reconnect()
                elif time.monotonic() - heard > self.patience:
                    return
            yield samples

    def _reconnect(self) -> bool:
        try:
            return self.inlet.reconnect(0.5)
        except SsvepError as error:
            self.trouble = str(error)
            return False


def open_inlet(
    name: str | None = None, settings: ChannelSettings | None = None, *, timeout: float = 10.0
) -> EegInlet:
    """Find the stream called `name`, or the only EEG stream, and start to read it."""
    return EegInlet(find_stream(name, timeout), settings or ChannelSettings(), max(timeout, 10.0))
