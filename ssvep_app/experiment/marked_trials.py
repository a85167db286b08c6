"""Turns live markers, ours or another program's, into the trials that they announce."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ssvep_app.acquisition.markers import Event, parse_event
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.event_map import EventMap
from ssvep_app.recordings.recording import Marker, Recording

_TICKS = 1e6  # a second; an event map works in samples, and these are finer than any stream's
_REMEMBERED = 10_000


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
        self.foreign: deque[Marker] = deque(maxlen=_REMEMBERED)
        """Other programs' markers since the last that began a trial."""
        self.end: float | None = None
        self.count = 0
        self._event_map = event_map
        self._session = 1
        self._in_hand = False

    def add(self, time: float, text: str, *, on_our_clock: bool) -> None:
        """Take the next marker."""
        if (event := parse_event(text)) is not None:
            self._ours(time, event, on_our_clock)
            return
        marker = Marker(time, text)
        self.foreign.append(marker)
        if self._event_map is None:
            return
        start = [self._event_map.start] if self._event_map.start else list(self._event_map.events)
        openers = self._event_map.model_copy(update={"events": dict.fromkeys(start, "baseline")})
        if len(openers.unmatched([marker])) == len(start):
            return
        since = tuple(replace(each, onset=each.onset - time) for each in self.foreign)
        if len(self._event_map.unmatched(since)) < len(self._event_map.events):
            (*_, trial) = self._event_map.trials(Recording(np.empty((0, 0)), _TICKS, (), (), since))
            lights = {trial.frequency: trial.phase} if trial.frequency else {}
            self._announce(
                time + trial.onset, trial.duration, trial.frequency, on_our_clock, lights
            )
            self.foreign.clear()

    def _ours(self, time: float, event: Event, on_our_clock: bool) -> None:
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
                self._announce(time, event.duration, event.frequency, on_our_clock, lights)

    def _announce(
        self,
        onset: float,
        duration: float,
        frequency: float | None,
        on_our_clock: bool,
        lights: Mapping[float, float],
    ) -> None:
        self.count, self._in_hand = self.count + 1, True
        self.waiting.append(
            Announced(self.count, self._session, onset, duration, frequency, on_our_clock, lights)
        )
