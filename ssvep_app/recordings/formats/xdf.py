"""XDF, in which LabRecorder stores LSL streams. pyxdf reads it and aligns the streams' clocks."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import limits
from ssvep_app.recordings.channels import channel_kind
from ssvep_app.recordings.formats.library import reading
from ssvep_app.recordings.formats.xdf_chunks import open_whole_chunks
from ssvep_app.recordings.recording import Marker
from ssvep_app.recordings.source import MissingRateError, Signal, Source
from ssvep_app.recordings.timing import Timing, place_times, read_timing
from ssvep_app.recordings.triggers import trigger_markers

Stream = dict[str, Any]
_MOST_MARKER_CHANNELS = 4


def open_xdf(path: Path, sfreq: float | None, name: str | None) -> Source:
    """Open the EEG stream, or the one called `name`, with the markers of all the others."""
    with reading(path, "XDF", "pyxdf"):
        streams = [each for each in _load(path, _marker_columns) if len(each["time_stamps"])]
        eeg, notes = _choose(streams, name, path)
        stamps = np.asarray(eeg["time_stamps"], float)
        timing = read_timing(stamps)
        rate = _rate(eeg, timing, sfreq, path)
        if timing and abs(timing.rate / rate - 1) > 0.01 + timing.doubt:
            notes.append(
                f"The stream states {rate:g} Hz, but its time stamps show {timing.rate:.5g} Hz. "
                "Markers are placed by the stamps; frequencies follow the stated rate."
            )
        if "footer" not in eeg:
            notes.append("The file has no end, as after a crash. Every whole chunk was read.")
        events = [event for each in streams for event in _events(each)]
        limits.check_markers(len(events), path)
        places = place_times(np.array([time for time, _ in events]), stamps, timing, rate)
        markers = [
            Marker(int(at) / rate, text) for at, (_, text) in zip(places, events, strict=True)
        ]
        for codes in eeg["time_series"].T:
            markers += trigger_markers(codes.astype(float), rate) or []
        signals, chosen = _signals(eeg, rate), eeg["info"]["stream_id"]

    def load(rows: Sequence[int]) -> FloatArray:
        with reading(path, "XDF", "pyxdf"):
            (stream,) = _load(path, lambda _: list(rows), chosen)
            return np.ascontiguousarray(stream["time_series"][: len(stamps)].T, float)

    gaps = timing.gaps if timing else ()
    simulated = _text(_child(_child(eeg["info"], "desc"), "ssvep"), "simulated") == "true"
    return Source(
        path, "XDF", signals, rate, len(stamps), load, tuple(markers), gaps,
        notes=tuple(notes), simulated=simulated,
    )  # fmt: skip


def _load(path: Path, keep: Callable[[Stream], list[int]], only: int | None = None) -> list[Stream]:
    """Read through the file, and of each numeric stream hold on to the columns in `keep`."""
    kept: dict[int, list[int]] = {}

    def thin(values: Any, stamps: Any, header: Stream, stream_id: int) -> tuple[Any, Any, Stream]:
        if isinstance(values, np.ndarray):
            if stream_id not in kept:
                kept[stream_id] = keep(header)
            values = values[:, kept[stream_id]]
        return values, stamps, header

    with open_whole_chunks(path) as file:
        streams, _ = pyxdf.load_xdf(
            file, only, on_chunk=thin, synchronize_clocks=only is None, dejitter_timestamps=False
        )
    return list(streams)


def _child(node: Any, key: str) -> Any:
    return (node.get(key) or [None])[0] if isinstance(node, dict) else None


def _text(node: Any, key: str) -> str:
    return child.strip() if isinstance(child := _child(node, key), str) else ""


def _number(stream: Stream, key: str) -> float:
    return float(_text(stream["info"], key).replace(",", ".") or 0)


def _holds_markers(stream: Stream) -> bool:
    stated = _text(stream["info"], "type").lower()
    if _text(stream["info"], "channel_format") == "string":
        return True
    few = _number(stream, "channel_count") <= _MOST_MARKER_CHANNELS
    named = any(word in stated for word in ("marker", "event", "trig", "stim"))
    return few and (named or (_number(stream, "nominal_srate") == 0 and stated != "eeg"))


def _marker_columns(stream: Stream) -> list[int]:
    signals = _signals(stream, 0.0)
    return [
        at for at, each in enumerate(signals) if each.kind == "trigger" or _holds_markers(stream)
    ]


def _signals(stream: Stream, rate: float) -> tuple[Signal, ...]:
    count = int(_number(stream, "channel_count"))
    listed = _child(_child(stream["info"], "desc"), "channels")
    described = listed.get("channel", []) if isinstance(listed, dict) else []
    signals = []
    for channel in [*described, *[None] * count][:count]:
        label, unit = _text(channel, "label") or _text(channel, "name"), _text(channel, "unit")
        signals.append(Signal(label, channel_kind(label, unit, _text(channel, "type")), unit, rate))
    return tuple(signals)


def _choose(streams: list[Stream], name: str | None, path: Path) -> tuple[Stream, list[str]]:
    sampled = [each for each in streams if not _holds_markers(each)]
    known = ", ".join(f'"{_text(each["info"], "name")}"' for each in sampled)
    if not sampled:
        raise SsvepError(f"{path} has no stream of samples. Check that the EEG was recorded.")
    if name is not None:
        sampled = [each for each in sampled if _text(each["info"], "name").lower() == name.lower()]
        if not sampled:
            raise SsvepError(f'{path} has no stream "{name}". Give --stream as one of: {known}.')
    eeg = [each for each in sampled if _text(each["info"], "type").lower() == "eeg"]
    chosen = max(
        eeg or sampled, key=lambda each: _number(each, "channel_count") * len(each["time_stamps"])
    )
    if len(eeg or sampled) == 1 and (eeg or name):
        return chosen, []
    return chosen, [
        f'The stream "{_text(chosen["info"], "name")}" was taken as the EEG. '
        f"Choose with --stream among: {known}."
    ]


def _rate(stream: Stream, timing: Timing | None, asked: float | None, path: Path) -> float:
    rate = _number(stream, "nominal_srate") or asked
    if not rate:
        shown = f" (its stamps show about {timing.rate:.4g} Hz)" if timing else ""
        raise MissingRateError(f"The EEG in {path} states no rate{shown}. Give it with --sfreq.")
    limits.check_rate(rate, path)
    return rate


def _events(stream: Stream) -> list[tuple[float, str]]:
    """Give the time and the text of each marker in a stream."""
    if not _holds_markers(stream):
        return []
    stamps, values = stream["time_stamps"], stream["time_series"]
    if not isinstance(values, np.ndarray):
        texts = [",".join(sample).strip(", ") for sample in values]
    elif _number(stream, "nominal_srate") > 0:
        changes = [trigger_markers(codes.astype(float), 1.0) or [] for codes in values.T]
        return [(stamps[int(each.onset)], each.text) for found in changes for each in found]
    else:
        texts = [
            ",".join(f"{value:.7g}" if value % 1 else f"{value:.0f}" for value in sample)
            for sample in values.tolist()
        ]
    pairs = zip(stamps.tolist(), texts, strict=False)
    return [(time, text) for time, text in pairs if text and math.isfinite(time)]
