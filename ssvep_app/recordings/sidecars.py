"""The tables and JSON files of a BIDS folder, which people also edit by hand."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.storage import write_text
from ssvep_app.base.text import decode_text, spreadsheet_text

MISSING = "n/a"
Cell = str | float | None


def write_tsv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Cell]]) -> None:
    """Write a table atomically. Numbers keep every digit, and text cannot run as a formula."""
    lines = [[_cell(name) for name in columns]]
    lines += [[_cell(row.get(name)) for name in columns] for row in rows]
    write_text(path, "".join("\t".join(line) + "\n" for line in lines))


def read_tsv(path: Path, key: str) -> list[dict[str, str]]:
    """Read the rows of a table that must have the column `key`, each without its empty cells."""
    try:
        text = decode_text(path.read_bytes())
        lines = list(csv.reader(io.StringIO(text, newline=None), delimiter="\t"))
    except (OSError, csv.Error) as error:
        raise SsvepError(f"Cannot read {path}: {error}. Restore it from a backup.") from error
    header, *rows = [[cell.strip() for cell in line] for line in lines if any(line)] or [[]]
    header = [name.lower().replace(" ", "_") for name in header] if key not in header else header
    if key not in header:
        raise SsvepError(
            f'The first line of {path} has no column "{key}". It must name the columns, with '
            "tabs between them."
        )
    return [
        {name: cell for name, cell in zip(header, row, strict=False) if cell not in ("", MISSING)}
        for row in rows
    ]


def read_json(path: Path) -> dict[str, Any]:
    """Read one of BIDS's JSON files."""
    try:
        content = json.loads(decode_text(path.read_bytes()))
    except (OSError, ValueError) as error:
        raise SsvepError(f"Cannot read {path}: {error}. Restore it from a backup.") from error
    if not isinstance(content, dict):
        raise SsvepError(f"{path} holds no JSON object. Restore it from a backup.")
    return content


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Write one of BIDS's JSON files."""
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        return spreadsheet_text(" ".join(value.replace('"', "'").split())) or MISSING
    if value is None or value != value:
        return MISSING
    return repr(float(value)).removesuffix(".0")
