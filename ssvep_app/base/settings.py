"""Settings files: found by name or path, read as TOML, checked into frozen objects."""

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import decode_text

Shelf = Literal["protocols", "models", "pipelines", "data"]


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
    close = difflib.get_close_matches(str(name_or_path), names, n=1)
    hint = f' Did you mean "{close[0]}"?' if close else ""
    raise SsvepError(
        f'There is no file "{name_or_path}", and nothing shipped has that name. '
        f"Give the path of a TOML file, or one of: {', '.join(names)}.{hint}"
    )


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file, whatever encoding and line ends its editor chose."""
    try:
        text = decode_text(path.read_bytes())
    except OSError as error:
        raise SsvepError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    if not text.strip():
        raise SsvepError(f"{path} is empty. Check that it was saved.")
    try:
        return tomllib.loads(text.rstrip("\x1a\x00"))
    except tomllib.TOMLDecodeError as error:
        raise SsvepError(
            f"{path} is not valid TOML: {error}. "
            "Text needs straight quotes, and numbers a decimal point."
        ) from error


def parse_settings(kind: type[S], table: Mapping[str, Any], *, source: str | Path) -> S:
    """Check `table` against `kind`. Each fault is reported with its key and with `source`."""
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        faults = "".join(f"\n  {_describe(fault)}" for fault in error.errors())
        raise SsvepError(f"Mend these settings in {source}:{faults}") from error


def _describe(fault: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        return f"{key}: no such setting; check its spelling and its [table]"
    if fault["type"] == "missing":
        return f"{key}: this setting is required"
    message = fault["msg"].removeprefix("Value error, ")
    given = "" if isinstance(fault["input"], Mapping) else f" (got {fault['input']!r})"
    return f"{key}: {message}{given}" if key else message
