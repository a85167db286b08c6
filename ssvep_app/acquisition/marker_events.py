"""Turns a file's markers, and another program's live ones, into our events."""

from collections import deque
from dataclasses import replace

import numpy as np

from ssvep_app.acquisition.markers import Event, parse_event
from ssvep_app.recordings.event_map import EventMap
from ssvep_app.recordings.markers import parse_frequency
from ssvep_app.recordings.recording import Marker, Recording
from ssvep_app.recordings.session import Trial

_TICKS = 1e6  # a second; an event map works in samples, and these are finer than any stream's
_REMEMBERED = 1000


class MarkerTranslator:
    """Reads live markers: ours as they are, and another program's through `event_map`."""

    def __init__(self, event_map: EventMap | None) -> None:
        self.foreign: deque[Marker] = deque(maxlen=_REMEMBERED)
        """Other programs' markers since the last that began a trial."""
        self._event_map = event_map

    def translate(self, time: float, text: str) -> tuple[float, Event] | None:
        """Take the next marker, and give the event that it completes, with that event's time."""
        if (event := parse_event(text)) is not None:
            return time, event
        marker, event_map = Marker(time, text), self._event_map
        self.foreign.append(marker)
        if event_map is None:
            return None
        since = [replace(marker, onset=0.0)]
        if event_map.start:
            starts = event_map.model_copy(update={"events": {event_map.start: "baseline"}})
            if starts.unmatched([marker]):
                return None
            since = [replace(each, onset=each.onset - time) for each in self.foreign]
        if len(event_map.unmatched(since)) == len(event_map.events):
            return None
        self.foreign.clear()
        timed = event_map.model_copy(update={"duration": event_map.duration or 1.0})
        trial = timed.trials(Recording(np.empty((0, 0)), _TICKS, (), (), tuple(since)))[-1]
        event = _trial_event(trial)
        known = event_map.duration is not None
        return time + trial.onset, event if known else event.model_copy(update={"duration": None})


def file_markers(recording: Recording, event_map: EventMap | None) -> list[tuple[int, str]]:
    """List a file's markers as a run would send them, each with its sample, in time order.

    With `event_map` they are its valid trials.
    """
    if event_map is None:
        onsets = [(marker.onset, _as_ours(marker)) for marker in recording.markers]
    else:
        trials = event_map.trials(recording)
        onsets = [(each.onset, _trial_event(each).text) for each in trials if not each.fault]
    last = recording.data.shape[-1] - 1
    placed = [(min(max(round(onset * recording.sfreq), 0), last), text) for onset, text in onsets]
    return sorted(placed, key=lambda entry: entry[0])


def _as_ours(marker: Marker) -> str:
    """Give a trial in a study's own file as the marker that the run sent for it."""
    frequency = parse_frequency(marker.text) if marker.text.endswith(" Hz") else None
    if marker.duration > 0 and (frequency or marker.text == "baseline"):
        return _trial_event(Trial(marker.onset, marker.duration, frequency)).text
    return marker.text


def _trial_event(trial: Trial) -> Event:
    if trial.frequency is None:
        return Event(kind="baseline", duration=trial.duration)
    return Event(kind="flicker", frequency=trial.frequency, duration=trial.duration)
