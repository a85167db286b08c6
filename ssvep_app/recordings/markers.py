"""What a marker may be called, the fields that it carries, and how markers are listed."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from ssvep_app.base.settings import parse_json
from ssvep_app.base.text import clean_text
from ssvep_app.recordings.recording import Marker, count_markers

_NUMBER = r"[+-]?\d+(?:[.,]\d*)?"
_LISTED = 360  # characters in a message
_TEXT_SHOWN = 90
_VALUES_SHOWN = 6


def parse_frequency(text: str) -> float | None:
    """Read a frequency as people write it: "7.5", "7,5", "7p5" or "7.5 Hz"."""
    found = re.fullmatch(r"([0-9]{1,4})(?:[.,p]([0-9]+))?[\s_-]*(?:hz|гц)?", text.strip().lower())
    return (float(f"{found[1]}.{found[2] or 0}") or None) if found else None


def frequency_within(text: str, *, bare: bool) -> float | None:
    """Find the one frequency in a longer text: before "Hz", or with `bare` its only number."""
    number = r"(?<![0-9.])[0-9]{1,4}(?:[.,p][0-9]+)?"
    found = re.findall(number + r"(?=[\s_-]*(?:hz|гц))", text.lower())
    found = found or (re.findall(number + r"(?![0-9])", text.lower()) if bare else [])
    return parse_frequency(found[0]) if len(found) == 1 else None


@lru_cache(maxsize=4096)
def canonical(text: str) -> str:
    """Make "S  1" the same as "s1", and "1.0" the same as "1"."""
    bare = "".join(clean_text(text).casefold().split())
    return f"{float(bare):.15g}" if re.fullmatch(_NUMBER, bare) and "," not in bare else bare


def marker_names(marker: Marker) -> list[str]:
    """List what a key may call a marker: BrainVision's "Stimulus/S  1" is also "S1" and "1"."""
    names = [marker.text, *([marker.code] if marker.code else [])]
    if found := re.fullmatch(r"(?:Stimulus|Response|Event|Comment)/(.+)", marker.text):
        names.append(found[1])
    if found := re.fullmatch(r"(?:Stimulus/)?S(?=[ \d]{3}$) *(\d+)", marker.text):
        names.append(found[1])
    return [canonical(name) for name in names]


def field_name(name: str) -> str:
    """Spell a field's name so that "Stim Freq" finds "stim_freq"."""
    return re.sub(r"[\s_.-]+", "_", name.strip().casefold())


def marker_fields(marker: Marker) -> dict[str, str]:
    """Give the other cells of a marker's row, or the fields of a text that is a JSON object."""
    fields = {field_name(name): value for name, value in marker.fields}
    if marker.text.startswith("{"):
        # Python's str() of a dict has single quotes.
        for text in (marker.text, marker.text.replace("'", '"')):
            with suppress(ValueError):
                return fields | dict(_flattened(parse_json(text)))
    return fields


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif value is not None:
            yield field_name(prefix + name), value if isinstance(value, str) else json.dumps(value)


def wildcard_pattern(key: str, frequency: float | None) -> re.Pattern[str]:
    """Compile a key in which `*` is any text and `?` any one character.

    Where the key spells its own frequency, as in "*10*" for 10 Hz, that is neither 110 nor 10.5.
    """

    def fixed(text: str) -> str:
        pattern = ""
        for part in re.split(r"(\d+(?:\.\d+)?)", text):
            if frequency and part and parse_frequency(part) == frequency:
                zeros = "0*" if "." in part else r"(?:\.0+)?"
                pattern += rf"(?<![1-9])(?<!\d\.){re.escape(part)}{zeros}(?![.p]?\d)"
            else:
                pattern += re.escape(part).replace(r"\?", ".")
        return pattern

    first, *rest = map(fixed, canonical(key).split("*"))
    # Taking each part at its first place for good keeps a key with many stars quick.
    middle = "".join(f"(?>.*?{part})" for part in rest[:-1])
    return re.compile(first + middle + "".join(f".*{part}" for part in rest[-1:]), re.DOTALL)


def describe_markers(markers: Sequence[Marker]) -> str:
    """List the markers with their counts, in a sentence or two."""
    counts = count_markers(markers)
    if not counts:
        return "It has no markers."
    listed = [f'"{_cut(text, _TEXT_SHOWN)}" × {count}' for text, count in counts.items()]
    fields = describe_fields(markers)
    room = _LISTED // 2 if fields else _LISTED
    more = f" Their fields are: {_some(fields, room, '; ')}." if fields else ""
    return f"Its markers are: {_some(listed, room, ', ')}.{more}"


def marker_notes(notes: Sequence[str]) -> list[str]:
    """Pick the reader's notes that tell why markers are missing or misplaced."""
    return [note for note in notes if "markers" in note and "no header" not in note]


def describe_fields(markers: Sequence[Marker]) -> list[str]:
    """List each field with its commonest values, the fields with the fewest values first."""
    values = defaultdict[str, Counter[str]](Counter)
    for marker in markers[:10_000]:
        for name, value in marker_fields(marker).items():
            values[name][value] += 1
    return [
        f"{_cut(name, 30)} ({', '.join(shown)}{', …' * (len(seen) > len(shown))})"
        for name, seen in sorted(values.items(), key=lambda item: len(item[1]))
        for shown in [[_cut(value, 20) for value, _ in seen.most_common(_VALUES_SHOWN)]]
    ]


def _cut(text: str, length: int) -> str:
    text = clean_text(text)
    return text if len(text) <= length else f"{text[: length - 1]}…"


def _some(items: Sequence[str], room: int, between: str) -> str:
    count = 1
    while count < len(items) and len(between.join(items[: count + 1])) <= room:
        count += 1
    return between.join(items[:count]) + f" and {len(items) - count} more" * (count < len(items))
