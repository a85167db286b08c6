"""Turns live markers, ours or another program's, into the trials that they announce."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

from ssvep_app.acquisition.marker_events import MarkerTranslator
from ssvep_app.acquisition.markers import Event
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.event_map import EventMap


@dataclass(frozen=True)
class Announced:
    """A baseline or a trial whose marker has come. `onset` is on the marker's clock."""

    id: int
    session: int
    onset: float
    duration: float
    frequency: float | None
    on_our_clock: bool
    lights: Mapping[float, float] = field(default_factory=dict)
    """The phase of each frequency that flickers, with the one that is looked at first."""


class MarkedTrials:
    """`waiting` holds what has been announced, and `withdrawn` the ids of what was taken back."""

    def __init__(self, event_map: EventMap | None) -> None:
        if event_map is not None and event_map.duration is None:
            raise SsvepError(
                "A live marker has no length of its own. Give the seconds of a trial at the top "
                "of the event map, as in: duration = 5.0"
            )
        self.waiting: deque[Announced] = deque()
        self.withdrawn: set[int] = set()
        self._translator = MarkerTranslator(event_map)
        self.foreign = self._translator.foreign
        """Other programs' markers since the last that began a trial."""
        self.end: float | None = None
        self.count = 0
        self._session = 1
        self._in_hand = False

    def add(self, time: float, text: str, *, on_our_clock: bool) -> None:
        """Take the next marker."""
        if found := self._translator.translate(time, text):
            self._take(*found, on_our_clock)

    def _take(self, time: float, event: Event, on_our_clock: bool) -> None:
        if event.kind == "session" and event.session is not None:
            self._session = max(self._session, event.session)
            self.end = None
        elif event.kind == "discard" and self._in_hand:
            self.withdrawn.add(self.count)
        elif event.kind == "end":
            self.end = time
        elif event.kind in ("baseline", "flicker"):
            self._in_hand = False
            if event.duration and not event.uncued:
                lights = dict(sorted(event.lights.items(), key=lambda e: e[0] != event.frequency))
                self.count, self._in_hand = self.count + 1, True
                trial = time, event.duration, event.frequency, on_our_clock, lights
                self.waiting.append(Announced(self.count, self._session, *trial))
