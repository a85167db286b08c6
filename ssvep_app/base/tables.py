"""Tidy CSV tables."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from ssvep_app.base.storage import write_text
from ssvep_app.base.text import spreadsheet_text


def write_table(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Write one row for each mapping. None is an empty cell, and text never becomes a formula."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    for row in rows:
        writer.writerow({key: _cell(value) for key, value in row.items()})
    write_text(path, text.getvalue())


def _cell(value: object) -> object:
    return spreadsheet_text(value) if isinstance(value, str) else value
