"""Puts a text file's columns together as a recording."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ssvep_app.base.arrays import BoolArray, FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import plain_text
from ssvep_app.recordings import limits
from ssvep_app.recordings.recording import Gap, Marker
from ssvep_app.recordings.source import Signal, Source
from ssvep_app.recordings.text import cells
from ssvep_app.recordings.text.body import TextColumn, TextTable, read_table
from ssvep_app.recordings.text.columns import Column, assign_columns
from ssvep_app.recordings.text.head import TextLayout, read_layout
from ssvep_app.recordings.text.rate import TimeColumn, read_clock, settle_rate, stated_rate
from ssvep_app.recordings.timing import counter_gaps, join_gaps, place_times
from ssvep_app.recordings.triggers import not_a_trigger, trigger_markers

_WIDE = 256  # columns; with fewer rows than that, the channels are probably in rows
Numbers = list[tuple[Column, FloatArray]]


def open_text(path: Path, sfreq: float | None) -> Source:
    """Read a CSV, TSV or TXT file. `sfreq` serves where the file does not settle the rate."""
    layout = read_layout(path)
    table = read_table(path, layout)
    if not table.rows:
        raise SsvepError(f"{path} has no rows of samples. Export it again.")
    if table.rows < len(table.columns) > _WIDE and not layout.header.names:
        raise SsvepError(
            f"{path} has {table.rows} rows of {len(table.columns)} columns, so its channels seem "
            "to be in rows. Save it with a channel in each column."
        )
    roles = assign_columns(path, layout, table)
    pairs = list(zip(roles.each, table.columns, strict=True))
    numbers = [(each, values) for each, values in pairs if not isinstance(values, TextColumn)]
    notes = [*table.notes, *roles.notes, *_encoding_note(layout, table)]
    empty = [each for each, values in numbers if np.isnan(values[0]) and np.isnan(values).all()]
    notes += [f'"{each.name}" is empty and was left out.' for each in empty if each.role == "eeg"]
    numbers = [(each, values) for each, values in numbers if not any(each is e for e in empty)]

    is_sample = _sample_rows(numbers, table.rows)
    if not is_sample.all():
        numbers = [(each, values[is_sample]) for each, values in numbers]
    stated = _column_rate(numbers) or stated_rate(layout.header.title, layout.header.names)
    stated = stated or (roles.device.rate if roles.device else None)
    if stated is not None:
        limits.check_rate(stated, path)
    times = [(each, values) for each, values in numbers if each.role == "time"]
    clocks = (read_clock(values, each.unit, stated or sfreq) for each, values in times)
    clock = min(filter(None, clocks), key=lambda each: max(each.timing.doubt, 1e-3), default=None)
    rate, rate_notes = settle_rate(stated, clock, sfreq, bool(times), path)
    if clock and abs(clock.timing.rate / rate - 1) > 0.05:
        clock = None
    if clock and clock.timing.steps_back:
        notes.append(
            f"Rows were kept in their order where the time jumps back ({clock.timing.steps_back}×)."
        )

    markers = list[Marker]()
    # A row with only a marker points to the next sample.
    samples: IntArray = np.cumsum(is_sample) - is_sample
    for each, values in pairs:
        if each.role == "trigger":
            found = _markers(each, values, samples, rate, layout, table, clock)
            markers += found or []
            notes += [not_a_trigger(each.name)] if found is None else []
    signals, columns = list[Signal](), list[FloatArray]()
    for each, values in numbers:
        if each.role in ("eeg", "eog", "ecg", "emg", "light", "other"):
            signals.append(Signal(each.name, each.role, each.unit, rate))
            columns.append(values)
    if not signals:
        raise SsvepError(f"{path} has times or markers, but no column of samples. Export it again.")
    return Source(
        path,
        f"text ({roles.device.name})" if roles.device else "text",
        tuple(signals),
        rate,
        int(is_sample.sum()),
        lambda rows: np.stack([columns[row] for row in rows]),
        markers=tuple(markers),
        gaps=_gaps(numbers, clock, rate),
        notes=(*notes, *rate_notes),
        unused=tuple(each.name for each in roles.each if each.role == "counter" and each.name),
    )


def _encoding_note(layout: TextLayout, table: TextTable) -> list[str]:
    words = [
        word for each in table.columns if isinstance(each, TextColumn) for word in each.words[:99]
    ]
    letters = re.search("[À-ӿ]", "".join([*layout.header.names, *words]))
    if layout.encoding.startswith("cp") and letters:
        return [f"It is not Unicode, and its letters were read as Windows-{layout.encoding[2:]}."]
    return []


def _sample_rows(numbers: Numbers, rows: int) -> BoolArray:
    """Tell samples from rows that carry only a marker or another sensor's values.

    A row with no EEG is a sample that went missing where it takes up a sample's time.
    """
    eeg = [values for each, values in numbers if each.role == "eeg"]
    if not eeg:
        return np.ones(rows, bool)
    without = np.flatnonzero(np.isnan(eeg[0]))
    for values in eeg[1:]:
        without = without[np.isnan(values[without])]
    is_sample = np.ones(rows, bool)
    times = next((values for each, values in numbers if each.role in ("time", "counter")), None)
    if len(without) and times is not None and rows > 2:
        steps = np.diff(times.clip(-1e20, 1e20), prepend=np.nan, append=np.nan)
        usual = np.nanmedian(steps) if np.isfinite(steps).any() else math.nan
        off = np.abs(steps - usual) > 0.4 * usual
        is_sample[without] = ~(off[without] | off[without + 1] | np.isnan(times[without]))
        if not usual > 0 or len(without) > rows / 5 or off.mean() > 0.1:
            is_sample[without] = False
    return is_sample


def _column_rate(numbers: Numbers) -> float | None:
    given = (values[values > 0] for each, values in numbers if each.role == "rate")
    return next((float(values[0]) for values in given if len(values)), None)


def _gaps(numbers: Numbers, clock: TimeColumn | None, rate: float) -> tuple[Gap, ...]:
    """Join the gaps that the stamps show with the shorter ones that only a counter shows."""
    timed = clock.timing.gaps if clock else ()
    counter = next((values for each, values in numbers if each.role == "counter"), None)
    return join_gaps(timed, [] if counter is None else counter_gaps(counter, rate))


def _markers(
    column: Column,
    values: FloatArray | TextColumn,
    samples: IntArray,
    rate: float,
    layout: TextLayout,
    table: TextTable,
    clock: TimeColumn | None,
) -> list[Marker] | None:
    if not isinstance(values, TextColumn):
        found = trigger_markers(values, rate)
    elif column.name == "Event Id" and "Event Date" in layout.header.names and clock:
        dates = table.columns[layout.header.names.index("Event Date")]
        return (
            _openvibe_markers(values, dates, clock, rate) if isinstance(dates, TextColumn) else None
        )
    else:
        read = [_marker_value(word) for word in values.words]
        # TextColumn get numbers that no code has.
        texts = {each: 1e14 + at for at, each in enumerate(read) if isinstance(each, str)}
        codes = np.array([texts[each] if isinstance(each, str) else each for each in read])
        words = {code: text for text, code in texts.items()}
        found = trigger_markers(codes[values.codes], rate, words=words)
    return found and [
        replace(each, onset=int(samples[round(each.onset * rate)]) / rate) for each in found
    ]


def _marker_value(word: str) -> float | str:
    """Give a cell's number or its text, and NaN for an empty one."""
    if cells.is_missing(word) or word.lower() == "false":
        return math.nan
    if not re.fullmatch(r"[+-]?[0-9]+([.,][0-9]*)?(e[+-]?[0-9]+)?", word, re.IGNORECASE):
        return plain_text(word)
    return float(word.replace(",", "."))


def _openvibe_markers(
    ids: TextColumn, dates: TextColumn, clock: TimeColumn, rate: float
) -> list[Marker]:
    """Read events that are listed as "33025:32779", each with a time of its own."""
    texts, times = list[str](), list[float]()
    for row in np.flatnonzero(ids.codes).tolist():
        names: Sequence[str] = ids.words[ids.codes[row]].split(":")
        stated = dates.words[dates.codes[row]].replace(",", ".").split(":")
        for name, date in zip(names, [*stated, *[""] * len(names)], strict=False):
            own = re.fullmatch(r"[0-9]{1,12}(\.[0-9]*)?", date)
            texts.append("" if cells.is_missing(name) or name == "0" else name.removesuffix(".0"))
            times.append(float(date) if own else clock.stamps[min(row, len(clock.stamps) - 1)])
    places = place_times(np.nan_to_num(times), clock.stamps, clock.timing, rate)
    return [Marker(int(at) / rate, text) for at, text in zip(places, texts, strict=True) if text]
