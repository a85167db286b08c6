"""Finds the names and units of the columns among the lines above the data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import plain_text
from ssvep_app.recordings.channels import is_site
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
    row_names = _has_row_names(lines[first:], dialect)
    units: tuple[str, ...] = ()
    found: tuple[int, list[str]] | None = None
    for index in (index for index in reversed(range(first)) if re.search(r"\w", lines[index])):
        comment = cells.is_comment(lines[index])
        given = _split(re.sub(r"^\s*(#+|%+|//)\s*(?=[^\s,;])", "", lines[index]), dialect, row)
        if not comment and _is_damaged_row(given, width):
            first = index  # the body's reader then names the cell that is wrong
        elif not units and _are_units(given):
            units = tuple(cell.strip("()[] ") for cell in given)
        elif _is_prose(given):
            continue
        elif _fits(
            named := [""] * (row_names and len(given) < len(row)) + given, row, width, dialect
        ):
            if is_familiar(named):
                found = index, named
                break
            found = found or (None if comment else (index, named))
        elif is_familiar(given) and len(given) > 1 and not comment and not found:
            raise SsvepError(
                f"Line {index + 1} of {path} names {len(given)} columns, and line {first + 1} has "
                f"{len(row)}. Give each column one name, and do not use one sign both between "
                "cells and inside them."
            )
    if found is None:
        return Header((), units, "\n".join(lines[:first])), first
    index, given = found
    # Whatever lies below the header and has a row's shape is data, if damaged.
    first = next(
        (at for at in range(index + 1, first) if _has_shape(lines[at], dialect, row)), first
    )
    title = "\n".join([*lines[:index], *lines[index + 1 : first]])
    bare = (re.sub(r"^'(.*)'$", r"\1", " ".join(name.split())) for name in given)
    return Header(tuple(map(plain_text, bare)), units, title), first


def is_familiar(given: Sequence[str]) -> bool:
    """Tell whether half of a line's cells are names that headers usually have."""
    named = [cell for cell in given if cell]
    return 2 * sum(map(names.is_familiar, named)) >= len(named) > 0


def _fits(given: Sequence[str], row: Sequence[str], width: int, dialect: Dialect) -> bool:
    """Tell whether these could be the names of a row's cells, of which `width` hold values."""
    named = [cell for cell in given if cell]
    if len(given) < width or 2 * len(named) < width or any(map(is_site, given[len(row) :])):
        return False
    if dialect.delimiter != SPACES:
        return True
    # Between spaces, any sentence of the right length would fit. Names are no bare numbers.
    exact = len(row) in (len(given), len(named)) or names.is_marker(given[-1])
    return exact and (is_familiar(given) or not any(map(cells.is_value, named)))


def _split(line: str, dialect: Dialect, row: Sequence[str]) -> list[str]:
    """Split a header. Between spaces, names such as "Time (s)" and "EEG 1" are kept whole."""
    given = dialect.split(line)
    if len(given) == len(row):
        return given
    others = [Dialect(sign).split(line) for sign in "\t;,"]
    if dialect.delimiter == SPACES:
        if len(row) > 1 and cells.is_date(row[0]) and len(given) == len(row) - 1:
            return ["date", *given]
        if len(aligned := re.split(r"\s{2,}|\t", line.strip())) == len(row):
            return aligned
        others.append(re.findall(r"(?:EEG |Right )?\S+(?:\s+(?:[(\[].*?[)\]]|\d+\b|AUX))*", line))
    elif len(given) == 1 and len(row) > 2:
        others.append([name for name in line.split() if names.is_familiar(name)])
    fitting = (other for other in others if len(other) == len(row))
    return next((other for other in fitting if any(map(names.is_familiar, other))), given)


def _numbers_its_columns(row: Sequence[str], following: Sequence[Sequence[str]]) -> bool:
    """Tell a header "0,1,2", as pandas writes it, from a first sample."""
    numbers = [cell for cell in row if cell]
    counting = any(numbers == [str(n + at) for at in range(len(numbers))] for n in (0, 1))
    fractions = [any(re.search(r"\d[.,]\d", cell) for cell in each[1:]) for each in following]
    return counting and len(numbers) > 1 and bool(fractions) and all(fractions)


def _is_damaged_row(given: Sequence[str], width: int) -> bool:
    values = [cell for cell in given if cells.is_value(cell)]
    counted = all(cell.isdigit() for cell in values) and not cells.is_value(given[0])
    enough = 2 * len(values) >= width + (width < 3 and not cells.is_value(given[0]))
    return len(given) >= width and enough and not counted


def _has_shape(line: str, dialect: Dialect, row: Sequence[str]) -> bool:
    given = dialect.split(line)
    judged = given if len(given) == len(row) else given[:1]
    return any(map(cells.is_value, judged)) and not cells.is_comment(line)


def _are_units(given: Sequence[str]) -> bool:
    voltages = [cell for cell in given if to_microvolts(cell)]
    return 3 * len(voltages) >= max(1, sum(map(bool, given))) and not any(map(is_site, given))


def _is_prose(given: Sequence[str]) -> bool:
    """Tell a line such as "Rate: 250, Subject: 7" from a header."""
    named = [cell for cell in given if cell]
    stated = [cell for cell in named if re.search(r"\w\s*(:\s|:$|=)", cell)]
    stated = [cell for cell in stated if not cell.startswith("Unnamed")]
    return 3 * len(stated) >= len(named) or named[0].startswith(("title:", "sep="))


def _has_row_names(lines: Sequence[str], dialect: Dialect) -> bool:
    """Tell whether rows start with their number, for which R writes no name in the header."""
    starts = [dialect.split(line)[0] for line in lines[:3] if line.strip()]
    return "".join(starts) in ("123", "012")
