"""Visits: the lab's private record of each, and the shareable table of a person's sessions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pydantic import Field

from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.base.storage import read_document, write_document
from ssvep_app.recordings.sidecars import (
    Cell,
    EditedTable,
    Row,
    read_table,
    rewrite_table,
    row_cells,
    write_json,
)

_KIND, _VERSION = "ssvep-visit", 1
_KEY = "session_id"
_COLUMNS = {
    "visit": {"Description": "The time in the chair that the session belongs to, from 1"},
    "days": {"Description": "Days since the participant's first visit", "Units": "d"},
    "set_aside": {"Description": "Why the session is left out of every analysis"},
}


class Note(Settings):
    """A line in the lab's record.

    Attributes
    ----------
    time : datetime
        When it was written.
    text : str
        What it says.
    """

    time: datetime
    text: str


class VisitRecord(Settings):
    """The lab's record of a visit. It holds dates, so it stays in `sourcedata`.

    Attributes
    ----------
    number : int
        The visit, from 1.
    first_session : int
        The number of its first session.
    started : datetime or None
        Its local date and time, where they are known.
    protocol, stream, stimulator : str or None
        The names of the protocol and the EEG stream, and "screen", "led" or "none".
    screen : int or None
        The number of the participant's screen.
    port : str or None
        The LED board's serial port.
    refresh_rate, mains : float or None
        Hz.
    delay : float or None
        Seconds from a drawn frame to its light.
    language : str or None
        The participant's texts.
    notes : tuple of Note
        The operator's notes, and each change of the set-up.
    set_aside : str or None
        Why the visit is left out of every analysis, if it is.
    """

    number: int = Field(ge=1)
    first_session: int = Field(ge=1)
    started: datetime | None = None
    protocol: str | None = None
    stream: str | None = None
    stimulator: str | None = None
    screen: int | None = None
    port: str | None = None
    refresh_rate: float | None = None
    mains: float | None = None
    delay: float | None = None
    language: str | None = None
    notes: tuple[Note, ...] = ()
    set_aside: str | None = None


@dataclass(frozen=True)
class Visit:
    """One time in the chair: one run with its resumptions, or one import.

    Attributes
    ----------
    number : int
        From 1.
    sessions : tuple of int
        Its stored sessions. A run that was killed early may have none.
    days : int or None
        Days since the participant's first visit, where that is known.
    set_aside : str or None
        Why it is left out of every analysis, if it is.
    record : VisitRecord or None
        The lab's record, where the study has one.
    """

    number: int
    sessions: tuple[int, ...]
    days: int | None = None
    set_aside: str | None = None
    record: VisitRecord | None = None


@dataclass(frozen=True)
class SessionRow:
    """A session's line in `sessions.tsv`."""

    visit: int | None
    days: int | None
    set_aside: str | None


def read_records(folder: Path) -> dict[int, VisitRecord]:
    """Read the records in a participant's `sourcedata` folder, by the visit's number."""
    records = (
        parse_settings(VisitRecord, read_document(path, kind=_KIND, version=_VERSION), source=path)
        for path in folder.glob("visit-*.json")
        if re.fullmatch(r"visit-\d+", path.stem)
    )
    return {record.number: record for record in sorted(records, key=lambda each: each.number)}


def write_record(folder: Path, record: VisitRecord) -> None:
    """Save a record."""
    path = folder / f"visit-{record.number}.json"
    write_document(path, record.model_dump(mode="json"), kind=_KIND, version=_VERSION)


def days_since_first(records: Mapping[int, VisitRecord], visit: int, first: int) -> int | None:
    """Count the calendar days from the visit `first` to `visit`."""
    if visit == first:
        return 0
    then, now = (records[each].started if each in records else None for each in (first, visit))
    return (now.date() - then.date()).days if then and now else None


def sessions_path(folder: Path) -> Path:
    """Give the place of the table in a participant's folder."""
    return folder / f"{folder.name}_sessions.tsv"


def read_sessions(folder: Path) -> dict[int, SessionRow]:
    """Read the table, which a participant with one visit need not have."""
    rows = {}
    for number, row in _by_session(_table(folder)).items():
        visit, days = (round(row.number(n)) if row.get(n) else None for n in ("visit", "days"))
        rows[number] = SessionRow(visit, days, row.reason("set_aside"))
    return rows


def check_visit(folder: Path, number: int, visit: int) -> None:
    """Refuse a table in which a session was moved to another visit."""
    row = _by_session(_table(folder)).get(number)
    if row is not None and row.get("visit") and row.number("visit") != visit:
        raise row.error(f"session {number} was stored in visit {visit}. Write {visit} under visit.")


def write_sessions(folder: Path, rows: Mapping[int, SessionRow]) -> None:
    """Write the table. The user's own columns stay."""
    table = _table(folder)
    before = {number: row_cells(row) for number, row in _by_session(table).items()}
    cells: list[dict[str, Cell]] = [
        before.get(number, {}) | vars(row) | {_KEY: f"ses-{number}"} for number, row in rows.items()
    ]
    ours = (_KEY, *_COLUMNS)
    others = {name: text for name, text in table.headings.items() if name not in ours}
    rewrite_table(sessions_path(folder), {name: name for name in ours} | others, cells)
    if not (described := sessions_path(folder).with_suffix(".json")).is_file():
        write_json(described, _COLUMNS)


def _table(folder: Path) -> EditedTable:
    path = sessions_path(folder)
    return read_table(path, _KEY) if path.is_file() else EditedTable({}, [])


def _by_session(table: EditedTable) -> dict[int, Row]:
    rows: dict[int, Row] = {}
    for row in table.rows:
        found = re.fullmatch(r"(?i)(?:ses-)?(\d{1,6})", row.get(_KEY) or "")
        if not found or int(found[1]) in rows:
            raise row.error(f"it needs a {_KEY} of its own, such as ses-1.")
        rows[int(found[1])] = row
    return rows
