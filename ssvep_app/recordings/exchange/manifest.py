"""The small JSON file of an export, which holds what the names of its EDF files cannot."""

from pathlib import Path

from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.base.storage import read_document, write_document
from ssvep_app.recordings.session import SessionInfo

PATTERN = "sub-{subject}_ses-{session}_{frequency}_trial-{trial}.edf"
"""How exported files are named, with "13Hz" or "baseline" as the frequency."""
_KIND, _VERSION = "ssvep export", 1


class ExportedSession(Settings):
    """A session's settings, and its files in time order, each with its stage of the protocol."""

    info: SessionInfo
    step: float | None
    files: dict[str, str]


class Manifest(Settings):
    """One participant's exported sessions, by number."""

    sessions: dict[str, ExportedSession]


def manifest_name(subject: str) -> str:
    """Name a participant's manifest."""
    return f"sub-{subject}_export.json"


def write_manifest(path: Path, manifest: Manifest) -> None:
    """Store a manifest."""
    write_document(path, manifest.model_dump(mode="json"), kind=_KIND, version=_VERSION)


def read_manifest(path: Path) -> Manifest:
    """Load a manifest."""
    return parse_settings(Manifest, read_document(path, kind=_KIND, version=_VERSION), source=path)
