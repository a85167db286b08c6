"""The doctor's check of the study's disk."""

import shutil
import uuid
from pathlib import Path

from ssvep_app.base.storage import retry_while_held
from ssvep_app.doctor.findings import Check

_ROOM_TO_SPARE = 1e9  # bytes


def check_disk(study: Path, needed: float) -> Check:
    """Check that `needed` bytes can be written where the study is, or will be."""
    folder = study.absolute()
    try:
        folder = next(filter(Path.exists, (folder, *folder.parents)), folder).resolve()
        # On Windows, `tempfile` retries a folder that it may not write in for ever.
        probe = folder / f".ssvep-doctor-{uuid.uuid4().hex}"
        probe.touch(exist_ok=False)
        retry_while_held(probe.unlink)
        free = shutil.disk_usage(folder).free
    except OSError as error:
        said = f"Cannot write in {folder}: {error.strerror}. Choose another folder for the study."
        return Check("disk", "failed", said)
    said = f"{free / 1e9:.1f} GB free in {folder}; the run needs about {needed / 1e6:.0f} MB."
    values = {"free": free, "needed": round(needed)}
    if free >= needed + _ROOM_TO_SPARE:
        return Check("disk", "ok", said, values)
    said += " Free some space, or choose another folder for the study."
    return Check("disk", "failed" if free < needed else "warning", said, values)
