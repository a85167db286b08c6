"""The streams of an XDF file: what each says of itself, and the markers that it holds."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.recordings.channels import ChannelLayout, identify_channels
from ssvep_app.recordings.recording import Marker
from ssvep_app.recordings.timing import read_timing, sample_times
from ssvep_app.recordings.triggers import RestingLevel, trigger_markers

_MOST_MARKER_CHANNELS = 4
_FEWEST_SAMPLED = 20
_FRAME, _LINE = 0.06, 0.02  # seconds between samples: of a screen's frames, of a trigger line
_PAUSE = 0.5  # seconds


@dataclass(frozen=True, eq=False)
class XdfStream:
    """A stream as pyxdf gives it. `opening` holds its first samples, as (channels, samples)."""

    content: dict[str, Any]
    opening: FloatArray | None = None

    def text(self, *keys: str) -> str:
        """Give a text from the header, by its path of tags."""
        return _text(self.content["info"], *keys)

    def number(self, key: str) -> float:
        """Give a number from the header, or 0."""
        return float(self.text(key).replace(",", ".") or 0)

    @property
    def name(self) -> str:
        """Its name."""
        return self.text("name")

    @property
    def stamps(self) -> FloatArray:
        """Each sample's stamp, in seconds on the recorder's clock."""
        return np.asarray(self.content["time_stamps"], float)

    @property
    def holds_markers(self) -> bool:
        """Whether it holds markers in place of signals."""
        stated = self.text("type").lower()
        if self.text("channel_format") == "string":
            return True
        few = self.number("channel_count") <= _MOST_MARKER_CHANNELS
        irregular = self.number("nominal_srate") == 0
        named = any(word in stated for word in ("marker", "event", "trig", "stim"))
        return (named and (few or irregular)) or (few and irregular and stated != "eeg")

    def channels(self) -> ChannelLayout:
        """Name its channels, and tell what they hold."""
        count = int(self.number("channel_count"))
        listed = _child(self.content["info"], "desc", "channels")
        described = listed.get("channel", []) if isinstance(listed, dict) else []
        nodes = [*described, *[None] * count][:count]
        return identify_channels(
            [_text(node, "label") or _text(node, "name") for node in nodes],
            [_text(node, "unit") for node in nodes],
            [_text(node, "type") for node in nodes],
            stream_name=self.name,
            stream_type=self.text("type"),
            sfreq=self.number("nominal_srate"),
            opening=self.opening,
        )

    def markers(self) -> list[Marker] | None:
        """Give its markers, with their stamps as onsets, or None if it is too busy to hold any."""
        stamps, values = self.stamps, self.content["time_series"]
        if isinstance(values, np.ndarray):
            if self._is_sampled((values[1:] == values[:-1]).all(axis=1)):
                found = [self._changes(codes.astype(float), {}) for codes in values.T]
                return None if None in found else [m for each in found for m in each or ()]
            cells = [[_code(value) for value in sample] for sample in values.tolist()]
        else:
            cells = values
        texts = [",".join(sample).strip(", ") for sample in cells]
        if self._is_sampled(np.array(texts[1:], object) == np.array(texts[:-1], object)):
            numbers = {"": 0.0, "0": 0.0}
            codes = [numbers.setdefault(text, len(numbers)) for text in texts]
            words = {code: text for text, code in numbers.items() if code}
            if (changes := self._changes(np.array(codes, float), words)) is not None:
                return changes
        names = self.channels().names if self.number("channel_count") > 1 else ()
        return [
            Marker(time, text, fields=tuple(zip(names, sample, strict=False)))
            for time, text, sample in zip(stamps.tolist(), texts, cells, strict=False)
            if text and math.isfinite(time)
        ]

    def _is_sampled(self, repeats: np.ndarray) -> bool:
        """Tell a state that is sent over and over from single events. The stated rate cannot."""
        if len(repeats) < _FEWEST_SAMPLED:
            return False
        stamps, stated = self.stamps, self.number("nominal_srate")
        step = float(np.median(stamps[8:] - stamps[:-8])) / 8
        as_stated = stated >= 2 and abs(step * stated - 1) < 0.2
        return (as_stated and step <= _LINE) or (
            repeats.mean() > 0.5 and (as_stated or step < _FRAME)
        )

    def _changes(self, codes: FloatArray, words: dict[float, str]) -> list[Marker] | None:
        """Mark each new state. After a pause in the stream, the same state is a new one."""
        stamps, stated = self.stamps, self.number("nominal_srate")
        timing = read_timing(stamps, stated or None)
        rate = timing.rate if timing else 1.0
        if timing and timing.bursts:
            stamps = sample_times(stamps, timing)
        pauses = np.flatnonzero(np.diff(stamps) > max(_PAUSE, 3 / rate)) + 1
        if codes.all():  # it is silent between codes, in place of sending 0
            codes, stamps = np.insert(codes, pauses, 0.0), np.insert(stamps, pauses, np.nan)
        found = trigger_markers(codes, rate, words=words)
        return found and [
            Marker(time, each.text, each.duration)
            for each in found
            for time in [float(stamps[round(each.onset * rate)])]
            if math.isfinite(time) and not isinstance(each, RestingLevel)
        ]


def _code(value: float) -> str:
    return f"{value:.7g}" if value % 1 else f"{value:.0f}"


def _child(node: Any, *keys: str) -> Any:
    for key in keys:
        node = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return node


def _text(node: Any, *keys: str) -> str:
    return child.strip() if isinstance(child := _child(node, *keys), str) else ""
