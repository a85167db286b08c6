"""Writes that happen whole or not at all, and JSON documents that carry their format's version."""

import json
import os
import platform
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from ssvep_app import __version__
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import parse_json
from ssvep_app.base.text import decode_text

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "keras", "tensorflow", "tensorflow-cpu", "mne")
_TRIES, _PAUSE = 20, 0.1  # Windows's virus scanner holds a new file for a moment


class FileHeld(SsvepError):
    """A file could not be replaced. The old one is unchanged."""


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix; it replaces `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        try:
            retry_while_held(lambda: scratch.replace(path))
        except PermissionError as error:
            raise FileHeld(
                f"Cannot replace {path}: another program has it open, or it is read-only. "
                "Close it there (in Excel or a viewer, for example), and try again."
            ) from error
    finally:
        with suppress(OSError):
            scratch.unlink(missing_ok=True)


def retry_while_held(action: Callable[[], object]) -> None:
    """Rename or delete something that another program may have open for a moment."""
    for _ in range(_TRIES):
        with suppress(PermissionError):
            action()
            return
        time.sleep(_PAUSE)
    action()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically, with its line ends as given."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(text.encode("utf-8"))


def write_document(path: Path, content: Mapping[str, Any], *, kind: str, version: int) -> None:
    """Store `content` as JSON, marked with the name and the version of its format."""
    document = {"format": kind, "format_version": version, **content}
    write_text(path, json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_document(path: Path, *, kind: str, version: int) -> dict[str, Any]:
    """Read what `write_document` stored, less its marks. `version` is the newest one known."""
    try:
        document = parse_json(decode_text(path.read_bytes()))
    except OSError as error:
        raise SsvepError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except ValueError as error:
        raise SsvepError(f"{path} is damaged ({error}). Restore it from a backup.") from error
    if not isinstance(document, dict) or document.pop("format", None) != kind:
        raise SsvepError(f'{path} is not a file of the kind "{kind}". Check the path.')
    check_version(document.pop("format_version", None), newest=version, source=path)
    return document


def check_version(found: object, *, newest: int, source: str | Path) -> None:
    """Refuse a stored format that this release does not know."""
    if not isinstance(found, int) or found < 1:
        raise SsvepError(
            f"The format version of {source} must be a whole number such as {newest}, "
            f"not {found!r}."
        )
    if found > newest:
        raise SsvepError(
            f"{source} has format version {found}, and ssvep {__version__} reads up to {newest}. "
            "Upgrade ssvep."
        )


def versions() -> dict[str, str]:
    """Name the software behind a result."""
    return dict(_installed())


@cache
def _installed() -> dict[str, str]:
    found = {"ssvep": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found
