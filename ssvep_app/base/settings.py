"""Settings files: found by name or path, read as TOML, checked into frozen objects."""

import difflib
import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import decode_text

Shelf = Literal["protocols", "models", "pipelines", "texts", "data"]

_DEEPEST = 32  # levels of tables and lists
_LARGEST_TOML = 2**26  # bytes
_MOST_BITS = 128  # of a whole number; a seed may have that many
_LONG_KEY = re.compile(rf"(?m)(?:^|[{{,])[ \t\[]*+(?:[^\n.=#,\[{{]++\.){{{_DEEPEST}}}")


class Settings(BaseModel):
    """A frozen table of settings that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


S = TypeVar("S", bound=BaseModel)


def bundled(shelf: Shelf) -> Path:
    """Give the folder of shipped files: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_bundled" / shelf
    return installed if installed.is_dir() else package.parent / shelf


def bundled_names(shelf: Shelf) -> list[str]:
    """List the names of the shipped TOML files of one kind."""
    return sorted(path.stem for path in bundled(shelf).glob("*.toml"))


def find_toml(name_or_path: str | Path, shelf: Shelf) -> Path:
    """Find a shipped file by its name, or the user's own by its path."""
    names = bundled_names(shelf)
    if str(name_or_path) in names:
        return bundled(shelf) / f"{name_or_path}.toml"
    if Path(name_or_path).is_file():
        return Path(name_or_path)
    if str(name_or_path).lower() in names:
        return bundled(shelf) / f"{str(name_or_path).lower()}.toml"
    close = difflib.get_close_matches(str(name_or_path), names, n=1)
    hint = f' Did you mean "{close[0]}"?' if close else ""
    raise SsvepError(
        f'There is no file "{name_or_path}", and nothing shipped has that name. '
        f"Give the path of a TOML file, or one of: {', '.join(names)}.{hint}"
    )


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file, whatever encoding and line ends its editor chose."""
    try:
        if path.stat().st_size > _LARGEST_TOML:
            raise SsvepError(f"{path} is far too large for a settings file. Check the path.")
        text = decode_text(path.read_bytes())
    except OSError as error:
        raise SsvepError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    if not text.strip():
        raise SsvepError(f"{path} is empty. Check that it was saved.")
    try:
        if _LONG_KEY.search(text):  # the parser's work grows with the square of a key's parts
            raise RecursionError
        return _within_limits(tomllib.loads(text.rstrip("\x1a\x00")))
    except tomllib.TOMLDecodeError as error:
        raise SsvepError(
            f"{path} is not valid TOML: {error}. "
            "Text needs straight quotes, and numbers a decimal point."
        ) from error
    except (RecursionError, ValueError) as error:
        raise SsvepError(f"{path} cannot be read: {_excess(error)}. Correct the file.") from None


def parse_json(text: str) -> Any:
    """Parse JSON. Absurd nesting and absurd numbers are a `ValueError`, like any other fault."""
    try:
        return _within_limits(json.loads(text))
    except json.JSONDecodeError:
        raise
    except (RecursionError, ValueError) as error:
        raise ValueError(_excess(error)) from None


def _within_limits(value: Any, depth: int = 0) -> Any:
    """Refuse what later code could neither walk through, nor print, nor turn into a float."""
    if isinstance(value, dict | list):
        if depth > _DEEPEST:
            raise RecursionError
        for each in value.values() if isinstance(value, dict) else value:
            if not isinstance(each, float | str):
                _within_limits(each, depth + 1)
    elif isinstance(value, int) and value.bit_length() > _MOST_BITS:
        raise ValueError
    return value


def _excess(error: Exception) -> str:
    if isinstance(error, RecursionError):
        return f"its tables or lists are nested more than {_DEEPEST} deep"
    return "it has a whole number of more than 38 digits"


def parse_settings(kind: type[S], table: Mapping[str, Any], *, source: str | Path) -> S:
    """Check `table` against `kind`. Each fault is reported with its key and with `source`."""
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        faults = "".join(f"\n  {_describe(fault)}" for fault in error.errors())
        raise SsvepError(f"Correct these settings in {source}:{faults}") from error


def _describe(fault: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        return f"{key}: no such setting; check its spelling and its [table]"
    if fault["type"] == "missing":
        return f"{key}: this setting is required"
    message = fault["msg"].removeprefix("Value error, ")
    given = "" if isinstance(fault["input"], Mapping) else f" (got {fault['input']!r:.80})"
    return f"{key}: {message}{given}" if key else message
