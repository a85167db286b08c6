"""Calling another library's reader: quietly, and with clear errors."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ssvep_app.base.errors import SsvepError


@contextmanager
def reading(path: Path, name: str, logger: str = __name__) -> Iterator[list[str]]:
    """Silence a library, and turn whatever it raises on a bad file into a clear error.

    Once the block has ended, the list holds a note if MNE has dropped markers.
    """
    log, notes = logging.getLogger(logger), list[str]()
    level, disabled = log.level, log.disabled
    log.setLevel(
        logging.WARNING if logger == "mne" else logging.CRITICAL
    )  # or MNE warns of nothing
    log.disabled = True
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield notes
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
        log.disabled = disabled
    omitted = (re.match(r"Omitted (\d+) annotation", str(each.message)) for each in caught)
    if count := sum(int(found[1]) for found in omitted if found):
        notes.append(
            f"{count} of its markers lie outside its samples, and are left out. The file may be "
            "cut short, or the markers may belong to another."
        )
