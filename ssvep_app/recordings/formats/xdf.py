"""XDF, in which LabRecorder stores LSL streams. pyxdf reads it and aligns the streams' clocks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import limits
from ssvep_app.recordings.formats.library import reading
from ssvep_app.recordings.formats.xdf_chunks import open_whole_chunks
from ssvep_app.recordings.formats.xdf_streams import XdfStream
from ssvep_app.recordings.recording import Gap, Marker
from ssvep_app.recordings.source import MissingRateError, Signal, Source
from ssvep_app.recordings.timing import (
    StampTiming,
    counter_gaps,
    join_gaps,
    place_times,
    read_timing,
)
from ssvep_app.recordings.triggers import not_a_trigger, trigger_markers

Parts = list[XdfStream]
"""One amplifier's stream, in a new part for each time that it was restarted."""
_OPENING = 64  # samples
_OVERLAP = 1.0  # seconds by which the stamps of two parts may overlap
_OTHER_CLOCK = 600.0  # seconds between the EEG and all of a stream's markers


def open_xdf(path: Path, sfreq: float | None, name: str | None) -> Source:
    """Open the EEG stream, or the one called `name`, with the markers of all the others."""
    with reading(path, "XDF", "pyxdf"):
        streams = [each for each in _load(path, _code_columns) if len(each.stamps)]
        parts, notes = _choose(streams, name, path)
        stamps = np.concatenate([part.stamps for part in parts])
        timing = read_timing(stamps, parts[0].number("nominal_srate") or sfreq)
        rate = _rate(parts[0], timing, sfreq, path)
        if timing and abs(timing.rate / rate - 1) > 0.01 + timing.doubt:
            notes.append(
                f"The stream states {rate:g} Hz, but its time stamps show {timing.rate:.5g} Hz. "
                "Markers are placed by the stamps; frequencies follow the stated rate."
            )
        if "footer" not in parts[-1].content:
            notes.append("The file has no end, as after a crash. Every whole chunk was read.")
        layout = parts[0].channels()
        codes = np.concatenate([part.content["time_series"] for part in parts]).T.astype(float)
        markers, gaps = list[Marker](), timing.gaps if timing else ()
        for row, values in zip(_code_columns(parts[0]), codes, strict=True):
            if layout.kinds[row] == "counter":
                gaps = join_gaps(gaps, counter_gaps(values, rate))
            elif layout.kinds[row] == "trigger":
                markers += (found := trigger_markers(values, rate)) or []
                notes += [not_a_trigger(layout.names[row])] * (found is None)
        for start in accumulate(len(part.stamps) for part in parts[:-1]):
            missing = float(stamps[start] - stamps[start - 1]) - 1 / rate
            gaps = join_gaps(gaps, [Gap(start, round(missing, 6) if missing > 0.02 else 0.0)])
        events = [each for stream in streams for each in _markers(stream, stamps, notes)]
        limits.check_markers(len(events), path)
        places = place_times(np.array([each.onset for each in events]), stamps, timing, rate)
        markers += [replace(m, onset=int(at) / rate) for at, m in zip(places, events, strict=True)]
    lengths = {part.content["info"]["stream_id"]: len(part.stamps) for part in parts}

    def load(rows: Sequence[int]) -> FloatArray:
        with reading(path, "XDF", "pyxdf"):
            read = _load(path, lambda _: list(rows), list(lengths))
            series = {each.content["info"]["stream_id"]: each.content for each in read}
            pieces = [series[key]["time_series"][:length].T for key, length in lengths.items()]
            return np.concatenate(pieces, axis=1, out=np.empty((len(rows), len(stamps))))

    described = zip(layout.names, layout.kinds, layout.units, strict=True)
    return Source(
        path,
        "XDF",
        tuple(Signal(*channel, rate) for channel in described),
        rate,
        len(stamps),
        load,
        tuple(markers),
        gaps,
        notes=tuple(notes),
        simulated=parts[0].text("desc", "ssvep", "simulated") == "true",
    )


def _load(
    path: Path, keep: Callable[[XdfStream], list[int]], only: list[int] | None = None
) -> list[XdfStream]:
    """Read through the file, and of each numeric stream hold on to the columns in `keep`."""
    kept: dict[int, list[int]] = {}
    openings: dict[int, FloatArray] = {}

    def thin(values: Any, stamps: Any, header: Any, key: int) -> tuple[Any, Any, Any]:
        if isinstance(values, np.ndarray):
            if key not in kept:
                kept[key], openings[key] = keep(XdfStream(header)), np.empty((values.shape[1], 0))
            if openings[key].shape[1] < _OPENING:
                openings[key] = np.hstack([openings[key], values[:_OPENING].T])
            values = values[:, kept[key]]
        return values, stamps, header

    with open_whole_chunks(path) as file:
        streams, _ = pyxdf.load_xdf(
            file, only, on_chunk=thin, synchronize_clocks=only is None, dejitter_timestamps=False
        )
    return [XdfStream(each, openings.get(each["info"]["stream_id"])) for each in streams]


def _code_columns(stream: XdfStream) -> list[int]:
    """List the columns that may hold markers or a counter, by the header alone."""
    kinds = XdfStream(stream.content).channels().kinds
    every = stream.holds_markers
    return [row for row, kind in enumerate(kinds) if every or kind in ("trigger", "counter")]


def _join_restarts(streams: Sequence[XdfStream]) -> dict[str, Parts]:
    """Group the streams that follow one another. Namesakes that run at once are numbered."""

    def identity(stream: XdfStream) -> tuple[object, ...]:
        channels = XdfStream(stream.content).channels()
        return stream.name, stream.text("type"), stream.number("nominal_srate"), channels

    groups: list[Parts] = []
    for stream in sorted(streams, key=lambda each: float(each.stamps[0])):
        before = [
            parts
            for parts in groups
            if identity(parts[-1]) == identity(stream)
            and stream.stamps[0] > max(parts[-1].stamps[-1] - _OVERLAP, parts[-1].stamps[0])
        ]
        # Where two amplifiers share a name, only the source's ID tells which has come back.
        same = [
            parts for parts in before if parts[-1].text("source_id") == stream.text("source_id")
        ]
        if chosen := same or (before if len(before) == 1 else []):
            chosen[0].append(stream)
        else:
            groups.append([stream])
    groups.sort(key=lambda parts: streams.index(parts[0]))
    named: dict[str, Parts] = {}
    for place, parts in enumerate(groups):
        earlier = sum(other[0].name == parts[0].name for other in groups[:place])
        named[parts[0].name + f"#{earlier + 1}" * bool(earlier)] = parts
    return named


def _choose(streams: list[XdfStream], name: str | None, path: Path) -> tuple[Parts, list[str]]:
    sampled = _join_restarts([each for each in streams if not each.holds_markers])
    known = ", ".join(f'"{each}"' for each in list(sampled)[:12])
    if not sampled:
        raise SsvepError(f"{path} has no stream of samples. Check that the EEG was recorded.")
    fitting = [
        each
        for each, parts in sampled.items()
        if name is None
        or name.lower() in (each.lower(), parts[0].name.lower(), f"{each}#1".lower())
    ]
    if not fitting:
        raise SsvepError(f'{path} has no stream "{name}". Give --stream as one of: {known}.')
    eeg = [each for each in fitting if sampled[each][0].text("type").lower() == "eeg"]

    def size(each: str) -> tuple[int, int]:
        samples = sum(len(part.stamps) for part in sampled[each])
        return sampled[each][0].channels().kinds.count("eeg") * samples, samples

    chosen = max(eeg or fitting, key=size)
    parts, notes = sampled[chosen], []
    if len(eeg or fitting) > 1 or not (eeg or name or parts[0].channels().device):
        notes.append(
            f'The stream "{chosen}" was taken as the EEG. Choose with --stream among: {known}.'
        )
    elif others := [f'"{each}"' for each in sampled if each != chosen and name is None]:
        notes.append(f"Streams that are not EEG were not read: {', '.join(others[:12])}.")
    if len(parts) > 1:
        notes.append(f"The EEG stream was restarted, and its {len(parts)} parts were joined.")
    return parts, notes


def _rate(stream: XdfStream, timing: StampTiming | None, asked: float | None, path: Path) -> float:
    rate = stream.number("nominal_srate") or asked
    if not rate:
        shown = f" (its stamps show about {timing.rate:.4g} Hz)" if timing else ""
        said = f"The EEG in {path} states no rate{shown}."
        raise MissingRateError(f"{said} Give it with --sfreq.", plain=f"{said} Give the rate.")
    limits.check_rate(rate, path)
    return rate


def _markers(stream: XdfStream, eeg: FloatArray, notes: list[str]) -> list[Marker]:
    """Give a stream's markers, unless they cannot be placed among the stamps `eeg`."""
    markers = stream.markers() if stream.holds_markers else []
    if markers is None:
        notes.append(not_a_trigger(stream.name))
    if not markers:
        return []
    times = np.array([marker.onset for marker in markers])
    apart = float(np.maximum(np.nanmin(eeg) - times, times - np.nanmax(eeg)).min())
    if apart <= _OTHER_CLOCK:
        return markers
    notes.append(
        f'The clocks differ: the {len(markers)} markers of "{stream.name}" are {apart:.3g} s '
        "away from the EEG, so they cannot be placed and are left out. Make both programs stamp "
        "with LSL's clock, not with Unix time."
    )
    return []
