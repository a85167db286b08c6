"""Gives each column its role: by its name, by a device's layout or by what it holds."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.recordings.channels import channel_kind
from ssvep_app.recordings.recording import VOLTAGE_KINDS, ChannelKind
from ssvep_app.recordings.text import cells, devices, names, shapes
from ssvep_app.recordings.text.body import TextColumn, TextTable
from ssvep_app.recordings.text.devices import Device
from ssvep_app.recordings.text.head import TextLayout
from ssvep_app.recordings.units import to_microvolts

Role = ChannelKind | Literal["time", "rate", "unused"]

_NOT_EEG = re.compile(
    r"(trial|block|run|session|id|age|headbandon|[agq][xyzw])\W*\d*|(event|marker).*"
    r"|(mot|hsi|delta|theta|alpha|beta|gamma)([\W_].*)?",
    re.IGNORECASE,
)
_STATED_UNIT = re.compile(r"(?i)\b(?:units?|единиц\w*)\W{1,4}(\w+)|\bin (\w+volts?|[mµμun]V)\b")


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
    device: Device | None = None
    notes: tuple[str, ...] = ()


def assign_columns(path: Path, layout: TextLayout, table: TextTable) -> Columns:
    """Decide what each column is."""
    if layout.header.names:
        found = _named(layout, table)
    else:
        found = _of_device(path, layout, table) or _unnamed(layout, table)
    stated = _STATED_UNIT.search(layout.header.title)
    common = (stated[1] or stated[2]) if stated else ""
    common = common if to_microvolts(common) else found.device.unit if found.device else ""
    in_row = [*layout.header.units, *[""] * len(found.each)]
    each = []
    for column, kind, own in zip(found.each, layout.types, in_row, strict=False):
        if column.role == "time":
            unit = "clock" if kind == "clock" else f"{column.name} {own}"
        else:
            unit = column.unit or own or (common if column.role in VOLTAGE_KINDS else "")
        each.append(replace(column, unit=unit))
    return replace(found, each=tuple(each))


def _named(layout: TextLayout, table: TextTable) -> Columns:
    given = [*layout.header.names, *[""] * len(layout.types)][: len(layout.types)]
    each = list(map(_by_name, given, layout.types, table.columns))
    device, notes = devices.by_header(given), []
    first, unknown = table.columns[0], each[0].role == "eeg" and not names.is_familiar(given[0])
    if unknown and len(each) > 1 and not isinstance(first, TextColumn) and shapes.ticks(first):
        each[0] = Column("time", given[0])
        notes.append("The first column rises evenly, and was read as time.")
    if layout.late:
        notes.append("It has no header over its last column, which was read as markers.")
    has_markers = any(column.role == "trigger" for column in each)
    for at, (column, values) in enumerate(zip(each, table.columns, strict=True)):
        if device and device.eeg and column.role in ("eeg", "other"):
            found = re.fullmatch(device.eeg, column.name, re.IGNORECASE)
            name = found["name"] if found else column.name
            each[at] = replace(column, role="eeg" if found else "other", name=name)
        elif column.role == "eeg" and _holds_only_codes(column, values):
            each[at] = Column("trigger", column.name or f"Column {at + 1}")
            notes.append(f"Column {at + 1} holds a few whole numbers, and was read as a trigger.")
        elif isinstance(values, TextColumn) and column.role == "unused" and not device:
            if _holds_labels(values) and not has_markers and not names.is_personal(column.name):
                each[at] = Column("trigger", column.name)
            elif len(values.words) > 2 and not names.is_time(column.name):
                notes.append(f'"{column.name}" holds text, and was left out.')
    return Columns(tuple(each), device, tuple(notes))


def _by_name(name: str, kind: str, values: FloatArray | TextColumn) -> Column:
    if isinstance(values, TextColumn):
        return Column("trigger" if names.is_marker(name) else "unused", name)
    if kind == "clock" or names.is_time(name) or (not name and shapes.unix_unit(values)):
        return Column("time", name)
    filler = name.casefold() in ("other", "not used")
    if filler or (names.is_personal(name) and shapes.seldom_changes(values)):
        return Column("unused")
    if names.is_rate(name):
        return Column("rate", name)
    named_counter = names.is_counter(name) and (len(name) > 1 or shapes.numbers_packets(values))
    if named_counter or (shapes.counts(values) and not names.is_familiar(name)):
        return Column("counter", name)
    bare, unit = names.split_unit(name)
    return Column("other" if _NOT_EEG.fullmatch(bare) else channel_kind(bare), bare, unit)


def _of_device(path: Path, layout: TextLayout, table: TextTable) -> Columns | None:
    numbers = {
        at: each for at, each in enumerate(table.columns) if not isinstance(each, TextColumn)
    }
    stamps = [at for at in numbers if layout.types[at] == "clock" or shapes.unix_unit(numbers[at])]
    places = devices.neuroelectrics(path, numbers) or devices.by_places(layout, numbers, stamps)
    if places is None:
        return None
    roles: dict[int | None, Role] = {at: "eeg" if at in places.eeg else "other" for at in numbers}
    roles.update(dict.fromkeys(stamps, "time"))
    roles.update({places.counter: "counter", places.marker: "trigger"})
    eeg_names = places.names or [f"Ch{place + 1}" for place in range(len(places.eeg))]
    named = dict(zip(places.eeg, eeg_names, strict=False)) | dict(places.others)
    roles |= {
        at: kind for at in places.eeg if (kind := channel_kind(named.get(at, ""))) in VOLTAGE_KINDS
    }
    each = (
        Column(roles.get(at, "unused"), named.get(at, f"Column {at + 1}"))
        for at in range(len(layout.types))
    )
    if places.notes is not None:
        return Columns(tuple(each), places.device, places.notes)
    note = (
        f"It has no header, and was read as {places.device.name} writes it, with the EEG in "
        f"columns {places.eeg.start + 1} to {places.eeg.stop}."
    )
    return Columns(tuple(each), places.device, (note,))


def _unnamed(layout: TextLayout, table: TextTable) -> Columns:
    """Tell the columns of a file with no header by their values."""
    each, notes = list[Column](), []
    last = max(at for at, kind in enumerate(layout.types) if kind == "number")
    for at, (kind, values) in enumerate(zip(layout.types, table.columns, strict=True)):
        channels = sum(column.role == "eeg" for column in each)
        leading = channels == 0 and at < last
        role: Role = "eeg"
        if isinstance(values, TextColumn):
            role = "trigger" if _holds_labels(values) else "unused"
        elif kind == "clock" or (last > 0 and shapes.unix_unit(values)):
            role = "time"
        elif leading and shapes.counts(values):
            role = "counter"
        elif leading and shapes.ticks(values):
            role = "time"
        elif at == last and channels and shapes.holds_codes(values):
            role = "trigger"
        each.append(Column(role, f"Ch{channels + 1}" if role == "eeg" else f"Column {at + 1}"))
        if word := {"time": "time", "counter": "a counter", "trigger": "markers"}.get(role):
            notes.append(f"It has no header, and column {at + 1} was read as {word}.")
    return Columns(tuple(each), notes=tuple(notes))


def _holds_only_codes(column: Column, values: FloatArray | TextColumn) -> bool:
    """Tell a column of markers under a name such as "Flag", or under none, from EEG."""
    if isinstance(values, TextColumn) or names.is_familiar(column.name):
        return False
    return shapes.seldom_changes(np.nan_to_num(values[:20_000])) and shapes.holds_codes(values)


def _holds_labels(values: TextColumn) -> bool:
    changes = np.count_nonzero(np.diff(values.codes))
    dates = any(map(cells.is_date, values.words[:3]))
    return bool(0 < changes < len(values.codes) / 2) and not dates
