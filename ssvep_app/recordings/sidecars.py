"""The tables and JSON files of a BIDS folder, which people also edit and save by hand."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import parse_json
from ssvep_app.base.storage import write_text
from ssvep_app.base.text import decode_text, plain_text, spreadsheet_text

MISSING = "n/a"
Cell = str | float | None

_NO_VALUE = {"", MISSING, "na", "nan", "null", "#n/a", "<na>"}
_NO_REASON = {"none", "no", "false", "0", "-", "ok", "good", "valid"}
_DELIMITERS = ("\t", ";", ",", " ")
_STRAY = ' \N{NO-BREAK SPACE}\N{ZERO WIDTH SPACE}"“”„'
_LONGEST_TITLE = 5  # lines above the header, such as Excel's "sep=;"


@dataclass(frozen=True)
class Row:
    """A line of a table. `extra` is whatever was typed outside the named columns."""

    path: Path
    line: int
    cells: dict[str, str]
    extra: str = ""

    def get(self, column: str) -> str | None:
        """Give a cell's text, or None however its emptiness is spelled."""
        cell = self.cells.get(column, "")
        return None if cell.casefold() in _NO_VALUE else plain_text(cell)

    def number(self, column: str) -> float:
        """Give a cell that must hold a number, with a decimal point or comma."""
        cell = self.get(column) or ""
        try:
            value = float(cell.strip("'").replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            found = f'"{cell[:40]}"' if cell else "empty"
            raise self.error(f"its {column} is {found}. Write a number there.")
        return value

    def reason(self, column: str) -> str | None:
        """Give a cell that says why something is left out, with any text typed after the row."""
        texts = (self.get(column), self.extra)
        return (
            " ".join(text for text in texts if text and text.casefold() not in _NO_REASON) or None
        )

    def error(self, problem: str) -> SsvepError:
        """Make the error that names this line."""
        return SsvepError(f"Line {self.line} of {self.path}: {problem}")


@dataclass(frozen=True)
class EditedTable:
    """`headings` maps each column's name, in lower case, to its spelling in the file."""

    headings: dict[str, str]
    rows: list[Row]


def read_table(path: Path, *required: str) -> EditedTable:
    """Read a table that has the `required` columns, as Excel, R or an editor saved it."""
    try:
        text = decode_text(path.read_bytes())
    except OSError as error:
        raise SsvepError(f"Cannot read {path}: {error.strerror}. Check that file.") from error
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a\0")
    delimiter, start, header, lines = _find_header(text, required[0], path)
    names = [column_name(cell) for cell in header]
    twice = [name for place, name in enumerate(names) if name and name in names[:place]]
    if wrong := twice or [name for name in required if name not in names]:
        problem = "is there twice. Keep one" if twice else "is missing. Put it back"
        raise Row(path, start, {}).error(f'the column "{wrong[0]}" {problem}.')
    # R writes each row's number first, and no heading above it.
    if lines and all(_is_numbered(cells, len(names)) for _, cells in lines):
        names, header = ["", *names], ["", *header]
    rows = []
    for line, cells in lines:
        if len(cells) < len(names) and delimiter != " ":
            cells = _split_at_spaces(cells, len(names))
        named = dict(zip(names, cells, strict=False))
        loose = [cell for place, cell in enumerate(cells) if place and not any(names[place:][:1])]
        extra = " ".join(cell for cell in loose if cell.casefold() not in _NO_VALUE)
        rows.append(Row(path, line, {name: named[name] for name in named if name}, extra))
    return EditedTable({name: cell for name, cell in zip(names, header, strict=True) if name}, rows)


def write_tsv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Cell]]) -> None:
    """Write a table atomically. Numbers keep every digit, and text cannot run as a formula."""
    lines = [[_cell(name) for name in columns]]
    lines += [[_cell(row.get(name)) for name in columns] for row in rows]
    write_text(path, "".join("\t".join(line) + "\n" for line in lines))


def rewrite_table(
    path: Path, headings: Mapping[str, str], rows: Iterable[Mapping[str, Cell]]
) -> None:
    """Write rows, keyed as `read_table` keys them, under the given spelling of each heading."""
    spelled = ({headings[name]: row.get(name) for name in headings} for row in rows)
    write_tsv(path, list(headings.values()), spelled)


def row_cells(row: Row) -> dict[str, Cell]:
    """Give a row's cells, to be changed and written back."""
    return {name: row.get(name) for name in row.cells}


def column_name(heading: str) -> str:
    """Spell a heading as BIDS does: "Trial Type" and R's "trial.type" give "trial_type"."""
    return re.sub(r"[\s.-]+", "_", heading.strip("' ").casefold())


def read_json(path: Path) -> dict[str, Any]:
    """Read one of BIDS's JSON files."""
    try:
        content = parse_json(decode_text(path.read_bytes()))
    except (OSError, ValueError) as error:
        raise SsvepError(f"Cannot read {path}: {error}. Restore it from a backup.") from error
    if not isinstance(content, dict):
        raise SsvepError(f"{path} holds no JSON object. Restore it from a backup.")
    return content


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Write one of BIDS's JSON files."""
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def _find_header(
    text: str, key: str, path: Path
) -> tuple[str, int, list[str], list[tuple[int, list[str]]]]:
    """Give the delimiter, the header's line and cells, and the lines below it."""
    for delimiter in _DELIMITERS:
        lines = ((line, cells) for line, cells in _lines(text, delimiter) if any(cells))
        for _, (line, cells) in zip(range(_LONGEST_TITLE + 1), lines, strict=False):
            if key in map(column_name, cells):
                return delimiter, line, cells, list(lines)
    raise SsvepError(
        f'Line 1 of {path} has no column "{key}". It must name the columns, with tabs between them.'
    )


def _lines(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Split into numbered lines of cells. A stray quote, unlike in `csv`, swallows nothing."""
    end = r"[ \t]+" if delimiter == " " else delimiter
    # A quoted cell may hold the delimiter or a line break, but not both, and never a tab.
    quoted = rf'(?:[^"\t\n]|"")*|(?:[^"\t{delimiter.strip()}]|""){{1,500}}'
    cell = re.compile(rf' *(?:"({quoted})" *?|([^\n]*?))(?:( *\n|\Z)|{end})')
    place, line, first, cells = 0, 1, 1, []
    while found := cell.match(text, place):
        content = found[2] if found[1] is None else found[1].replace('""', '"')
        cells.append(content.strip(_STRAY + "\t"))
        place, line = found.end(), line + found[0].count("\n")
        if found[3] is not None:
            yield first, cells
            first, cells = line, []
            if place == len(text):
                return


def _is_numbered(cells: list[str], columns: int) -> bool:
    return len(cells) == columns + 1 and cells[0].isdecimal() and bool(cells[-1])


def _split_at_spaces(cells: list[str], wanted: int) -> list[str]:
    """Split a short row in which spaces were typed for tabs."""
    for spaces in (r" {2,}", " "):
        parts = [part for cell in cells for part in re.split(spaces, cell)]
        if len(parts) == wanted or (len(parts) > len(cells) and spaces != " "):
            return parts
    return cells


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        text = " ".join(value.replace('"', "'").split())
        is_number = re.fullmatch(r"-[\d.]+(e-?\d+)?", text)
        return (text if is_number else spreadsheet_text(text)) or MISSING
    if value is None or value != value:
        return MISSING
    return repr(float(value)).removesuffix(".0")
