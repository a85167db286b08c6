"""Reads the rows of a text recording: by Arrow or pandas where they are clean, else by line."""

import io
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import limits
from ssvep_app.recordings.text import cells
from ssvep_app.recordings.text.cells import SPACES, Dialect
from ssvep_app.recordings.text.head import TextLayout, open_lines, tidy
from ssvep_app.recordings.text.plain import read_plain

_BLOCK = 2**22  # characters
_MISSING = sorted({form(word) for word in cells.MISSING for form in (str, str.upper)} | {"NaN"})


@dataclass(frozen=True, eq=False)
class TextColumn:
    """A column of text: each row's index into `words`, whose first is the empty cell."""

    codes: IntArray
    words: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class TextTable:
    """The columns of a file. Numbers and times of day are floats, with NaN for empty cells."""

    columns: tuple[FloatArray | TextColumn, ...]
    rows: int
    notes: tuple[str, ...]


@dataclass
class _Skipped:
    """Line numbers of what was passed over."""

    empty: list[int] = field(default_factory=list)
    text: list[int] = field(default_factory=list)
    cut: list[int] = field(default_factory=list)


def read_table(path: Path, layout: TextLayout) -> TextTable:
    """Read every row. A row that cannot be trusted is an error that names its line."""
    if (plain := read_plain(path, layout)) is not None:
        return TextTable(tuple(plain), len(plain[0]), ())
    stores: list[array[Any]] = [array("i" if kind == "text" else "d") for kind in layout.types]
    words: list[dict[str, int]] = [{"": 0} for _ in layout.types]
    skipped = _Skipped()
    for line, block, last in _blocks(path, layout):
        columns = _clean_block(block, layout) or _any_block(
            block, layout, line, last, skipped, path
        )
        for store, known, column, kind in zip(stores, words, columns, layout.types, strict=True):
            if kind == "text":
                codes, found = pd.factorize(np.asarray(column, object))
                index = [known.setdefault(word.strip(), len(known)) for word in found]
                store.frombytes(np.array([*index, 0], np.intc)[codes].tobytes())
            else:
                store.frombytes(np.asarray(column, np.float64).tobytes())
        limits.check_memory(len(stores) * len(stores[0]), path)
    finished = tuple(
        TextColumn(np.frombuffer(store, np.intc), tuple(known))
        if kind == "text"
        else np.frombuffer(store)
        for store, known, kind in zip(stores, words, layout.types, strict=True)
    )
    return TextTable(finished, len(stores[0]), _notes(skipped))


def _blocks(path: Path, layout: TextLayout) -> Iterator[tuple[int, str, bool]]:
    """Yield the number of a line, some whole lines from it on, and whether they are the last."""
    with open_lines(path, layout.encoding) as file:
        for _ in range(layout.skip):
            file.readline(limits.MAX_LINE)
        line, block = layout.skip + 1, file.read(_BLOCK)
        while block:
            block += file.readline(limits.MAX_LINE)
            following = file.read(_BLOCK)
            block = tidy(block)
            if following.strip("\0") and not block.endswith("\n"):
                raise SsvepError(
                    f"{path} has a line of over {limits.MAX_LINE} characters. Correct it."
                )
            yield line, layout.prepare(block), not following.strip("\0\x1a \t\n")
            line, block = line + block.count("\n"), following


def _clean_block(block: str, layout: TextLayout) -> list[Any] | None:
    """Parse a block with pandas, or give None if anything in it needs a closer look."""
    width, delimiter = len(layout.types), layout.dialect.delimiter
    numbers = [at for at, kind in enumerate(layout.types) if kind == "number"]
    # pandas sizes the table by its first row, so one is put first, with a cell to spare.
    first = delimiter.join(["nan"] * (width + 1))
    try:
        frame = pd.read_csv(
            io.BytesIO(f"{first}\n{block}".encode()),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            decimal=layout.dialect.decimal,
            header=None,
            dtype={at: np.float64 if at in numbers else object for at in range(width + 1)},
            na_values=_MISSING,
            keep_default_na=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except (ValueError, OverflowError):
        return None
    *columns, spare = (frame[at].to_numpy()[1:] for at in range(width + 1))
    if not pd.isna(spare).all() or any(
        layout.decimals[at] != layout.dialect.decimal for at in numbers
    ):
        return None
    if '"' in block and len(spare) != sum(1 for line in block.split("\n") if line.strip()):
        return None  # a stray quote has swallowed lines
    for at in (at for at, kind in enumerate(layout.types) if kind == "clock"):
        seconds = np.array([cells.clock_seconds(str(cell)) for cell in columns[at]])
        if (np.isnan(seconds) != pd.isna(columns[at])).any():
            return None
        columns[at] = seconds
    if (short := pd.isna(columns[layout.needed - 1])).any():
        blank = np.logical_and.reduce([np.isnan(columns[at][short]) for at in numbers]).any()
        counts = (line.count(delimiter) + 1 for line in block.split("\n") if line)
        if blank or delimiter == SPACES or min(counts) < layout.needed:
            return None
    return columns


def _any_block(
    block: str, layout: TextLayout, start: int, last: bool, skipped: _Skipped, path: Path
) -> list[Any]:
    """Parse a block line by line."""
    width, dialect = len(layout.types), layout.dialect
    dialects = [Dialect(dialect.delimiter, sign) for sign in layout.decimals]
    numbers = [at for at, kind in enumerate(layout.types) if kind == "number"]
    lines = list(_records(block.rstrip(), dialect.delimiter, start))
    rows: list[list[Any]] = []
    for line, text in lines:
        if not text.strip(" ") or cells.is_comment(text):
            continue
        row: list[Any] = dialect.split(text)
        if not any(row):
            skipped.empty.append(line)
            continue
        if _is_text(row, layout):
            skipped.text.append(line)
            continue
        try:
            row = _fit_width(row, layout, numbers)
            for at in numbers:
                row[at] = _number(row[at], dialects[at], layout, at)
        except ValueError as error:
            if not (last and line == lines[-1][0] and rows):
                raise SsvepError(f"Line {line} of {path} {error}") from error
            skipped.cut.append(line)
            continue
        for at in (at for at, kind in enumerate(layout.types) if kind == "clock"):
            row[at] = cells.clock_seconds(row[at])
        rows.append(row)
    return list(zip(*rows, strict=True)) or [()] * width


def _records(block: str, delimiter: str, start: int) -> Iterator[tuple[int, str]]:
    """Number the lines, and join those of a quoted cell that has line breaks in it."""
    opens = re.compile(rf'(^|{re.escape(delimiter)})\s*"[^"]*$')
    lines = block.split("\n")
    at = 0
    while at < len(lines):
        taken = 1
        if lines[at].count('"') % 2 and opens.search(lines[at]):
            rest = (ahead for ahead in lines[at + 1 : at + 6])
            for count, ahead in enumerate(rest, start=2):
                if cells.is_value(ahead.split(delimiter)[0]):
                    break
                if ahead.count('"') % 2:
                    taken = count
                    break
        yield start + at, " ".join(lines[at : at + taken])
        at += taken


def _is_text(row: Sequence[str], layout: TextLayout) -> bool:
    """Tell a footer, a remark or a repeated header from a row of data with a wrong cell."""
    typed = [cell for cell, kind in zip(row, layout.types, strict=False) if kind != "text"]
    if not typed or cells.is_value(typed[0]) or cells.is_missing(typed[0]):
        return False
    if tuple(row) == layout.header.names or re.match(r"(?i)(total|sum|mean|average)\b", row[0]):
        return True
    if len(row) == 1 == layout.needed:
        return len(re.findall(r"[^\W\d]", row[0])) > 3 and not row[0].startswith("#")
    shaped_as_data = len(row) >= layout.needed and any(map(cells.is_value, row[1:]))
    if layout.dialect.delimiter == SPACES:  # a sentence has as many cells as it has words
        shaped_as_data &= 2 * sum(map(cells.is_value, row)) >= len(row)
    return bool(re.search(r"[^\W\d]{2}|[-=*_]{3}", row[0])) and not shaped_as_data


def _fit_width(row: list[str], layout: TextLayout, numbers: Sequence[int]) -> list[Any]:
    width = len(layout.types)
    if layout.dialect.delimiter == SPACES and len(row) > width and layout.types[-1] == "text":
        return [*row[: width - 1], " ".join(row[width - 1 :])]
    extra = [cell for cell in row[width:] if cell]
    only_time = not any(row[at] for at in numbers[1:] if at < len(row)) and len(row) > 1
    if (extra and not cells.is_comment(extra[0])) or (len(row) < layout.needed and not only_time):
        raise ValueError(
            f"has {len(row)} cells where the others have {width}, so its values cannot be "
            "placed. Correct or delete that line."
        )
    return row[:width] + [""] * (width - len(row))


def _number(cell: str, dialect: Dialect, layout: TextLayout, at: int) -> float:
    if not cell:
        return math.nan
    try:
        if dialect.decimal in cell and "_" not in cell and cell.isascii():
            return float(cell.replace(",", ".") if dialect.decimal == "," else cell)
    except ValueError:
        pass
    names = layout.header.names
    column = f'"{names[at]}"' if at < len(names) and names[at] else at + 1
    try:
        value = dialect.number(cell)
    except ValueError:
        raise ValueError(
            f'has "{cell[:40]}" in column {column}, which is no number. Correct or empty it.'
        ) from None
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell) and dialect.decimal not in cell:
        raise ValueError(
            f'has "{cell}" in column {column}, whose other numbers have "{dialect.decimal}" before '
            "their decimals. It may be thousands or decimals: write it as the others are."
        )
    return value


def _notes(skipped: _Skipped) -> tuple[str, ...]:
    kinds = {"empty rows": skipped.empty, "lines of text among the rows": skipped.text}
    notes = [
        f"Passed over {what}: {len(lines)}, from line {lines[0]} on."
        for what, lines in kinds.items()
        if lines
    ]
    return (
        *notes,
        *(f"The last line, {line}, is cut short and was left out." for line in skipped.cut),
    )
