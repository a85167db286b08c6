"""Reading EEG from an LSL stream, in µV, with its raw stamps, over each new connection."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pylsl

from ssvep_app.acquisition.channels import ChannelSettings, Keep, choose_scale, map_channels
from ssvep_app.acquisition.connection import Connection, StreamLost
from ssvep_app.acquisition.samples import Samples, counter_row
from ssvep_app.acquisition.streams import Stream, find_stream, successors
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.recording import VOLTAGE_KINDS

__all__ = ["ChannelSettings", "EegInlet", "PullLoop", "StreamLost", "open_inlet"]

_WAIT = 0.05  # seconds
_OPENING = 0.5  # seconds of samples that show the unit
_REST_OF_CHUNK = 0.1  # seconds in which all of a chunk has come
_CHUNKS = (0.25, 5.0)  # seconds: the shortest that matters, and the longest that is believed
_OUTAGE = 120.0  # seconds
_TRIAL_OF_LINK = 1.0  # seconds for which a silent connection is compared with a new one


class EegInlet:
    """The channels of a stream. `notes` say what had to be assumed.

    `channels` and `kinds` describe the rows, `scored` are those of the protocol's EEG, and
    `photodiode` is that of a light sensor. `layout` describes the stream's own columns.
    """

    def __init__(
        self,
        stream: Stream,
        settings: ChannelSettings,
        timeout: float,
        *,
        keep: Keep = "scored",
        require_eeg: bool = True,
    ) -> None:
        self.stream, self.name, self.sfreq = stream, stream.name, stream.sfreq
        self._connection = Connection(stream, timeout)
        self.description = self._connection.description
        self.chunk = 0.0
        """Seconds of samples that come at once, where those are many."""
        self.unreachable = False
        """Whether the last search for the stream suggests that the network is down."""
        try:
            self._open(settings, timeout, keep, require_eeg)
        except BaseException:
            self.close()
            raise

    def _open(
        self, settings: ChannelSettings, timeout: float, keep: Keep, require_eeg: bool
    ) -> None:
        source = f'stream "{self.name}"'
        opening = self._opening(timeout)
        self.layout = self.stream.layout(self.description, opening.data)
        chosen = map_channels(self.layout, settings, source, keep=keep, require_eeg=require_eeg)
        self.channels, self.kinds = chosen.names, chosen.kinds
        self.scored, self.photodiode = chosen.scored, chosen.photodiode
        self.columns = list(chosen.columns)
        stated = dict(zip(chosen.columns, chosen.kinds, strict=True))
        kinds = [stated.get(column, kind) for column, kind in enumerate(self.layout.kinds)]
        self._counter = counter_row(kinds, opening.data)

        scaled = (*VOLTAGE_KINDS, "light", "other") if keep == "named" else VOLTAGE_KINDS
        self.voltages = [row for row, kind in enumerate(self.kinds) if kind in scaled]
        """The rows that are in µV. The others are as they were sent."""
        columns = [self.columns[row] for row in self.voltages]
        self._scale = np.ones((len(self.channels), 1))
        self._scale[self.voltages, 0], notes = choose_scale(
            [self.layout.units[column] for column in columns],
            settings.unit,
            opening.data[columns],
            source,
            [self.voltages.index(row) for row in self.scored],
        )
        self.notes = (*chosen.notes, *notes)
        self._waiting = [opening] if len(opening) else []

    @property
    def simulated(self) -> bool:
        """Whether the stream says that its participant is simulated."""
        return self.description.simulated

    @property
    def lost(self) -> bool:
        """Whether the outlet has closed, as against being silent or out of reach."""
        return self._connection.lost

    @property
    def scored_channels(self) -> tuple[str, ...]:
        """The names of the scored rows."""
        return tuple(self.channels[row] for row in self.scored)

    def pull(self, timeout: float = 0.0, *, most: float = np.inf) -> Samples:
        """Take all the samples that have come, or about `most`; wait `timeout` for the first.

        Raises `StreamLost` once the outlet is gone.
        """
        sent = self._waiting.pop() if self._waiting else self._pull_columns(timeout, most)
        counter = None if self._counter is None else sent.data[self._counter]
        data = sent.data[self.columns] * self._scale
        return Samples(data, sent.stamps, sent.corrections, sent.arrivals, counter)

    def reconnect(self, timeout: float) -> bool:
        """Look once for the same stream, and tell whether we now read it over a new connection."""
        old = self._connection
        found = successors(self.stream, timeout)
        # Windows closes a socket whose cable is pulled, just as the sender's own end would.
        self.unreachable = not found and not (old.lost and old.is_local)
        for stream in found:
            same_outlet = stream.handle.uid() == old.stream.handle.uid()
            if same_outlet and old.has_samples():
                break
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
            if same_outlet and not old.lost and not self._is_half_open(new):
                new.close()
                continue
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

    def _is_half_open(self, new: Connection) -> bool:
        """Tell whether the outlet sends over a new connection, and no longer over ours.

        A sender gives up a link that stays down, and LSL never tells the reader. A link that
        still holds is kept, because its late samples may yet come.
        """
        deadline = time.monotonic() + _TRIAL_OF_LINK + self.chunk
        while time.monotonic() < deadline and not self._connection.has_samples():
            time.sleep(0.01)
        return new.has_samples() and not self._connection.has_samples()

    def _pull_columns(self, timeout: float, most: float = np.inf) -> Samples:
        values, stamps = self._connection.drain(timeout, most)
        exact = self.description.fast_forwarded
        return Samples(
            values.T.astype(np.float64, copy=False),
            stamps,
            np.full(len(stamps), self._connection.correction()),
            stamps if exact else np.full(len(stamps), pylsl.local_clock()),
        )

    def _opening(self, timeout: float) -> Samples:
        """Read the first moment. A fast-forwarded stream is ours, in µV, and may not flow yet."""
        parts = [Samples.empty(self.stream.n_channels)]
        if self.description.fast_forwarded:
            return parts[0]
        deadline = time.monotonic() + timeout
        while sum(map(len, parts)) < _OPENING * self.sfreq:
            if time.monotonic() > deadline:
                raise SsvepError(
                    f'The stream "{self.name}" is listed, but sent almost no samples in '
                    f"{timeout:g} s. Start the acquisition in the amplifier's program."
                )
            parts.append(self._pull_columns(0.1))
        enough = time.monotonic() + _REST_OF_CHUNK
        while time.monotonic() < enough and not self._connection.lost:
            if self._connection.has_samples():
                parts.append(self._pull_columns(0.0))
            time.sleep(0.005)
        opening = Samples.join(parts)
        late = opening.arrivals
        at_once = np.searchsorted(late, late + _REST_OF_CHUNK) - np.arange(len(late))
        if (chunk := float(at_once.max()) / self.sfreq) > _CHUNKS[0]:
            self.chunk = min(chunk, _CHUNKS[1])
        return opening


@dataclass
class PullLoop:
    """Yields a stream's samples as they come, and none while it waits, over each new connection.

    A stream that is gone, or `silence` seconds late, is looked for. The loop ends when nothing
    has come for `patience` seconds, or for two minutes at least if the network was down.
    """

    inlet: EegInlet
    silence: float = 2.0
    patience: float = np.inf
    most: float = np.inf
    on_reconnect: Callable[[], None] = lambda: None
    receiving: bool = True
    trouble: str = ""
    """Why a stream that is back cannot be used."""
    allowed: float = np.inf
    """The seconds that the present or last silence may take."""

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
                heard, silent_for, self.receiving, self.trouble = time.monotonic(), 0.0, True, ""
            elif silent_for >= self.silence + self.inlet.chunk:
                if self.receiving:
                    self.receiving, self.allowed = False, self.patience
                if self._reconnect():
                    heard, silent_for, self.trouble = time.monotonic(), 0.0, ""
                    self.on_reconnect()
                elif time.monotonic() - heard > self.allowed:
                    return
            yield samples

    def _reconnect(self) -> bool:
        try:
            back = self.inlet.reconnect(0.5)
        except SsvepError as error:
            self.trouble, back = str(error), False
        if self.inlet.unreachable:
            self.allowed = max(self.patience, _OUTAGE)
        return back


def open_inlet(
    name: str | None = None,
    settings: ChannelSettings | None = None,
    *,
    timeout: float = 10.0,
    keep: Keep = "scored",
) -> EegInlet:
    """Find the stream called `name`, or the only EEG stream, and start to read it."""
    stream = find_stream(name, timeout)
    return EegInlet(stream, settings or ChannelSettings(), max(timeout, 10.0), keep=keep)
