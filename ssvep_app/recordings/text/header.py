"""Finds the names and units of the columns among the lines above the data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import plain_text
from ssvep_app.recordings.text import cells, names
from ssvep_app.recordings.text.cells import SPACES, Dialect
from ssvep_app.recordings.units import to_microvolts


@dataclass(frozen=True)
class Header:
    """The names and units of the columns, if any, and the title and comment lines."""

    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    title: str = ""


def find_header(
    lines: Sequence[str], first: int, dialect: Dialect, types: Sequence[str], path: Path
) -> tuple[Header, int]:
    """Give the header, and the count of lines before the data. `first` is its first sound row."""
    row = dialect.split(lines[first])
    title = "\n".join(lines[:first])
    if listed := re.search(r"\blabels:\s*([^,;\t\n]+)", title):  # Emotiv, before EmotivPRO 2
        return Header(tuple(listed[1].split()), title=title), first
    if _numbers_its_columns(row, [dialect.split(line) for line in lines[first + 1 : first + 4]]):
        return Header(title=title), first + 1
    width = max(at for at, kind in enumerate(types) if kind != "text") + 1
    units: tuple[str, ...] = ()
    fallback = None
    above = [index for index in reversed(range(first)) if re.search(r"\w", lines[index])]
    for index in above:
        comment = cells.is_comment(lines[index])
        given = _split(re.sub(r"^\s*(#+|%+|//)\s*(?=[^\s,;])", "", lines[index]), dialect, row)
        named = [cell for cell in given if cell]
        if not comment and _is_damaged_row(given, width):
            first = index  # the body's reader then names the cell that is wrong
            continue
        if not units and _are_units(named):
            units = tuple(cell.strip("()[] ") for cell in given)
            continue
        familiar = 2 * sum(map(names.is_familiar, named)) >= len(named) > 0
        fits = len(given) >= width and 2 * len(named) >= width and not _is_prose(named)
        exact = len(given) == len(row) or len(named) == len(row)
        if len(given) == len(row) - 1 and (familiar or not comment) and _has_row_names(row, lines):
            given, fits, exact = ["", *given], not _is_prose(named), True
        if fits and familiar and (exact or dialect.delimiter != SPACES or _ends_in_markers(given)):
            return _header(given, units, lines, index, first), first
        if fits and not comment and fallback is None and (exact or dialect.delimiter != SPACES):
            fallback = given, index
        elif familiar and len(named) > 1 and not comment and not fallback and not _is_prose(named):
            raise SsvepError(
                f"Line {index + 1} of {path} names {len(given)} columns, and line {first + 1} has "
                f"{len(row)}. Give each column one name, and do not use one sign both between "
                "cells and inside them."
            )
    if fallback:
        return _header(fallback[0], units, lines, fallback[1], first), first
    return Header((), units, "\n".join(lines[:first])), first


def _header(
    given: Sequence[str], units: tuple[str, ...], lines: Sequence[str], index: int, first: int
) -> Header:
    title = "\n".join([*lines[:index], *lines[index + 1 : first]])
    bare = (re.sub(r"^'(.*)'$", r"\1", " ".join(name.split())) for name in given)
    return Header(tuple(map(plain_text, bare)), units, title)


def _split(line: str, dialect: Dialect, row: Sequence[str]) -> list[str]:
    """Split a header. Between spaces, names such as "Time (s)" and "EEG 1" are kept whole."""
    given = dialect.split(line)
    if len(given) == len(row):
        return given
    others = [Dialect(sign).split(line) for sign in "\t;,"]
    if dialect.delimiter == SPACES:
        if len(row) > 1 and cells.is_date(row[0]) and len(given) == len(row) - 1:
            return ["date", *given]
        others.append(re.split(r"\s{2,}", line.strip()))
        others.append(re.findall(r"(?:EEG |Right )?\S+(?:\s+(?:[(\[].*?[)\]]|\d+\b|AUX))*", line))
    elif len(given) == 1 and len(row) > 2:
        others.append([name for name in line.split() if names.is_familiar(name)])
    return next((other for other in others if len(other) == len(row)), given)


def _numbers_its_columns(row: Sequence[str], following: Sequence[Sequence[str]]) -> bool:
    """Tell a header "0,1,2", as pandas writes it, from a first sample."""
    numbers = [cell for cell in row if cell]
    counting = any(numbers == [str(n + at) for at in range(len(numbers))] for n in (0, 1))
    fractions = [any(re.search(r"\d[.,]\d", cell) for cell in each[1:]) for each in following]
    return counting and len(numbers) > 1 and bool(fractions) and all(fractions)


def _is_damaged_row(given: Sequence[str], width: int) -> bool:
    values = [cell for cell in given if cells.is_value(cell)]
    counted = all(cell.isdigit() for cell in values) and not cells.is_value(given[0])
    return len(given) >= width and 2 * len(values) >= width + (width < 3) and not counted


def _are_units(named: Sequence[str]) -> bool:
    voltages = [cell for cell in named if to_microvolts(cell)]
    return bool(voltages) and not any(map(names.is_electrode, named)) and (
        3 * len(voltages) >= len(named)
    )  # fmt: skip


def _is_prose(named: Sequence[str]) -> bool:
    """Tell a line such as "Rate: 250, Subject: 7" from a header."""
    stated = [cell for cell in named if re.search(r"\w\s*(:\s|:$|=)", cell)]
    stated = [cell for cell in stated if not cell.startswith("Unnamed")]
    return 3 * len(stated) >= len(named) or named[0].startswith(("title:", "sep="))


def _has_row_names(row: Sequence[str], lines: Sequence[str]) -> bool:
    """Tell whether rows start with their number, for which R writes no name in the header."""
    return row[0] in ("0", "1") and any(re.match(r'\s*"?2"?[\s,;]', line) for line in lines)


def _ends_in_markers(given: Sequence[str]) -> bool:
    return names.is_marker(given[-1])
