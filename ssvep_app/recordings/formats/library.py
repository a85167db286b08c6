"""Calling another library's reader: quietly, and with clear errors."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ssvep_app.base.errors import SsvepError


@contextmanager
def reading(path: Path, name: str, logger: str) -> Iterator[None]:
    """Silence a library, and turn whatever it raises on a bad file into a clear error."""
    log = logging.getLogger(logger)
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except SsvepError:
        raise
    except Exception as error:
        why = str(error).strip().rstrip(".")[:300] or type(error).__name__
        raise SsvepError(
            f"Cannot read {path} as {name}: {why}. Check that it and the files that belong to it "
            "are whole, or export it again."
        ) from error
    finally:
        log.setLevel(level)
