"""Event maps, which say what the markers of a foreign recording mean."""

import bisect
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, find_toml, parse_settings, read_toml
from ssvep_app.base.storage import check_version
from ssvep_app.recordings.array_layout import is_layout, load_layout
from ssvep_app.recordings.markers import (
    canonical,
    field_name,
    frequency_within,
    marker_fields,
    marker_names,
    marker_notes,
    wildcard_pattern,
)
from ssvep_app.recordings.markers import describe_markers as describe_markers
from ssvep_app.recordings.markers import parse_frequency as parse_frequency
from ssvep_app.recordings.recording import SHORT_GAP, Marker, Recording
from ssvep_app.recordings.session import Trial, fragment_span

FORMAT_VERSION = 2
_MOST_FILLED = 0.02  # of a trial's samples
_LEAST_BASELINE = 0.5  # of its length, which must lie inside the recording
_KEYS_SHOWN = 8
_FREQUENCY_FIELD = re.compile(r"freq|hz")
_SETTINGS = ("format_version", "duration", "baseline_duration", "offset", "events")
_TEXT_SETTINGS = ("field", "frequency_field", "wildcards")


@dataclass(frozen=True)
class _Label:
    """A marker that a key has matched. `frequency` is None for a baseline."""

    marker: Marker
    key: str
    frequency: float | None


class EventMap(Settings):
    """Says which markers start baselines and trials.

    Attributes
    ----------
    format_version : int
        The version of the file's format.
    duration : float or None
        Seconds of a trial. By default, its marker's own length.
    baseline_duration : float or None
        Seconds of a baseline, where that differs.
    offset : float
        Seconds from a marker to the start of its trial.
    start : str or None
        The marker that starts a trial, where an earlier one gives its label.
    events : mapping
        From a marker's text to a frequency in Hz, to "baseline", or to "frequency" where the
        marker itself holds the frequency.
    field : str or None
        The field of a JSON marker, or the column of a BIDS table, that the keys are matched with.
    frequency_field : str or None
        The field or column that holds the frequency in Hz.
    wildcards : bool
        Whether `*` in a key is any text, and `?` any one character.
    """

    format_version: int = FORMAT_VERSION
    duration: float | None = Field(default=None, gt=0, lt=1e6)
    baseline_duration: float | None = Field(default=None, gt=0, lt=1e6)
    offset: float = Field(default=0.0, gt=-1e6, lt=1e6)
    start: str | None = Field(default=None, min_length=1)
    events: Mapping[str, float | Literal["baseline", "frequency"]] = Field(min_length=1)
    field: str | None = Field(default=None, min_length=1)
    frequency_field: str | None = Field(default=None, min_length=1)
    wildcards: bool = True

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        table = dict(table)
        if "column" in table and "field" not in table:
            table["field"] = table.pop("column")
        if "frequency_field" in table:
            table.setdefault("events", {"*": "frequency"})
        return table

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
            twin = seen.setdefault(canonical(key), key)
            if meanings[twin] != meaning:
                raise ValueError(f'"{twin}" and "{key}" are one marker with two meanings')
        return meanings

    def trials(self, recording: Recording) -> tuple[Trial, ...]:
        """Find the baselines and trials.

        Parameters
        ----------
        recording : Recording
            The recording, with its markers.

        Returns
        -------
        tuple of Trial
            In time order. One that the recording does not hold whole has a fault. A baseline
            that runs a little past an edge is shortened, and its detail "trimmed" has the seconds.
        """
        markers = self.candidates(recording.markers, recording.rests)
        labelled = self._with_starts(markers)
        if not labelled:
            raise SsvepError(self._nothing_matches(recording))
        trials: dict[tuple[int, float | None], Trial] = {}
        for label, start in labelled:
            trial = self._trial(label, start, recording)
            first = round(trial.onset * recording.sfreq)
            # A file may hold one event twice, as an annotation and in a trigger channel.
            if not any((first + shift, trial.frequency) in trials for shift in (-1, 0, 1)):
                trials[first, trial.frequency] = trial
        return tuple(trials.values())

    def unmatched(self, markers: Sequence[Marker]) -> list[str]:
        """List the keys that match none of some markers.

        Parameters
        ----------
        markers : sequence of Marker
            The markers.

        Returns
        -------
        list of str
            The keys, as the map spells them.
        """
        used = {canonical(label.key) for label in self._labels(markers)}
        return [key for key in self.events if canonical(key) not in used]

    def candidates(self, markers: Sequence[Marker], rests: Sequence[Marker]) -> list[Marker]:
        """Add to some markers the resting stretches of a label column that a key names.

        Parameters
        ----------
        markers, rests : sequence of Marker
            A recording's `markers` and `rests`.

        Returns
        -------
        list of Marker
            In time order.
        """
        keys = {canonical(key) for key in self.events}
        named = [rest for rest in rests if canonical(rest.text) in keys]
        return sorted([*markers, *named], key=lambda marker: marker.onset)

    def _trial(self, label: _Label, start: Marker, recording: Recording) -> Trial:
        sfreq, samples = recording.sfreq, recording.data.shape[-1]
        duration = self.baseline_duration if label.frequency is None else None
        duration = duration or self.duration or start.duration
        first, stop = fragment_span(start.onset + self.offset, duration, sfreq)
        if stop <= first:
            raise SsvepError(
                f'The marker "{label.marker.text[:80]}" has no length of its own. Give the '
                "seconds of a trial at the top of the event map, as in: duration = 5.0",
                plain=f'The marker "{label.marker.text[:80]}" has no length. Give a duration.',
            )
        inside, details = min(stop, samples) - max(first, 0), {}
        if label.frequency is None and _LEAST_BASELINE <= inside / (stop - first) < 1:
            details["trimmed"] = (stop - first - inside) / sfreq
            first, stop, duration = max(first, 0), min(stop, samples), inside / sfreq
        fault = trial_fault(recording, first, stop, round(start.onset * sfreq))
        return Trial(first / sfreq, duration, label.frequency, fault=fault, details=details)

    def _with_starts(self, markers: Sequence[Marker]) -> list[tuple[_Label, Marker]]:
        """Pair each marker that labels a trial with the marker that starts it."""
        labels = self._labels(markers)
        if self.start is None:
            return [(label, label.marker) for label in labels]
        starts = self.model_copy(update={"events": {self.start: "baseline"}})._labels(markers)
        pairs, used = [], -1
        onsets = [label.marker.onset for label in labels]
        for start in starts:
            latest = bisect.bisect_right(onsets, start.marker.onset) - 1
            if latest > used:
                pairs.append((labels[latest], start.marker))
                used = latest
        return pairs

    def _labels(self, markers: Sequence[Marker]) -> list[_Label]:
        labels = self._match(markers, self.field)
        if self.field or any(label.frequency for label in labels):
            return labels
        # Keys that are their own frequencies may be in a column that is plainly the frequency's.
        own = [key for key, hz in self.events.items() if parse_frequency(key) == hz]
        names = {name for marker in markers for name in marker_fields(marker)} if own else ()
        found = [self._match(markers, name) for name in names if _FREQUENCY_FIELD.search(name)]
        found = [each for each in found if any(label.key in own for label in each)]
        return found[0] if len(found) == 1 else labels

    def _match(self, markers: Sequence[Marker], field: str | None) -> list[_Label]:
        values = [_field(marker, field) for marker in markers]
        names = [
            marker_names(marker) if value is None else [canonical(value)]
            for marker, value in zip(markers, values, strict=True)
        ]
        exact = {canonical(key): key for key in self.events}
        present = {name for each in names for name in each}
        patterns = {
            key: wildcard_pattern(key, None if isinstance(meaning, str) else meaning)
            for key, meaning in self.events.items()
            if self.wildcards and re.search(r"[*?]", key) and canonical(key) not in present
        }
        labels = []
        for marker, called in zip(markers, names, strict=True):
            key = next((exact[name] for name in called if name in exact), None)
            key = key if key is not None else self._closest(patterns, called, marker)
            if key is not None and (hz := self._frequency(key, marker)) is not None:
                labels.append(_Label(marker, key, hz or None))
        return labels

    def _closest(
        self, patterns: Mapping[str, re.Pattern[str]], names: Sequence[str], marker: Marker
    ) -> str | None:
        """Choose among the keys with wildcards that fit. One that another covers is the closer."""
        fit = [key for key, pattern in patterns.items() if any(map(pattern.fullmatch, names))]
        closest = [
            key
            for key in fit
            if not any(other != key and patterns[key].fullmatch(canonical(other)) for other in fit)
        ] or fit
        for rival in closest[1:]:
            if self.events[rival] != self.events[closest[0]]:
                raise SsvepError(
                    f'The marker "{marker.text[:80]}" fits both "{closest[0]}" and "{rival}" of '
                    "the event map. Make those keys more exact."
                )
        return closest[0] if closest else None

    def _frequency(self, key: str, marker: Marker) -> float | None:
        """Give Hz, 0 for a baseline, or None where the marker should hold Hz and does not."""
        meaning = self.events[key]
        if meaning != "frequency":
            return 0.0 if isinstance(meaning, str) else meaning
        field = self.frequency_field or self.field
        text = _field(marker, field) if field else marker.text
        if text is None:
            return None
        if field and canonical(text) == "0":
            return 0.0
        return parse_frequency(text) or frequency_within(text, bare=bool(key.strip("* ")))

    def _nothing_matches(self, recording: Recording) -> str:
        causes = " ".join(marker_notes(recording.notes))
        if causes and not recording.markers:
            return f"The recording has no usable markers. {causes}"
        found = f"{describe_markers(recording.markers)} {causes}".strip()
        if self.start and self._labels(recording.markers):
            return f'No label is followed by "{self.start}". {found} Check start in the event map.'
        for field in filter(None, (self.field, self.frequency_field)):
            if all(_field(marker, field) is None for marker in recording.markers):
                return f'No marker has the field or column "{field}". {found}'
        keys = ", ".join([*self.events][:_KEYS_SHOWN]) + " …" * (len(self.events) > _KEYS_SHOWN)
        fix = " Put those under [events]" * bool(recording.markers)
        fix += ', with field = "NAME" above it for a field' * ("Their fields" in found)
        return (
            f"No marker of the event map ({keys}) is in the recording. {found}{fix and fix + '.'}"
        )


def load_event_map(name_or_path: str | Path | EventMap) -> EventMap:
    """Load a shipped event map by its name, or the user's own by its path.

    A layout gives the map of the markers that its arrays are read with.
    """
    if isinstance(name_or_path, EventMap):
        return name_or_path
    path = find_toml(name_or_path, "data")
    table = read_toml(path)
    if is_layout(table):
        labels = load_layout(path).marker_texts
        return EventMap(events={text: hz or "baseline" for hz, text in labels.items()})
    check_version(table.get("format_version", 1), newest=FORMAT_VERSION, source=path)
    return parse_settings(EventMap, table, source=path)


def _field(marker: Marker, name: str | None) -> str | None:
    return None if name is None else marker_fields(marker).get(field_name(name))


def _meaning(key: str, value: Any) -> float | str:
    if isinstance(value, Mapping):
        raise ValueError(f'a marker that starts with "{key}." needs quotes around its whole name')
    word = value.strip().casefold() if isinstance(value, str) else None
    meaning = word if word in ("baseline", "frequency") else parse_frequency(str(value))
    if key in _SETTINGS or (key in _TEXT_SETTINGS and not meaning):
        raise ValueError(f"{key} is a setting: move its line above [events]")
    if not meaning:
        raise ValueError(f'"{key}" must be "baseline" or a frequency in Hz above 0, not {value!r}')
    return meaning


def trial_fault(
    recording: Recording, first: int, stop: int, marked: int | None = None
) -> str | None:
    """Say why these samples, marked at the sample `marked`, are no valid trial, if they are not."""
    if first < 0 or stop > recording.data.shape[-1]:
        return "it runs past the edge of the recording"
    # A gap between the marker and the trial leaves the trial untimed.
    start, end = (first, stop) if marked is None else (min(first, marked), max(stop, marked))
    gaps = [gap for gap in recording.gaps if start < gap.sample < end]
    if any(gap.breaks for gap in gaps) or sum(gap.duration for gap in gaps) > 2 * SHORT_GAP:
        return "the recording has a gap in it"
    filled = sum(max(0, min(stop, end) - max(first, begin)) for begin, end in recording.filled)
    return "it has missing samples" if filled > _MOST_FILLED * (stop - first) else None
