"""A study's `participants.tsv`. The user's own rows and columns stay."""

import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Literal

from pydantic import Field

from ssvep_app.base.settings import Settings
from ssvep_app.recordings.sidecars import (
    Cell,
    EditedTable,
    Row,
    read_json,
    read_table,
    rewrite_table,
    row_cells,
    write_json,
)

_KEY = "participant_id"
_OLDEST = 89  # BIDS caps ages here, since a higher one can identify a person
_SEXES = ("female", "male", "other")
_DESCRIBED = {
    "age": {"Description": "Age at the first visit; 89 stands for 89 or more", "Units": "year"},
    "sex": {"Description": "Sex, as the participant gave it"},
    "vision": {"Description": "Vision, such as normal or corrected to normal"},
}


class Participant(Settings):
    """What `participants.tsv` says of a person. Each field is None where it is not known.

    Attributes
    ----------
    age : float or None
        Years.
    sex : str or None
        "female", "male" or "other".
    vision : str or None
        Free text, such as "normal" or "corrected".
    """

    age: float | None = Field(default=None, ge=0, le=130)
    sex: Literal["female", "male", "other"] | None = None
    vision: str | None = Field(default=None, max_length=200)


def other_subjects(root: Path, known: Collection[str]) -> list[str]:
    """List the IDs in the table that are not among `known`."""
    return [_label(row) for row in _table(root).rows if not any(_is(row, each) for each in known)]


def read_participant(root: Path, subject: str) -> Participant:
    """Read a person's row. A value that we cannot read is given as unknown, and stays in place."""
    for row in _table(root).rows:
        if _is(row, subject):
            age = re.fullmatch(r"(\d\d?([.,]\d+)?)\+?", row.get("age") or "")
            sex = (row.get("sex") or "").casefold()
            sex = next((name for name in _SEXES if sex in (name, name[0])), "")
            return Participant.model_validate(
                {
                    "age": age and float(age[1].replace(",", ".")),
                    "sex": sex or None,
                    "vision": (row.get("vision") or "")[:200] or None,
                }
            )
    return Participant()


def update_participants(
    root: Path, subjects: Iterable[str], changes: Mapping[str, Participant] | None = None
) -> None:
    """List each subject, and enter the fields that are set in `changes`. Write only if needed."""
    table, subjects = _table(root), list(subjects)
    headings = {_KEY: _KEY} | {name: text for name, text in table.headings.items() if name != _KEY}
    rows: dict[str, dict[str, Cell]] = {}
    for row in table.rows:
        label = next((each for each in subjects if _is(row, each)), _label(row))
        if row.extra or label in rows:
            problem = "stands outside the columns" if row.extra else "is listed twice"
            raise row.error(f'"{(row.extra or label)[:40]}" {problem}. Correct that line.')
        rows[label] = row_cells(row)
    new = [subject for subject in subjects if subject not in rows]
    rows |= {subject: {} for subject in new}
    entered = set[str]()
    for subject, person in (changes or {}).items():
        values = person.model_dump(exclude_unset=True)
        if values.get("age") is not None:
            values["age"] = min(values["age"], _OLDEST)
        entered |= {name for name, value in values.items() if value is not None or name in headings}
        rows[subject] |= values
    if new or entered:
        headings |= {name: name for name in _DESCRIBED if name in entered}
        cells = [row | {_KEY: f"sub-{label}"} for label, row in rows.items()]
        rewrite_table(root / "participants.tsv", headings, cells)
    if entered:
        path = root / "participants.json"
        described = read_json(path) if path.is_file() else {}
        if missing := [name for name in _DESCRIBED if name in entered and name not in described]:
            write_json(path, described | {name: _DESCRIBED[name] for name in missing})


def _table(root: Path) -> EditedTable:
    path = root / "participants.tsv"
    return read_table(path, _KEY) if path.is_file() and path.stat().st_size else EditedTable({}, [])


def _label(row: Row) -> str:
    label = re.sub(r"(?i)^sub-", "", row.cells.get(_KEY, "").strip("'"))
    if not re.fullmatch(r"[A-Za-z0-9]+", label):
        raise row.error(f'"{label[:40]}" is no {_KEY}. Write one such as sub-01.')
    return label


def _is(row: Row, subject: str) -> bool:
    """Match an ID in any case, or as the bare number to which a spreadsheet cuts "01"."""
    label, bare = _label(row), row.cells[_KEY].isdecimal()
    return label.casefold() == subject.casefold() or (bare and label == subject.lstrip("0"))
