"""How a line splits into cells, and how a cell reads as a number or a time of day."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

SPACES = " "
"""The delimiter that stands for any run of spaces and tabs."""
MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "—", "–", ".")
COMMENT_SIGNS = ("#", "%", "//")

_DELIMITERS = ("\t", ";", "|", ",", SPACES)  # a tie goes to the earlier one
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_PLAIN = re.compile(
    r"[+-]?(?:(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?|inf(?:inity)?)", re.I
)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([ '.,])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_CLOCK = re.compile(
    r"(?:\d{1,4}[-./ ]\w{1,9}[-./ ]\d{1,4}\.?[T ,_]+|[A-Za-z]{3,9}\.? \d\d?,? \d{4},? "
    r"|\d+ days?,? )?"
    r"(?:(\d\d?):)?(\d\d?):(\d\d?)(?:[.,:](\d{1,12}))? ?([AP]M)? ?(?:Z|UTC|[+-]\d\d:?\d\d)?",
    re.IGNORECASE | re.ASCII,
)
_DATE = re.compile(r"\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./]\d\d?[-./]\d{2,4}")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[^\W\d]+(/0)?[!?])", re.IGNORECASE)
_NUMBER_DEBRIS = re.compile(r"[-+\d.,;:|/eET\s\"]*")


@dataclass(frozen=True)
class Dialect:
    """The sign between cells, and the one before a number's decimals."""

    delimiter: str
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        """Split a line into cells, without their quotes and the spaces round them."""
        if '"' not in line:
            cells = line.split(None if self.delimiter == SPACES else self.delimiter)
        else:
            text = line.replace("\t", " ").strip() if self.delimiter == SPACES else line
            try:
                cells = next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                cells = text.split(self.delimiter)
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float:
        """Read a cell as a number: NaN if it is empty, and `ValueError` if it is none."""
        text = _bare(cell)
        if text.lower() in MISSING:
            return math.nan
        grouped = _GROUPED.fullmatch(text)
        if grouped and grouped[1] != self.decimal:
            return float(text.replace(grouped[1], "").replace(",", "."))
        if not _PLAIN.fullmatch(text):
            raise ValueError(cell)
        return float(text.replace(",", "."))


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty, or says that it has no value."""
    return cell.lower() in MISSING


def is_comment(line: str) -> bool:
    """Tell whether a line is a comment."""
    text = line.lstrip(' \t"')
    return text.startswith(COMMENT_SIGNS) and not _SPREADSHEET_ERROR.match(text)


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal sign."""
    text = _bare(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def is_date(cell: str) -> bool:
    """Tell whether a cell is a date with no time of day."""
    return bool(_DATE.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number, a date or a time."""
    return is_number(cell) or is_date(cell) or bool(_CLOCK.fullmatch(cell))


def clock_seconds(cell: str) -> float:
    """Read the seconds since midnight, or NaN. Any date is passed over, so its order is moot."""
    found = _CLOCK.fullmatch(cell.strip())
    if not found:
        return math.nan
    hours = int(found[1] or 0)
    if found[5]:
        hours = hours % 12 + 12 * (found[5].upper() == "PM")
    return hours * 3600 + int(found[2]) * 60 + float(f"{found[3]}.{found[4] or 0}")


def decimal_sign(cell: str) -> str | None:
    """Give the decimal sign that a number proves. "1,234" proves none: it may be thousands."""
    text = _bare(cell)
    if grouped := _GROUPED.fullmatch(text):
        last = re.findall(r"[ '.,]", text)[-1]
        if last != grouped[1]:
            return last
        return {".": ",", ",": "."}.get(last) if text.count(last) > 1 else None
    return next((sign for sign in ".," if sign in text), None) if is_number(text) else None


def choose_delimiter(lines: Sequence[str]) -> str:
    """Choose the delimiter that leaves the most whole values, and the fewest run together."""
    return max(_DELIMITERS, key=lambda delimiter: round(_fit(lines, delimiter), 1))


def _fit(lines: Sequence[str], delimiter: str) -> float:
    total = 0.0
    for line in lines:
        cells = Dialect(delimiter).split(line)
        if len(cells) < 2 and delimiter != SPACES:
            continue
        # Between commas, "834 146" is the end of one number and the start of the next.
        whole = [is_value(cell) and not (delimiter == "," and _spaced(cell)) for cell in cells]
        debris = [
            cell
            for cell, sound in zip(cells, whole, strict=True)
            if not sound and not is_missing(cell) and _NUMBER_DEBRIS.fullmatch(cell)
        ]
        total += sum(whole) / (sum(whole) + len(debris) or 1)
    return total / len(lines)


def _spaced(cell: str) -> bool:
    return bool(re.fullmatch(r"\d+ \d+", cell))


def _bare(cell: str) -> str:
    """Undo what spreadsheets and keyboards do to a number."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    text = text.strip().removeprefix("'")
    if len(text) > 1 and (text[-1] == "-" or text[0] + text[-1] == "()"):
        return "-" + text.strip("()-")
    return text
