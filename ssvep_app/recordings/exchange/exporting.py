"""Exports a participant as one de-identified EDF file for each baseline and kept trial."""

import shutil
import uuid
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.recordings.edf_writer import write_edf
from ssvep_app.recordings.exchange.manifest import (
    PATTERN,
    ExportedSession,
    Manifest,
    manifest_name,
    write_manifest,
)
from ssvep_app.recordings.recording import Marker, Recording
from ssvep_app.recordings.session import Fragment, Session
from ssvep_app.recordings.study import Study, subject_label


@dataclass(frozen=True)
class Export:
    """The EDF files that were written into the folder `path`."""

    path: Path
    files: tuple[Path, ...]
    simulated: bool
    warnings: tuple[str, ...]


def export_subject(
    study: str | Path, subject: str, out: str | Path, *, progress: Progress = no_progress
) -> Export:
    """Write a participant's unfiltered baselines and kept trials. No file is overwritten."""
    store, label, out = Study(study), subject_label(subject), Path(out)
    sessions = store.load_sessions(label)
    kept = next((each.info.kept for each in reversed(sessions) if each.info.kept is not None), None)
    named = [_name_fragments(label, session, kept) for session in sessions]
    names = [name for files in named for name in files]
    if not names:
        raise SsvepError(f'Subject "{label}" has no sound baseline or trial to export yet.')
    if taken := [name for name in (*names, manifest_name(label)) if (out / name).exists()]:
        raise SsvepError(f"{out / taken[0]} exists already. Export into another folder.")
    if out.is_file():
        raise SsvepError(f"{out} is a file. Give --out as a folder.")

    staging = out / f".partial-{uuid.uuid4().hex[:8]}"
    warnings, exported = _missing(sessions, kept), {}
    with ExitStack() as undo:
        undo.callback(shutil.rmtree, staging, ignore_errors=True)
        for session, files in zip(sessions, named, strict=True):
            step = store.run_headers(label, session.number)[0].step
            for name, fragment in files.items():
                progress("Exporting", names.index(name), len(names))
                warnings += write_edf((staging / name), _recording(fragment, session), step=step)
            # The protocol and the notes may name a stream, a port or a computer.
            private = {"protocol": None, "seed": None, "notes": (), "bad_channels": ()}
            exported[str(session.number)] = ExportedSession(
                info=session.info.model_copy(update=private),
                step=step,
                files={name: fragment.trial.stage for name, fragment in files.items()},
            )
        write_manifest(staging / manifest_name(label), Manifest(sessions=exported))
        for name in (*names, manifest_name(label)):
            undo.callback((staging / name).rename(out / name).unlink)
        undo.pop_all()
    staging.rmdir()
    simulated = any(session.info.simulated for session in sessions)
    return Export(
        out, tuple(out / name for name in names), simulated, tuple(dict.fromkeys(warnings))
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


def _missing(sessions: Sequence[Session], kept: Sequence[float] | None) -> list[str]:
    notes = []
    for session in sessions:
        present = {fragment.frequency for fragment in session.fragments}
        if absent := [f"{frequency:g}" for frequency in kept or () if frequency not in present]:
            notes.append(f"Session {session.number} has no sound trial at {', '.join(absent)} Hz.")
    return notes
