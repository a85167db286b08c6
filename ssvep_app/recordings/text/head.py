"""The top of a text recording: its encoding, dialect, title lines, header and first data row."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Literal, TextIO

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import detect_encoding
from ssvep_app.recordings import limits
from ssvep_app.recordings.text import cells, names
from ssvep_app.recordings.text.cells import SPACES, Dialect
from ssvep_app.recordings.text.header import Header, find_header, is_familiar

ColumnType = Literal["number", "clock", "text"]

_MUSE_EEG = re.compile(r",\s*/muse/eeg\s*,")
"""Marks the EEG among the rows of a muse-player file, which has a row for each message."""
_COMMA_AND_SPACE = re.compile(r"([^,]+, )?-?\d+,\d+, -?\d+,\d+(, |\s*$)")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_HEAD_LINES = 1000
_HEAD_SIGNS = 2**21
_TITLE_LINES = 5
_ROWS_JUDGED = 60
_CHUNK = 2**22
_TAIL = 2**15  # bytes
_MOST_LATE = 4
_TEXT: ColumnType = "text"


@dataclass(frozen=True)
class TextLayout:
    """How a text file is laid out. Its data starts after `skip` lines."""

    encoding: str
    dialect: Dialect
    skip: int
    header: Header
    types: tuple[ColumnType, ...]
    decimals: tuple[str, ...]
    """Each column's decimal sign, since programs often write the time in a way of their own."""
    needed: int
    """The cells that a whole row has at least. Columns after them are mostly empty."""
    muse_messages: bool
    comma_and_space: bool
    """Cells are set apart as in "1,5, 2,5", and are read with tabs in those places."""
    late: int = 0
    """How many of the last columns the header does not name. They hold markers."""

    def prepare(self, block: str) -> str:
        """Bring lines to the form that `dialect` describes."""
        return _prepare(block, self.muse_messages, self.comma_and_space)


def open_lines(path: Path, encoding: str) -> TextIO:
    """Open a text file with any line ends."""
    return path.open(encoding=encoding, errors="replace", newline=None)


def tidy(text: str) -> str:
    """Drop the marks of joined files and old editors, and the zeros that a crash leaves."""
    for sign in "\ufeff\x1a\0":
        text = text.replace(sign, "") if sign in text else text
    return text


def read_layout(path: Path) -> TextLayout:
    """Work out the layout from the first lines."""
    encoding = _encoding(path)
    lines = _head(path, encoding)
    muse = any(_MUSE_EEG.search(line) for line in lines)
    spaced = 2 * sum(bool(_COMMA_AND_SPACE.match(line)) for line in lines) > len(lines)
    lines = _prepare("\n".join(lines), muse, spaced).split("\n")
    filled = [line for line in lines if re.search(r"\d", line) and not cells.is_comment(line)]
    # Title lines and a footer are told from data by how few of their signs are digits.
    likely = [line for line in filled if len(re.findall(r"\d", line)) >= len(line.split()) > 0]
    judged = (likely or filled)[-_ROWS_JUDGED:]
    if not judged:
        raise _no_table(path)
    dialect = Dialect(_delimiter(judged, lines, path))
    named, late = _late_columns(path, encoding, lines, dialect)
    if late:
        lines, judged = (
            [_first_cells(line, dialect, named) for line in each] for each in (lines, judged)
        )
    rows = [dialect.split(line) for line in judged]
    types, dense = _column_types(rows)
    is_prose = dialect.delimiter == SPACES and types.count("text") > len(types) / 2 + 2
    if "number" not in types or is_prose:
        raise _no_table(path)
    limits.check_channels(len(types), path)
    first = _first_row(lines, dialect, types, dense, path)
    header, skip = find_header(lines, first, dialect, types, path)

    body = [dialect.split(line) for line in lines[skip:] if not cells.is_comment(line)]
    body = [row for row in body if any(map(cells.is_value, row[:8])) and tuple(row) != header.names]
    body = [row for row in body if len(row) > max(dense, default=0)][: 20_000 // len(types) + 20]
    width = max(len(types), len(header.names))
    columns = [[row[at] for row in body if at < len(row)] for at in range(width)]
    given = [*header.names, *[""] * (width - len(header.names))]
    final = tuple(
        _final_type(name, column, types[at] if at < len(types) else "text")
        for at, (name, column) in enumerate(zip(given, columns, strict=True))
    )
    if "number" not in final:
        raise _no_table(path)
    numbers = [col if kind == "number" else [] for col, kind in zip(columns, final, strict=True)]
    decimals = _decimals(numbers, path)
    common = Counter(sign for sign, col in zip(decimals, numbers, strict=True) if col)
    dialect = Dialect(dialect.delimiter, max(".,", key=common.__getitem__))
    needed = 1 + max((at for at in dense if final[at] != "text"), default=0)
    header = replace(header, names=(*header.names, *(f"Marker{at}" for at in range(late))))
    final, decimals = (*final, *[_TEXT] * late), (*decimals, *[dialect.decimal] * late)
    return TextLayout(encoding, dialect, skip, header, final, decimals, needed, muse, spaced, late)


def _late_columns(path: Path, encoding: str, lines: list[str], dialect: Dialect) -> tuple[int, int]:
    """Count the header's names, and the columns of markers that were added after it was written.

    muse-lsl does that when a marker stream appears during a recording.
    """
    rows = [dialect.split(line) for line in lines if line.strip() and not cells.is_comment(line)]
    header, *rows = rows or [[]]
    plain = dialect.delimiter != SPACES and not encoding.startswith(("utf-16", "utf-32"))
    if not plain or len(rows) < 3 or not is_familiar(header) or any(map(names.is_marker, header)):
        return 0, 0
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _TAIL))
        tail = tidy(file.read().decode(encoding, "replace")).splitlines()[1:-1]
    ends = [dialect.split(line)[len(header) :] for line in tail[-_ROWS_JUDGED:] if line.strip()]
    if len(ends) < 3 or len({len(end) for end in ends}) > 1 or not any(map(any, ends)):
        return 0, 0
    ends += [row[len(header) :] for row in rows if len(row) > len(header)]
    codes = [cell for end in ends for cell in end]
    resting = sum(bool(re.fullmatch(r"(0+(\.0*)?)?", cell)) for cell in codes) / len(codes)
    held = sum(one == other for one, other in pairwise(ends)) / len(ends)
    fits = held > 0.7 and (resting > 0.5 or len(rows[0]) == len(header))
    return (len(header), len(ends[0])) if fits and len(ends[0]) <= _MOST_LATE else (0, 0)


def _first_cells(line: str, dialect: Dialect, count: int) -> str:
    return dialect.delimiter.join(line.split(dialect.delimiter)[:count])


def _prepare(block: str, muse_messages: bool, comma_and_space: bool) -> str:
    if muse_messages:
        block = "\n".join(line if _MUSE_EEG.search(line) else "" for line in block.split("\n"))
    return block.replace(", ", "\t") if comma_and_space else block


def _encoding(path: Path) -> str:
    """Judge by the start and by the first lines beyond ASCII, which may come late."""
    with path.open("rb") as file:
        sample = file.read(4096)
        if (marked := detect_encoding(sample)).startswith(("utf-16", "utf-32", "utf-8-sig")):
            return marked
        file.seek(0)
        sample = b""
        while len(sample) < 2**16 and (chunk := file.read(_CHUNK) + file.readline(_CHUNK)):
            if not chunk.isascii():
                sample += b"\n".join(line for line in chunk.splitlines() if not line.isascii())
    return detect_encoding(sample[: 2**17] + b"\n" * (len(sample) < 2**17))


def _head(path: Path, encoding: str) -> list[str]:
    lines, size = list[str](), 0
    with open_lines(path, encoding) as file:
        while len(lines) < _HEAD_LINES and size < _HEAD_SIGNS:
            if not (line := file.readline(limits.MAX_LINE)):
                break
            if len(line) == limits.MAX_LINE and line.strip("\0"):
                raise SsvepError(
                    f"Line {len(lines) + 1} of {path} is longer than the limit of "
                    f"{limits.MAX_LINE} characters. Save it with one sample in each row."
                )
            lines.append(tidy(line).rstrip("\n"))
            size += len(line)
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", "".join(lines))) > size / 100:
        raise _no_table(path)
    return lines


def _delimiter(judged: Sequence[str], lines: Sequence[str], path: Path) -> str:
    """Choose the delimiter, and make sure that commas between cells are no decimal commas."""
    delimiter = cells.choose_delimiter(judged)
    pairs = [line for line in judged if re.fullmatch(r"\s*[+-]?\d+(,\d+)?\s*", line)]
    if delimiter not in (",", SPACES) or len(pairs) < 0.9 * len(judged):
        whole = [line for line in judged if re.fullmatch(r"(-?\d+,\d+,)+-?\d+,\d+", line)]
        proof = [line for line in whole if re.search(r"(^|,)-0,", line)]
        if proof and len(whole) == len(judged):
            raise SsvepError(
                f'{path} has commas both between cells and as decimal signs ("{proof[0][:40]}"). '
                "Save it with semicolons between cells, or with decimal points."
            )
        return delimiter
    if not any("," in line for line in pairs):
        return SPACES
    titles = [line for line in lines if re.search(r"[^\W\d]", line) and not cells.is_comment(line)]
    header = titles[-1].strip() if titles else ""
    if re.fullmatch(r"[^,]+,[^,]+", header) and not names.split_unit(header)[1]:
        return ","
    if (
        names.is_familiar(header)
        or re.fullmatch(r"\S+", header)
        or any(re.match(r"\s*(-0,|[+-]?\d+,0\d)", line) for line in lines)
    ):
        return SPACES
    raise SsvepError(
        f'In {path}, "{pairs[0]}" may be one number with a decimal comma, or two. '
        "Add a first line that names the channel or channels."
    )


def _column_types(rows: Sequence[Sequence[str]]) -> tuple[list[ColumnType], list[int]]:
    """Type the columns of some rows, and list those that nearly every row fills."""
    rows = [row for row in rows if any(map(cells.is_value, row))]
    widths = Counter(len(row) for row in rows)
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    rows = [row for row in rows if len(row) >= width]
    types, dense = list[ColumnType](), []
    for at in range(width):
        filled = [row[at] for row in rows if not cells.is_missing(row[at])]
        numbers = sum(map(cells.is_number, filled))
        clocks = sum(":" in cell and cells.is_value(cell) for cell in filled)
        types.append(
            "text" if 2 * max(numbers, clocks) < max(1, len(filled))
            else "number" if numbers >= clocks else "clock"
        )  # fmt: skip
        if types[-1] != "text" and len(filled) >= 0.5 * len(rows):
            dense.append(at)
    return types, dense


def _first_row(
    lines: Sequence[str], dialect: Dialect, types: Sequence[str], dense: Sequence[int], path: Path
) -> int:
    """Find the first line that has values, and nothing else, where the data has them."""
    # A title line may be all numbers, so the search starts below a header that comes early.
    filled_lines = [at for at, line in enumerate(lines) if line.strip()]
    headers = (
        at
        for place, at in enumerate(filled_lines[:_TITLE_LINES])
        if place + 3 < len(filled_lines) and len(row := dialect.split(lines[at])) >= len(types)
        if is_familiar(row) and not any(map(cells.is_value, row))
    )
    start = next(headers, 0)
    for index, line in enumerate(lines[start:], start):
        row = dialect.split(line)
        if cells.is_comment(line) or len(row) <= max(dense, default=0):
            continue
        filled = [row[at] for at in dense if not cells.is_missing(row[at])]
        said_missing = len(filled) < len(dense) and all(row[at].strip("-.—–") for at in dense)
        whole = 2 * len(filled) > len(dense) or said_missing
        if whole and all(map(cells.is_value, filled)):
            return index
    raise _no_table(path)


def _final_type(name: str, column: Sequence[str], guessed: ColumnType) -> ColumnType:
    """Let the header overrule the first rows: markers may turn to text, a channel start late."""
    if names.is_marker(name) or name.startswith("Event "):
        return "text"
    filled = [cell for cell in column if not cells.is_missing(cell)]
    if not filled:
        return "number" if names.is_familiar(name) else "text"
    if names.is_familiar(name) and not names.is_time(name):
        return "number"
    if _mixes_codes_and_words(filled):
        return "text"
    # A column of numbers that cannot be read must be refused, and not passed over as text.
    numeric = [
        cell for cell in set(filled) if re.search(r"\d[.,]\d", cell) and not cells.is_value(cell)
    ]
    unread = 2 * len(numeric) > len(filled) > 2 and not names.is_time(name)
    return (
        "number" if guessed == "text" and (unread or all(map(cells.is_number, filled))) else guessed
    )


def _mixes_codes_and_words(column: Sequence[str]) -> bool:
    """Tell a column of markers such as "0", "0", "rest" from a channel with a wrong cell."""
    codes = [cell for cell in column if cells.is_value(cell)]
    repeats = sum(one == other for one, other in pairwise(codes))
    whole = all(re.fullmatch(r"-?\d{1,6}([.,]0*)?", cell) for cell in set(codes))
    return whole and len(codes) < len(column) and repeats > 0.8 * len(codes)


def _decimals(columns: Sequence[Sequence[str]], path: Path) -> tuple[str, ...]:
    """Settle each column's decimal sign: by its own numbers, else by the other columns'."""
    proven = [Counter(filter(None, map(cells.decimal_sign, column))) for column in columns]
    overall = sum(proven, Counter())
    unclear = [cell for column in columns for cell in column if _THOUSANDS.fullmatch(cell)]
    for column, own in zip(columns, proven, strict=True):
        wholes = [int(cell) for cell in column if re.fullmatch(r"[+-]?[0-9]{1,3}", cell)]
        falls = sum(one > other for one, other in pairwise(wholes))  # a counter has next to none
        doubted = [cell for cell in column if _THOUSANDS.fullmatch(cell)] if overall else unclear
        if not own and doubted and falls > max(1, len(column) / 40):
            raise SsvepError(
                f'In {path}, "{doubted[0]}" stands beside whole numbers such as {wholes[0]}, so it '
                "may have a thousands separator or decimals. Save it with no such separator."
            )
    common = overall or Counter(cell[-4] for cell in unclear)
    return tuple(max(".,", key=(own or common).__getitem__) for own in proven)


def _no_table(path: Path) -> SsvepError:
    return SsvepError(
        f"{path} holds no table of numbers, and is no EDF, BDF, GDF, FIF, BrainVision, EEGLAB or "
        "XDF file. Export the recording in one of those formats, or as CSV."
    )
