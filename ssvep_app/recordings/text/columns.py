"""Gives each column its role, by its name, by the device's layout or by what it holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.recordings.channels import channel_kind
from ssvep_app.recordings.recording import ChannelKind
from ssvep_app.recordings.text import cells, names
from ssvep_app.recordings.text.body import Table, Texts
from ssvep_app.recordings.text.head import Layout
from ssvep_app.recordings.units import to_microvolts

Role = ChannelKind | Literal["time", "counter", "rate", "unused"]

_UNIX_SECONDS = (6e8, 5e9)
_BRAINFLOW = {7: 4, 8: 4, 11: 8, 12: 8, 15: 4, 19: 8, 24: 8, 32: 16, 35: 32, 36: 32}
"""The EEG channels of a BrainFlow board, by the columns of its files."""
_UNICORN_RATE = 250.0
_MUSE_CHANNELS = ("TP9", "AF7", "AF8", "TP10", "AUX", "AUX2")
_NOT_EEG = re.compile(
    r"(?i)(other|not used|sync|trial|block|run|session|id|age|headbandon|rawcq|[agq][xyzw])"
    r"\W*\d*|(cq|eq|pow|mot|pm|mc|fe|hsi|delta|theta|alpha|beta|gamma)([\W_].*)?"
    r"|(event|marker).*|.*_cq"
)


@dataclass(frozen=True)
class Column:
    """A column's role. `unit` is that of its voltages or its times, where that is known."""

    role: Role
    name: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Columns:
    """The roles of all columns, and the device whose layout they follow."""

    each: tuple[Column, ...]
    device: str = ""
    rate: float | None = None
    """The one rate that the device has."""
    notes: tuple[str, ...] = ()


def assign_columns(layout: Layout, table: Table) -> Columns:
    """Decide what each column is."""
    title = layout.header.title
    if layout.header.names:
        found = _named(layout, table)
    else:
        found = _device_layout(layout, table) or _unnamed(layout, table)
    stated = re.search(r"(?i)\b(?:units?|единиц\w*)\W{1,4}(\w+)|\bin (\w+volts?|[mµμun]V)\b", title)
    unit = (stated[1] or stated[2]) if stated else ""
    unit = unit if to_microvolts(unit) else "uV" if found.device not in ("", "OpenViBE") else ""
    units = [*layout.header.units, *[""] * len(found.each)]
    each = (
        replace(
            column, unit=column.unit or own or ("" if column.role in ("time", "other") else unit)
        )
        for column, own in zip(found.each, units, strict=False)
    )
    return replace(found, each=tuple(each))


def _named(layout: Layout, table: Table) -> Columns:
    given = [*layout.header.names, *[""] * len(layout.types)][: len(layout.types)]
    each = [
        _by_name(name, kind, values)
        for name, kind, values in zip(given, layout.types, table.columns, strict=True)
    ]
    device, own = _device(given, layout.header.title)
    for at, column in enumerate(each):
        if own and column.role in ("eeg", "other"):
            found = re.fullmatch(own, column.name)
            name = found["name"] if found else column.name
            each[at] = replace(column, role="eeg" if found else "other", name=name)
    if not any(column.role == "trigger" for column in each):
        for at, values in enumerate(table.columns):
            anonymous = not names.is_personal(given[at]) and not device
            if isinstance(values, Texts) and anonymous and _looks_like_labels(values):
                each[at] = Column("trigger", given[at])
    return Columns(tuple(each), device, _UNICORN_RATE if device == "Unicorn" else None)


def _by_name(name: str, kind: str, values: FloatArray | Texts) -> Column:
    if isinstance(values, Texts):
        return Column("trigger" if names.is_marker(name) else "unused", name)
    if kind == "clock":
        return Column("time", name, "clock")
    if names.is_rate(name):
        return Column("rate", name)
    if names.is_time(name):
        return Column("time", name, name)
    if names.is_counter(name) or (_counts(values) and not names.is_familiar(name)):
        return Column("counter", name)
    if not name and _ticks(values):
        return Column("time")
    bare, unit = names.split_unit(name)
    return Column("other" if _NOT_EEG.fullmatch(bare) else channel_kind(bare), bare, unit)


def _device(given: Sequence[str], title: str) -> tuple[str, str]:
    """Name the program that writes this header, and the pattern of its EEG columns' names."""
    site = r"(?P<name>(?:Fp|AF|FT|FC|TP|CP|PO|[FTCPOI])(?:z|\d\d?))"
    joined = "\n".join(given)
    if "EXG Channel" in joined:
        return "OpenBCI", r"(?P<name>EXG Channel \d+)"
    if "RAW_TP9" in given:
        return "Mind Monitor", r"(?:RAW_|(?=AUX_))(?P<name>\w+)"
    if "EEG.Counter" in given or ("headset" in title and "EEG." in joined):
        return "Emotiv", r"EEG\." + site
    if "COUNTER" in given and "INTERPOLATED" in given:
        return "Emotiv", site
    if {"EEG 1", "EEG 8"} <= set(given) and re.search("Validation|Battery Level", joined):
        return "Unicorn", r"(?P<name>EEG \d)"
    if "eeg_1" in given and "acc_1" in given:
        return "Muse Direct", r"(?P<name>eeg_\d)"
    if {"TP9", "AF7", "AF8", "TP10"} <= set(given) and "timestamps" in given:
        return "muse-lsl", ""
    return (
        "OpenViBE" if re.match(r"Time:\d|Time \(s\)\n.*Sampling Rate", joined, re.S) else ""
    ), ""


def _device_layout(layout: Layout, table: Table) -> Columns | None:
    """Know the files that devices write with no header."""
    numbers = {at: each for at, each in enumerate(table.columns) if not isinstance(each, Texts)}
    width = max(numbers) + 1
    stamps = [at for at, each in numbers.items() if layout.types[at] == "clock" or _is_unix(each)]

    def laid_out(device: str, eeg: range, roles: dict[int, Role], note: str) -> Columns:
        each = [
            Column("other" if at in numbers else "unused", f"Column {at + 1}")
            for at in range(len(layout.types))
        ]
        for place, at in enumerate(eeg):
            name = _MUSE_CHANNELS[place] if device == "muse-player" else f"Ch{place + 1}"
            each[at] = Column("eeg" if at in numbers else "unused", name)
        for at, role in {**dict.fromkeys(stamps, "time"), **roles}.items():
            each[at] = Column(role, each[at].name, "clock" * (layout.types[at] == "clock"))  # type: ignore[arg-type]
        notes = (
            f"It has no header, and was read as {note}: EEG in columns {eeg[0] + 1} to {eeg.stop}.",
        )
        return Columns(tuple(each), device, _UNICORN_RATE if device == "Unicorn" else None, notes)

    if layout.muse_messages and width > 2:
        return laid_out("muse-player", range(2, min(width, 8)), {}, "muse-player's messages")
    if len(numbers) != width:
        return None
    if "OpenBCI" in layout.header.title and width - len(stamps) > 4:
        room = width - len(stamps) - 1
        stated = re.search(r"Number of channels = (\d{1,2})\b", layout.header.title)
        count = int(stated[1]) if stated else max(n for n in (4, 8, 16) if n <= room)
        eeg = range(1, 1 + max(1, min(count, room)))
        return laid_out("OpenBCI", eeg, {0: "counter"}, "an old OpenBCI file")
    if (
        width in (17, 18)
        and not stamps
        and _counts(numbers[15])
        and np.isin(numbers[16], (0, 1)).all()
    ):
        roles: dict[int, Role] = {15: "counter", 17: "trigger"} if width == 18 else {15: "counter"}
        return laid_out("Unicorn", range(8), roles, "a Unicorn file")
    if len(stamps) == 1 and stamps[0] >= width - 2 and layout.types[stamps[0]] == "number":
        columns = stamps[0] + 2  # early versions wrote no marker column after the time
        counter = 15 if columns == 19 else 0
        if columns in _BRAINFLOW and _is_whole(numbers[counter]):
            first = int(counter == 0)
            roles = {counter: "counter", **({width - 1: "trigger"} if width == columns else {})}
            eeg = range(first, first + _BRAINFLOW[columns])
            return laid_out("BrainFlow", eeg, roles, "a BrainFlow file")
    return None


def _unnamed(layout: Layout, table: Table) -> Columns:
    """Tell the columns of a file with no header by their values."""
    each, notes = list[Column](), []
    last = max(at for at, kind in enumerate(layout.types) if kind == "number")
    for at, (kind, values) in enumerate(zip(layout.types, table.columns, strict=True)):
        leading = all(column.role in ("time", "counter", "unused") for column in each) and at < last
        if isinstance(values, Texts):
            column = Column("trigger" if _looks_like_labels(values) else "unused")
        elif kind == "clock":
            column = Column("time", unit="clock")
        elif leading and _counts(values):
            column = Column("counter")
        elif (_is_unix(values) and last > 0) or (leading and _ticks(values)):
            column = Column("time")
        elif at == last and _looks_like_codes(values, [table.columns[at - 1]] if at else []):
            column = Column("trigger")
        else:
            column = Column("eeg", f"Ch{sum(other.role == 'eeg' for other in each) + 1}")
        each.append(replace(column, name=column.name or f"Column {at + 1}"))
        if word := {"time": "time", "counter": "a counter", "trigger": "markers"}.get(column.role):
            notes.append(f"It has no header, and column {at + 1} was read as {word}.")
    return Columns(tuple(each), notes=tuple(notes))


def _steps(values: FloatArray) -> FloatArray:
    start = values[:20_000]
    return np.diff(start[np.abs(start) < 1e20])


def _is_whole(values: FloatArray) -> bool:
    start = values[:20_000]
    return bool((start == np.round(start))[np.isfinite(start)].all())


def _counts(values: FloatArray) -> bool:
    steps = _steps(values)
    return len(steps) > 1 and _is_whole(values) and bool(np.mean(steps == 1) > 0.9)


def _ticks(values: FloatArray) -> bool:
    """Tell whether a column rises as a clock does, which no EEG channel keeps up."""
    steps = _steps(values)
    if len(steps) < 2 or not steps.sum() > 0:
        return False
    even = np.mean(np.abs(steps - np.median(steps)) <= 0.3 * np.median(steps)) > 0.9
    rising = len(steps) >= 50 and np.mean(steps >= 0) > 0.98 and np.mean(steps > 0) > 0.02
    return bool((even and np.median(steps) > 0) or rising)


def _is_unix(values: FloatArray) -> bool:
    known = values[:1000][np.abs(values[:1000]) < 1e20]
    middle = float(np.median(known)) if len(known) else 0.0
    dated = any(_UNIX_SECONDS[0] < middle / 1000**power < _UNIX_SECONDS[1] for power in range(4))
    return dated and bool(np.sum(_steps(values) < 0) <= len(_steps(values)) / 10)


def _looks_like_codes(values: FloatArray, before: Sequence[FloatArray | Texts]) -> bool:
    """Tell whether a last column holds a few whole numbers that seldom change."""
    known = values[np.abs(values) < 1e20]
    if not before or not len(known) or (known != np.round(known)).any():
        return False
    changes = np.count_nonzero(np.diff(np.nan_to_num(values, posinf=0, neginf=0)))
    return bool(0 < changes < len(values) / 5 and len(np.unique(known)) <= 256)


def _looks_like_labels(values: Texts) -> bool:
    changes = np.count_nonzero(np.diff(values.codes))
    dates = any(map(cells.is_date, values.words[:3]))
    return bool(0 < changes < len(values.codes) / 2) and not dates
