"""The marker stream of a run: what was shown and when, as one line of JSON for each event."""

import json
import uuid
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ssvep_app.acquisition.description import Description
from ssvep_app.acquisition.inlet import Connection
from ssvep_app.acquisition.outlets import Outlet
from ssvep_app.acquisition.streams import Stream, list_streams, streams_named
from ssvep_app.base.errors import SsvepError

_OURS = "ssvep-"


class Event(BaseModel):
    """A marker of ours. `discard` withdraws the last baseline or flicker."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    kind: Literal["session", "baseline", "cue", "flicker", "dark", "discard", "end"]
    frequency: float | None = Field(default=None, gt=0)
    """The flicker that is looked at; None if the gaze rests elsewhere."""
    duration: float | None = Field(default=None, gt=0)
    others: tuple[float, ...] = ()
    """What flickers beside it."""
    source: int | None = None
    """The light, from 1."""
    session: int | None = Field(default=None, ge=1)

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
    foreign = [each for each in offered if not each.handle.source_id().startswith(_OURS)]
    if name is None and len(foreign) == 1:
        return foreign[0]
    if found := streams_named(wanted, timeout):
        return found[0]
    others = (
        f"These are on offer: {', '.join(map(str, offered))}." if offered else "None is on offer."
    )
    raise SsvepError(
        f'Found no marker stream called "{wanted}". {others} Start the program that shows the '
        "stimulus, and name its stream with --markers NAME."
    )


class MarkerOutlet(Outlet):
    """Offers the markers for the EEG stream `eeg_name`."""

    def __init__(self, eeg_name: str, *, fast_forwarded: bool = False) -> None:
        about = Description(("marker",), ("",), ("Markers",), fast_forwarded=fast_forwarded)
        super().__init__(marker_stream_name(eeg_name), "Markers", about, _OURS + uuid.uuid4().hex)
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


def _text(value: bytes | float) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else f"{value:.10g}"
