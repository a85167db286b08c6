"""The marker stream of a run: what was shown and when, as one line of JSON for each event."""

import json
import threading
from contextlib import suppress
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ssvep_app.acquisition.connection import Connection, StreamLost
from ssvep_app.acquisition.description import Description
from ssvep_app.acquisition.outlets import OURS, Outlet
from ssvep_app.acquisition.streams import Stream, is_listed, list_streams, streams_named
from ssvep_app.acquisition.worker import Worker
from ssvep_app.base.errors import SsvepError

_SEARCH = 1.0  # seconds
_REMEMBERED = 20
_SAME_MARKER = 0.005  # seconds by which two connections may differ on a time


class Event(BaseModel):
    """A marker of ours. `discard` withdraws the last baseline or flicker."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    kind: Literal["session", "baseline", "cue", "flicker", "dark", "discard", "end"]
    frequency: float | None = Field(default=None, gt=0)
    """The flicker that is looked at; None if the gaze rests elsewhere."""
    duration: float | None = Field(default=None, gt=0)
    others: tuple[float, ...] = ()
    """What flickers beside it."""
    phase: float = 0.0
    """Radians of the sine of the flicker that is looked at, at the onset."""
    other_phases: tuple[float, ...] = ()
    """The same for `others`, in their order. Empty where all are 0."""
    uncued: bool = False
    """The user chooses a light, and all lights are in `others`."""
    source: int | None = None
    """The light, from 1."""
    session: int | None = Field(default=None, ge=1)

    @property
    def lights(self) -> dict[float, float]:
        """The phase of each frequency that flickers."""
        phases = self.other_phases + (0.0,) * len(self.others)
        looked_at = {} if self.frequency is None else {self.frequency: self.phase}
        return dict(zip(self.others, phases, strict=False)) | looked_at

    @property
    def text(self) -> str:
        """The marker as it is sent."""
        return json.dumps(self.model_dump(exclude_defaults=True))


def parse_event(text: str) -> Event | None:
    """Read a marker of ours; any other gives None."""
    try:
        return Event.model_validate_json(text)
    except ValidationError:
        return None


def marker_stream_name(eeg_name: str) -> str:
    """Name the markers that go with an EEG stream, so that two runs on one network stay apart."""
    return f"{eeg_name}-markers"


def find_markers(eeg_name: str, name: str | None, timeout: float) -> Stream:
    """Find the marker stream `name`; with none, that of the EEG stream, or else the only one."""
    wanted = name or marker_stream_name(eeg_name)
    if found := streams_named(wanted, min(timeout, 2.0)):
        return found[0]
    offered = [each for each in list_streams() if not each.is_signal]
    # Our own marker streams say by their names whose they are.
    foreign = [each for each in offered if not each.handle.source_id().startswith(OURS)]
    if name is None and len(foreign) == 1:
        return foreign[0]
    if found := streams_named(wanted, timeout):
        return found[0]
    others = f"These are listed: {', '.join(map(str, offered))}." if offered else "None is listed."
    problem = f'Found no marker stream called "{wanted}". {others} Start the stimulus program'
    raise SsvepError(f"{problem}, and name its stream with --markers NAME.", plain=f"{problem}.")


class MarkerOutlet(Outlet):
    """Offers the markers for the EEG stream `eeg_name`."""

    def __init__(self, eeg_name: str, *, fast_forwarded: bool = False) -> None:
        about = Description(("marker",), ("",), ("Markers",), fast_forwarded=fast_forwarded)
        super().__init__(marker_stream_name(eeg_name), "Markers", about)
        self.sent = 0

    def send(self, event: Event | str, time: float) -> None:
        """Send a marker for a moment on the run's clock. It does not block."""
        self.push([event if isinstance(event, str) else event.text], time)
        self.sent += 1


class MarkerInlet:
    """Reads a stream of text or of numbers as markers."""

    def __init__(self, stream: Stream, timeout: float = 10.0) -> None:
        self._connection = Connection(stream, timeout)

    def pull(self, timeout: float = 0.0) -> list[tuple[float, str]]:
        """Take the markers that have come, with their times. Raises `StreamLost` at the end."""
        values, stamps = self._connection.drain(timeout)
        times = (stamps + self._connection.correction()).tolist()
        return [(time, _text(row[0])) for time, row in zip(times, values.tolist(), strict=True)]

    def close(self) -> None:
        """Disconnect."""
        self._connection.close()


class MarkerListener:
    """Reads the marker stream `name` whenever it is there, and never blocks.

    The stream may start later, restart, or be out of reach for a time. It is tried for `wait`
    seconds at once.
    """

    def __init__(self, name: str, wait: float = 0.0) -> None:
        self.name = name
        self._inlet: MarkerInlet | None = None
        self._uid: str | None = None
        self._held: list[tuple[float, str]] = []
        self._last: list[tuple[float, str]] = []
        self._recent: list[tuple[float, str]] = []
        self._lock = threading.Lock()
        if wait:
            self._seek(wait)
        self._worker = Worker("marker search", self._seek, 0.3)
        self._worker.start()

    @property
    def connected(self) -> bool:
        """Whether the stream was there when it was last read."""
        return self._inlet is not None

    def pull(self) -> list[tuple[float, str]]:
        """Take the markers that have come, with their times."""
        self._worker.check()
        with self._lock:
            self._read()
            held, self._held = self._held, []
            self._last = (self._last + held)[-_REMEMBERED:]
        return held

    def close(self) -> None:
        """Disconnect."""
        self._worker.stop()
        if self._inlet is not None:
            self._inlet.close()

    def _read(self) -> None:
        try:
            new = self._inlet.pull() if self._inlet else []
        except StreamLost:
            self._inlet = self._uid = None
            return
        # A marker may come over both connections while one replaces the other.
        self._held += [
            (time, text)
            for time, text in new
            if not any(
                text == old and abs(time - then) < _SAME_MARKER for then, old in self._recent
            )
        ]

    def _seek(self, timeout: float = _SEARCH) -> None:
        """Connect anew after any time out of reach: markers are too rare to show a dead link."""
        if self._uid is not None:
            if is_listed(self._uid, timeout):
                return
            self._uid = None
        if found := streams_named(self.name, timeout):
            with suppress(StreamLost):
                new = MarkerInlet(found[0], max(timeout, 5.0))
                with self._lock:
                    self._read()
                    if self._inlet is not None:
                        self._inlet.close()
                    self._recent = self._last + self._held
                    self._inlet, self._uid = new, found[0].handle.uid()


def _text(value: bytes | float) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else f"{value:.10g}"
