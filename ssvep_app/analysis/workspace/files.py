"""Opening files and sessions into a workspace, and writing results out of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ssvep_app.analysis import conversion
from ssvep_app.analysis.workspace.edits import Edit
from ssvep_app.analysis.workspace.workspace import Item, StudyRun, Workspace, trial_events
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.base.storage import atomic_path
from ssvep_app.base.text import spreadsheet_text
from ssvep_app.preprocessing.pipeline import save_pipeline
from ssvep_app.recordings.event_map import load_event_map
from ssvep_app.recordings.formats.detect import main_file
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.study import Study
from ssvep_app.recordings.writer import check_output, write_recording

Column = tuple[str, FloatArray]

_ROWS_AT_ONCE = 20_000


def open_file(workspace: Workspace, path: Path, sfreq: float | None, progress: Progress) -> Edit:
    """Add a recording. One that states no rate raises `MissingRateError` without `sfreq`."""
    progress(f"Reading {path.name}", 0, 1)
    recording = read_recording(path, sfreq=sfreq)
    item = Item(path.name + " (simulated)" * recording.simulated, recording, main_file(path))
    item.load(progress)
    return Edit(workspace.with_item(item), recording.notes)


def find_sessions(path: Path) -> tuple[Path, list[tuple[str, int]]] | None:
    """Give the study and the sessions under `path`, if it is a study, a subject or a session."""
    path = path.resolve()
    for root in (path, *path.parents[:3]) if path.is_dir() else ():
        if (study := Study(root)).exists():
            asked = path.relative_to(root).parts[:2]
            sessions = [
                (subject, number)
                for subject in study.subjects()
                for number in study.sessions(subject)
                if (f"sub-{subject}", f"ses-{number}")[: len(asked)] == asked
            ]
            return (root, sessions) if sessions else None
    return None


def open_session(
    workspace: Workspace, study: Path, subject: str, number: int, progress: Progress
) -> Edit:
    """Add each run of a session, with its baselines and trials as events."""
    progress(f"Reading session {number} of {subject}", 0, 1)
    runs = Study(study).load_runs(subject, number)
    info = Study(study).session_info(subject, number)
    bad = {name: info.bad_reasons.get(name, "bad") for name in info.bad_channels}
    for place, run in enumerate(runs, 1):
        stored = StudyRun(study, subject, number, place - 1, run.trials, bad)
        name = f"sub-{subject} ses-{number}" + f" run-{place}" * (len(runs) > 1)
        recording = replace(run.recording, markers=stored.markers, mains=info.mains)
        item = Item(name + " (simulated)" * info.simulated, recording, stored=stored)
        item.load(progress)
        workspace = workspace.with_item(item)
    return Edit(workspace)


def apply_event_map(workspace: Workspace, key: int, path: Path) -> Edit:
    """Replace an item's events by the baselines and trials that an event map finds in them."""
    item = workspace.item(key)
    if item.stored:
        raise SsvepError(f"{item.name} is a study's session, so its trials are named already.")
    events = trial_events(load_event_map(path).trials(item.origin))
    note = f"The events of {item.name} are now its {len(events)} baselines and trials."
    return Edit(workspace.with_item(item.with_markers(events)), [note])


def check_target(workspace: Workspace, path: Path) -> None:
    """Refuse to write over a file that is open."""
    sources = (item.path for item in workspace.items if item.path and item.path.exists())
    if path.exists() and any(path.samefile(source) for source in sources):
        raise SsvepError(f"{path} is open here, and a source is never changed. Use another name.")


def export_item(item: Item, path: Path, progress: Progress) -> Sequence[str]:
    """Write an item as `ssvep preprocess` would, and give what the format lost."""
    check_output(path)
    progress(f"Writing {path.name}", 0, 1)
    with atomic_path(path) as scratch:
        notes = write_recording(
            scratch, conversion.worth_keeping(item.content.recording, item.pipeline)
        )
        progress(f"Writing {path.name}", 1, 1)  # a cancel that came meanwhile leaves no file
    return notes


def export_steps(item: Item, path: Path) -> Sequence[str]:
    """Write an item's steps as a pipeline."""
    about = {"name": path.stem, "description": "Steps from ssvep analyze"}
    save_pipeline(path, item.pipeline.model_copy(update=about))
    return [f'Repeat them with: ssvep preprocess FILE --pipeline "{path}" --out clean.edf']


def export_columns(make: Callable[[], list[Column]], path: Path, progress: Progress) -> None:
    """Write a plot's columns as CSV. Short ones end in empty cells."""
    columns = make()
    names = [spreadsheet_text(name) for name, _ in columns]
    length = max((len(values) for _, values in columns), default=0)
    if not length:
        raise SsvepError("This plot is empty. Tick a channel first.")
    # With the mark, a spreadsheet reads "µV" rightly.
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        for start in range(0, length, _ROWS_AT_ONCE):
            progress(f"Writing {path.name}", start, length)
            parts = [pd.Series(values[start : start + _ROWS_AT_ONCE]) for _, values in columns]
            pd.concat(parts, axis=1).to_csv(
                file, header=False if start else names, index=False, float_format="%.10g"
            )
