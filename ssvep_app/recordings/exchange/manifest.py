"""The small JSON file of an export, which holds what the names of its EDF files cannot."""

from collections.abc import Mapping
from pathlib import Path

from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.base.storage import read_document, write_document
from ssvep_app.recordings.session import Light, SessionInfo

PATTERN = "sub-{subject}_ses-{session}_{frequency}_trial-{trial}.edf"
"""How exported files are named, with "13Hz" or "baseline" as the frequency."""
_KIND, _VERSION = "ssvep export", 2


class ExportedFlicker(Settings):
    """A trial's `phase` in radians, and all the lights that flickered in it."""

    phase: float = 0.0
    lights: tuple[Light, ...] = ()


class ExportedSession(Settings):
    """A session's settings, and its files in time order, each with its stage of the protocol."""

    info: SessionInfo
    step: float | None
    files: dict[str, str]
    flicker: Mapping[str, ExportedFlicker] = {}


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
