"""What an import still needs to be told, for a window that asks step by step."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Literal

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import read_toml
from ssvep_app.recordings.array_layout import is_layout
from ssvep_app.recordings.exchange import inputs
from ssvep_app.recordings.formats import bids
from ssvep_app.recordings.formats.arrays import is_array_file, list_variables, read_variables
from ssvep_app.recordings.markers import marker_notes
from ssvep_app.recordings.reader import open_recording
from ssvep_app.recordings.recording import count_markers

_FILES_OPENED = 8


@dataclass(frozen=True)
class ImportPreview:
    """`markers` has each text's count, and `durations` the usual seconds of those that have any."""

    needs: Literal["events", "layout", "pattern", "nothing"]
    needs_subject: bool
    markers: Mapping[str, int] = field(default_factory=dict)
    durations: Mapping[str, float] = field(default_factory=dict)
    variables: tuple[str, ...] = ()
    beside: Path | None = None
    """The only event map or layout that lies beside the files."""
    notes: tuple[str, ...] = ()
    """Why markers are missing, if they are."""


def inspect_import(
    paths: str | Path | Sequence[str | Path], *, sfreq: float | None = None
) -> ImportPreview:
    """Look at what is to be imported. Of many recordings, the first few give the markers."""
    given = inputs.expand(paths)
    first = given[0]
    if all(inputs.is_export(path) or inputs.study_root(path) for path in given):
        return ImportPreview("nothing", False)
    if is_array_file(first):
        variables = tuple(list_variables(read_variables(first)))
        return ImportPreview("layout", True, variables=variables, beside=_beside(first, True))
    folders = [path for path in given if inputs.is_collection(path)]
    files = [
        file
        for path in given
        for file in (bids.find_recordings(path) if path in folders else [path])
    ]
    if not files:
        return ImportPreview("pattern", False)
    markers, notes, lengths = [], list[str](), defaultdict[str, list[float]](list)
    for file in files[:_FILES_OPENED]:
        source = open_recording(file, sfreq=sfreq)
        markers += [*source.markers, *source.rests]
        notes += marker_notes(source.notes)
    for marker in (marker for marker in markers if marker.duration):
        lengths[marker.text].append(marker.duration)
    return ImportPreview(
        "events",
        len(folders) < len(given),
        count_markers(markers),
        {text: median(seconds) for text, seconds in lengths.items()},
        beside=_beside(files[0], False),
        notes=tuple(dict.fromkeys(notes)),
    )


def _beside(path: Path, layout: bool) -> Path | None:
    for folder in path.absolute().parents[:2]:
        found = []
        for candidate in folder.glob("*.toml"):
            with suppress(SsvepError):
                table = read_toml(candidate)
                found += [candidate] * (is_layout(table) if layout else "events" in table)
        if found:
            return found[0] if len(found) == 1 else None
    return None
