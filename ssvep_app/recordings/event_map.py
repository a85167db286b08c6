"""Event maps, which say what the markers of a foreign recording mean."""

import bisect
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, find_toml, parse_settings, read_toml
from ssvep_app.base.storage import check_version
from ssvep_app.base.text import clean_text
from ssvep_app.recordings.recording import SHORT_GAP, Marker, Recording, count_markers
from ssvep_app.recordings.session import Trial, fragment_span

_MARKERS_SHOWN = 30
_MOST_FILLED = 0.02  # of a trial's samples
_NUMBER = r"[+-]?\d+(?:\.\d*)?"


class EventMap(Settings):
    """Turns markers into baselines and trials."""

    format_version: int = 1
    duration: float | None = Field(
        default=None, gt=0, lt=1e6, description="Seconds of a trial; by default, its marker's own"
    )
    baseline_duration: float | None = Field(
        default=None, gt=0, lt=1e6, description="Seconds of a baseline, where that differs"
    )
    offset: float = Field(default=0.0, gt=-1e6, lt=1e6, description="Seconds from marker to start")
    start: str | None = Field(
        default=None, min_length=1, description="The marker that starts a trial after its label"
    )
    events: Mapping[str, float | Literal["baseline"]] = Field(min_length=1)

    @field_validator("start", mode="before")
    @classmethod
    def _number_as_text(cls, start: Any) -> Any:
        return str(start) if type(start) is int else start

    @field_validator("events", mode="before")
    @classmethod
    def _read_meanings(cls, events: Any) -> Any:
        if not isinstance(events, Mapping):
            return events
        meanings = {key: _meaning(key, value) for key, value in events.items()}
        seen: dict[str, str] = {}
        for key, meaning in meanings.items():
            twin = seen.setdefault(_canonical(key), key)
            if meanings[twin] != meaning:
                raise ValueError(f'"{twin}" and "{key}" are one marker with two meanings')
        return meanings

    def trials(self, recording: Recording) -> tuple[Trial, ...]:
        """Find the baselines and trials. One that the recording does not hold whole has a fault."""
        labelled = self._labelled(recording.markers)
        if not labelled:
            start = f', followed by "{self.start}",' if self.start else ""
            raise SsvepError(
                f"No marker of the event map ({', '.join(self.events)}){start} is in the "
                f"recording. {describe_markers(recording.markers)} Put those under [events]."
            )
        trials: dict[tuple[int, float | None], Trial] = {}
        for label, start_marker in labelled:
            meaning = self.events[self._key(label) or ""]
            frequency = None if meaning == "baseline" else float(meaning)
            duration = self.baseline_duration if frequency is None else None
            duration = duration or self.duration or start_marker.duration
            first, stop = fragment_span(start_marker.onset + self.offset, duration, recording.sfreq)
            if stop <= first:
                raise SsvepError(
                    f'The marker "{label.text}" has no length of its own. Give the seconds of a '
                    "trial at the top of the event map, as in: duration = 5.0"
                )
            marked = round(start_marker.onset * recording.sfreq)
            fault = trial_fault(recording, first, stop, marked)
            # A file may hold one event twice, as an annotation and in a trigger channel.
            if not any((first + shift, frequency) in trials for shift in (-1, 0, 1)):
                onset = first / recording.sfreq
                trials[first, frequency] = Trial(onset, duration, frequency, fault=fault)
        return tuple(trials.values())

    def unmatched(self, markers: Sequence[Marker]) -> list[str]:
        """List the keys that none of these markers has."""
        names = {name for marker in markers for name in _names(marker)}
        return [key for key in self.events if _canonical(key) not in names]

    def _key(self, marker: Marker) -> str | None:
        keys = {_canonical(key): key for key in self.events}
        return next((keys[name] for name in _names(marker) if name in keys), None)

    def _labelled(self, markers: Sequence[Marker]) -> list[tuple[Marker, Marker]]:
        """Pair each marker that labels a trial with the marker that starts it."""
        ordered = sorted(markers, key=lambda marker: marker.onset)
        labels = [marker for marker in ordered if self._key(marker) is not None]
        if self.start is None:
            return [(label, label) for label in labels]
        pairs, used = [], -1
        onsets = [label.onset for label in labels]
        for marker in ordered:
            latest = bisect.bisect_right(onsets, marker.onset) - 1
            if latest > used and _canonical(self.start) in _names(marker):
                pairs.append((labels[latest], marker))
                used = latest
        return pairs


def load_event_map(name_or_path: str | Path) -> EventMap:
    """Load a shipped event map by its name, or the user's own by its path."""
    path = find_toml(name_or_path, "data")
    table = read_toml(path)
    check_version(table.get("format_version", 1), newest=1, source=path)
    return parse_settings(EventMap, table, source=path)


def describe_markers(markers: Sequence[Marker]) -> str:
    """List the markers with their counts, in a sentence."""
    counts = list(count_markers(markers).items())
    shown = ", ".join(f'"{text[:80]}" × {count}' for text, count in counts[:_MARKERS_SHOWN])
    more = f" and {len(counts) - _MARKERS_SHOWN} more" if len(counts) > _MARKERS_SHOWN else ""
    return f"Its markers are: {shown}{more}." if counts else "It has no markers."


def parse_frequency(text: str) -> float | None:
    """Read a frequency as people write it: "7.5", "7,5", "7p5" or "7.5 Hz"."""
    found = re.fullmatch(r"([0-9]{1,4})(?:[.,p]([0-9]+))?[\s_-]*(?:hz|гц)?", text.strip().lower())
    return (float(f"{found[1]}.{found[2] or 0}") or None) if found else None


def _meaning(key: str, value: Any) -> float | str:
    if key in EventMap.model_fields and key != "start":
        raise ValueError(f"{key} is a setting: move its line above [events]")
    if isinstance(value, Mapping):
        raise ValueError(f'a marker that starts with "{key}." needs quotes round its whole name')
    if isinstance(value, str) and value.strip().casefold() == "baseline":
        return "baseline"
    if frequency := parse_frequency(str(value)):
        return frequency
    raise ValueError(f'"{key}" must be "baseline" or a frequency in Hz above 0, not {value!r}')


def _canonical(text: str) -> str:
    """Make "S  1" the same as "s1", and "1.0" the same as "1"."""
    bare = "".join(clean_text(text).casefold().split())
    return f"{float(bare):.15g}" if re.fullmatch(_NUMBER, bare) else bare


def _names(marker: Marker) -> list[str]:
    """List what a key may call a marker: BrainVision's "Stimulus/S  1" is also "S1" and "1"."""
    names = [marker.text, *([marker.code] if marker.code else [])]
    if found := re.fullmatch(r"(?:Stimulus|Response|Event|Comment)/(.+)", marker.text):
        names.append(found[1])
    if found := re.fullmatch(r"(?:Stimulus/)?S(?=[ \d]{3}$) *(\d+)", marker.text):
        names.append(found[1])
    return [_canonical(name) for name in names]


def trial_fault(recording: Recording, first: int, stop: int, marked: int = 0) -> str | None:
    """Say why these samples, marked at the sample `marked`, are no sound trial, if they are not."""
    if first < 0 or stop > recording.data.shape[-1]:
        return "it runs past the edge of the recording"
    # A gap between the marker and the trial leaves the trial untimed.
    gaps = [gap for gap in recording.gaps if min(first, marked) < gap.sample < max(stop, marked)]
    if any(gap.breaks for gap in gaps) or sum(gap.duration for gap in gaps) > 2 * SHORT_GAP:
        return "the recording has a gap in it"
    filled = sum(max(0, min(stop, end) - max(first, begin)) for begin, end in recording.filled)
    return "it has missing samples" if filled > _MOST_FILLED * (stop - first) else None
