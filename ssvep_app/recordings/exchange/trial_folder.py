"""Makes sessions of a folder that has one file for each baseline and trial."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.recordings.event_map import trial_fault
from ssvep_app.recordings.exchange.incoming import Incoming, ReadOptions, make_session
from ssvep_app.recordings.exchange.inputs import choose_subjects
from ssvep_app.recordings.exchange.manifest import ExportedSession, manifest_name, read_manifest
from ssvep_app.recordings.exchange.pattern import TrialFile, find_trial_files
from ssvep_app.recordings.session import Run, Trial
from ssvep_app.recordings.study import subject_label


def folder_sessions(
    folder: Path,
    pattern: str,
    baseline: str,
    subject: str | None,
    options: ReadOptions,
    progress: Progress,
) -> tuple[list[Incoming], list[str]]:
    """Read everyone in the folder, or only `subject`. Gives warnings about the folder too."""
    files, others = find_trial_files(folder, pattern, baseline)
    warnings = []
    if others:
        shown = ", ".join(path.relative_to(folder).as_posix() for path in others[:5])
        warnings.append(
            f"{len(others)} files fit the pattern of no trial or baseline, and are left out: "
            f"{shown}{' …' * (len(others) > 5)}"
        )
    if subject is None and any(file.subject is None for file in files):
        raise SsvepError(
            "The pattern has no {subject}. Put it in, or give --subject.",
            plain="The pattern has no {subject}. Put it in, or give a participant's ID.",
        )
    present = list(dict.fromkeys(file.subject or "" for file in files))
    chosen = choose_subjects(present, subject, folder)
    files = [file for file in files if (file.subject or "") in chosen]
    groups = [list(group) for _, group in groupby(files, lambda file: (file.subject, file.session))]
    sessions = []
    for done, group in enumerate(groups):
        progress("Reading sessions", done, len(groups))
        sessions.append(_session(subject_label(subject or group[0].subject or ""), group, options))
    return sessions, warnings


def _session(subject: str, files: Sequence[TrialFile], options: ReadOptions) -> Incoming:
    exported = _exported(files[0])
    stages = exported.files if exported else {}
    places = {name: place for place, name in enumerate(stages)}
    files = sorted(files, key=lambda file: places.get(file.path.name, len(places)))
    runs, warnings = [], []
    for file in files:
        source = options.open(file.path)
        recording = options.load(source)
        warnings += options.left_out(source)
        fault = trial_fault(recording, 0, recording.data.shape[-1])
        warnings += [f"{file.path.name} is left out because {fault}."] if fault else []
        stage = stages.get(file.path.name, "main")
        trial = Trial(0.0, recording.duration, file.frequency, stage, fault)
        if exported and (shown := exported.flicker.get(file.path.name)):
            trial = replace(trial, phase=shown.phase, lights=shown.lights)
        runs.append(Run(recording, (trial,)))
    if absent := sorted(set(stages) - {file.path.name for file in files}):
        warnings.append(f"The export had files that are missing now: {', '.join(absent)}.")
    if exported and not exported.info.mains_assumed:
        options = replace(options, mains=options.mains or exported.info.mains)
    paths = [file.path for file in files]
    session = make_session(subject, paths, runs, options, warnings=warnings)
    if exported is None:
        return session
    own = session.info.model_dump(include={"origin", "mains", "mains_assumed", "notes"})
    simulated = exported.info.simulated or session.info.simulated
    info = exported.info.model_copy(update={**own, "simulated": simulated, "unfinished": False})
    step = None if options.unit else exported.step
    return replace(session, info=info, step=step, visit=(paths[0].parent, info.visit))


def _exported(file: TrialFile) -> ExportedSession | None:
    path = file.path.with_name(manifest_name(file.subject or ""))
    return read_manifest(path).sessions.get(file.session) if path.is_file() else None
