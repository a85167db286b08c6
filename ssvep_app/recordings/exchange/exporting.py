"""Exports a participant as one de-identified EDF file for each baseline and kept trial."""

import shutil
import uuid
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.storage import retry_while_held
from ssvep_app.recordings.edf_writer import write_edf
from ssvep_app.recordings.exchange.manifest import (
    PATTERN,
    ExportedFlicker,
    ExportedSession,
    Manifest,
    manifest_name,
    write_manifest,
)
from ssvep_app.recordings.recording import Marker, Recording
from ssvep_app.recordings.session import Fragment, Session
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.recordings.writer import writing


@dataclass(frozen=True)
class Export:
    """What an export wrote.

    Attributes
    ----------
    path : Path
        The folder.
    files : tuple of Path
        The EDF files.
    simulated : bool
        The participant is simulated.
    warnings : tuple of str
        Kept frequencies that a session lacks, and whatever EDF could not hold.
    """

    path: Path
    files: tuple[Path, ...]
    simulated: bool
    warnings: tuple[str, ...]


def export_subject(
    study: str | Path, subject: str, out: str | Path, *, progress: Progress = no_progress
) -> Export:
    """Write one de-identified EDF file for each of a participant's baselines and kept trials.

    The files are unfiltered, and have the scored EEG channels. No file is overwritten.

    Parameters
    ----------
    study : str or Path
        The study's folder.
    subject : str
        The participant's ID.
    out : str or Path
        The folder to write to. `import_recordings` reads it back, with its visits and phases.
    progress : callable, optional
        Called with the task, the steps done and the steps in all.

    Returns
    -------
    Export
        The files, and warnings.
    """
    store, label, out = Study(study), subject_label(subject), Path(out)
    sessions = store.load_sessions(label)
    # Each visit keeps the frequencies of its own search.
    kept = {each.info.visit: each.info.kept for each in sessions if each.info.kept is not None}
    named = [_name_fragments(label, each, kept.get(each.info.visit)) for each in sessions]
    names = [name for files in named for name in files]
    if not names:
        raise SsvepError(f'Subject "{label}" has no valid baseline or trial to export yet.')
    if taken := [name for name in (*names, manifest_name(label)) if (out / name).exists()]:
        raise SsvepError(f"{out / taken[0]} exists already. Export into another folder.")
    if out.is_file():
        raise SsvepError(f"{out} is a file, and an export needs a folder. Give a folder.")

    staging = out / f".partial-{uuid.uuid4().hex[:8]}"
    days = {visit.number: visit.days for visit in store.visits(label)}
    warnings, exported = _missing(sessions, kept), {}
    with writing(out), ExitStack() as undo:
        undo.callback(shutil.rmtree, staging, ignore_errors=True)
        for session, files in zip(sessions, named, strict=True):
            step = store.run_headers(label, session.number)[0].step
            for name, fragment in files.items():
                progress("Exporting", names.index(name), len(names))
                warnings += write_edf((staging / name), _recording(fragment, session), step=step)
            exported[str(session.number)] = _described(session, files, step, days)
        write_manifest(staging / manifest_name(label), Manifest(sessions=exported))
        for name in (*names, manifest_name(label)):
            retry_while_held(partial((staging / name).rename, out / name))
            undo.callback((out / name).unlink)
        undo.pop_all()
    shutil.rmtree(staging, ignore_errors=True)
    simulated = any(session.info.simulated for session in sessions)
    return Export(
        out, tuple(out / name for name in names), simulated, tuple(dict.fromkeys(warnings))
    )


def _described(
    session: Session,
    files: Mapping[str, Fragment],
    step: float | None,
    days: Mapping[int, int | None],
) -> ExportedSession:
    # The protocol and the notes may name a stream, a port or a computer.
    private = {"protocol": None, "seed": None, "notes": ()}
    channels: dict[str, object] = {"bad_channels": (), "bad_reasons": {}, "scored_channels": None}
    trials = {name: fragment.trial for name, fragment in files.items()}
    return ExportedSession(
        info=session.info.model_copy(
            update={**private, **channels, "days": days.get(session.info.visit)}
        ),
        step=step,
        files={name: trial.stage for name, trial in trials.items()},
        flicker={
            name: ExportedFlicker(phase=trial.phase, lights=trial.lights)
            for name, trial in trials.items()
            if trial.phase or trial.lights
        },
    )


def _name_fragments(
    label: str, session: Session, kept: Sequence[float] | None
) -> dict[str, Fragment]:
    counts, named = Counter[str](), {}
    for fragment in session.fragments:
        if kept is None or fragment.frequency is None or fragment.frequency in kept:
            frequency = fragment.trial.label.replace(" ", "")
            counts[frequency] += 1
            fields = {"session": session.number, "frequency": frequency, "trial": counts[frequency]}
            named[PATTERN.format(subject=label, **fields)] = fragment
    return named


def _recording(fragment: Fragment, session: Session) -> Recording:
    return Recording(
        fragment.data,
        session.sfreq,
        session.channels,
        tuple("eeg" for _ in session.channels),
        (Marker(0.0, fragment.trial.label, fragment.trial.duration),),
        mains=None if session.info.mains_assumed else session.info.mains,
        simulated=session.info.simulated,
    )


def _missing(sessions: Sequence[Session], kept: Mapping[int, Sequence[float]]) -> list[str]:
    notes = []
    for session in sessions:
        present = {fragment.frequency for fragment in session.fragments}
        if absent := [f"{hz:g}" for hz in kept.get(session.info.visit, ()) if hz not in present]:
            notes.append(f"Session {session.number} has no valid trial at {', '.join(absent)} Hz.")
    return notes
