"""Storing sessions: whole or not at all, and never over recorded data."""

import shutil
import uuid
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.base.storage import retry_while_held
from ssvep_app.recordings import stored_run
from ssvep_app.recordings.session import Run, SessionInfo, cut_fragment
from ssvep_app.recordings.study_folder import StudyFolder, subject_label


@dataclass(frozen=True, eq=False)
class NewSession:
    """A session that is about to be stored. Samples on the grid of `step` µV stay exact."""

    subject: str
    number: int
    runs: Sequence[Run]
    info: SessionInfo
    step: float | None = None


def store(study: StudyFolder, sessions: Sequence[NewSession], progress: Progress) -> None:
    """Store all of these sessions, or else leave the study as it was."""
    for session in sessions:
        _check_new(study, session)
    staging = study.root / f".partial-{uuid.uuid4().hex[:8]}"
    with ExitStack() as undo:
        try:
            _make_folder(study.root, undo)
            undo.callback(shutil.rmtree, staging, ignore_errors=True)
            for done, session in enumerate(sessions):
                progress("Writing sessions", done, len(sessions))
                _stage(staging / str(done), _with_marks(study, session))
            for done, session in enumerate(sessions):
                folder = study.session(session.subject, session.number)
                _make_folder(folder.parent, undo)
                if _extends_unfinished(study, session):
                    _rename(folder, staging / f"{done}-old")
                    undo.callback(_rename, staging / f"{done}-old", folder)
                _rename(staging / str(done), folder)  # fails where a session has come since
                undo.callback(shutil.rmtree, folder)
            study.describe()
        except OSError as error:
            raise SsvepError(
                f"Cannot write to {error.filename or study.root}: {error.strerror or error}. "
                "Nothing was changed. Check the free space, and close programs that have files "
                "of the study open."
            ) from error
        undo.pop_all()
    shutil.rmtree(staging, ignore_errors=True)


def check_spelling(subject: str, others: Sequence[str]) -> None:
    """Refuse an ID that differs from another only in case."""
    for other in others:
        if other != subject and other.lower() == subject.lower():
            raise SsvepError(
                f'The study has a subject "{other}", and Windows cannot tell that from '
                f'"{subject}". Use "{other}", or another ID.'
            )


def _check_new(study: StudyFolder, session: NewSession) -> None:
    label = subject_label(session.subject)
    check_spelling(label, study.stored_subjects() if study.exists() else [])
    if study.session(label, session.number).exists() and not _extends_unfinished(study, session):
        said = (
            f'Subject "{label}" already has session {session.number} in {study.root}, and '
            "recorded data is never overwritten."
        )
        raise SsvepError(
            f"{said} Add a visit with --new-visit, or use another subject ID.",
            plain=f"{said} Add a new visit, or use another subject ID.",
        )
    layouts = {(run.recording.sfreq, run.recording.channels) for run in session.runs}
    if session.number < 1 or len(layouts) != 1:
        raise SsvepError(
            f'Session {session.number} of "{label}" needs a number from 1 on, and one or more '
            "runs that all have the same channels and sampling rate."
        )
    for run in session.runs:
        for trial in (trial for trial in run.trials if not trial.fault):
            cut_fragment(run.recording.data[:0], run.recording.sfreq, trial.onset, trial.duration)


def _extends_unfinished(study: StudyFolder, session: NewSession) -> bool:
    """Tell whether this is a resumed session, with no fewer samples than are stored of it."""
    if not study.session(session.subject, session.number).exists():
        return False
    stems = study.stems(session.subject, session.number)
    stored = [stored_run.read_run_header(stem) for stem in stems]
    samples = sum(run.recording.data.shape[-1] for run in session.runs)
    before = stored[0].session
    same_visit = before.visit == session.info.visit
    return before.unfinished and same_visit and samples >= sum(run.samples for run in stored)


def _with_marks(study: StudyFolder, session: NewSession) -> NewSession:
    """Carry what the user has left out of an unfinished session over to its longer version."""
    if not study.session(session.subject, session.number).exists():
        return session
    stems, runs = study.stems(session.subject, session.number), list(session.runs)
    try:
        headers = stored_run.read_headers(stems)
        before = list(map(stored_run.read_trials, stems, headers))
    except SsvepError:  # a damaged table must not cost the new samples
        return session
    for place, (old, run) in enumerate(zip(before, runs, strict=False)):
        faults = {(trial.onset, trial.duration): trial.fault for trial in old}
        trials = [
            replace(t, fault=t.fault or faults.get((t.onset, t.duration))) for t in run.trials
        ]
        runs[place] = Run(run.recording, tuple(trials))
    edited, stored = headers[0].session, stored_run.read_run_header(stems[0]).session
    marked = [name for name in edited.bad_channels if name not in stored.bad_channels]
    reasons = {name: why for name, why in edited.bad_reasons.items() if name in marked}
    changes = {
        "bad_channels": tuple(dict.fromkeys([*session.info.bad_channels, *marked])),
        "bad_reasons": {**session.info.bad_reasons, **reasons},
    }
    return replace(session, runs=runs, info=session.info.model_copy(update=changes))


def _make_folder(folder: Path, undo: ExitStack) -> None:
    """Make a folder and its parents, each to be removed again on failure if it is empty."""
    if not folder.is_dir():
        _make_folder(folder.parent, undo)
        folder.mkdir(exist_ok=True)
        undo.callback(_remove_if_empty, folder)


def _rename(folder: Path, target: Path) -> None:
    try:
        retry_while_held(lambda: folder.rename(target))
    except PermissionError:
        # Windows moves no folder with an open file in it. Renaming each in place finds that file.
        for path in folder.rglob("*.*"):
            path.rename(path)
        raise


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _stage(folder: Path, session: NewSession) -> None:
    name = f"sub-{subject_label(session.subject)}_ses-{session.number}_task-ssvep"
    for place, run in enumerate(session.runs, start=1):
        stem = name if len(session.runs) == 1 else f"{name}_run-{place}"
        stored_run.write_run(folder / "eeg" / stem, run, session.info, session.step)
