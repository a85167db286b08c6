"""Imports recordings into a study: all of them, or on any error none."""

import glob
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.recordings import limits
from ssvep_app.recordings.event_map import EventMap, describe_markers, load_event_map
from ssvep_app.recordings.exchange.incoming import Incoming, ReadOptions, marked_session
from ssvep_app.recordings.exchange.manifest import PATTERN
from ssvep_app.recordings.exchange.repeats import compare_with_study
from ssvep_app.recordings.exchange.trial_folder import folder_sessions
from ssvep_app.recordings.formats import bids
from ssvep_app.recordings.study import NewSession, Study, subject_label


@dataclass(frozen=True)
class ImportedSession:
    """A session that was imported, or that a dry run would import."""

    subject: str
    session: int
    files: tuple[Path, ...]
    channels: tuple[str, ...]
    sfreq: float
    baselines: int
    trials: Mapping[float, int]
    """The count of sound trials at each frequency."""
    left_out: int
    simulated: bool


@dataclass(frozen=True)
class Import:
    """What an import added to the study."""

    study: Path
    dry_run: bool
    sessions: tuple[ImportedSession, ...]
    warnings: tuple[str, ...]


def import_recordings(
    paths: str | Path | Sequence[str | Path],
    study: str | Path,
    subject: str | None = None,
    *,
    events: str | Path | None = None,
    pattern: str | None = None,
    baseline: str = "baseline",
    channels: Sequence[str] | None = None,
    mains: float | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> Import:
    """Add each recording to a participant as the next session.

    A path is a recording or a BIDS folder, whose markers the event map `events` explains. With
    `pattern` it is a folder of single trials, in whose names `baseline` stands for the frequency
    of a baseline. A folder that `export_subject` wrote needs neither.
    """
    store = Study(study)
    store.exists()  # a study of a newer format is refused before any work
    label = None if subject is None else subject_label(subject)
    if mains not in (None, 50, 60):
        raise SsvepError(f"The mains runs at 50 or 60 Hz, not {mains:g}. Check --mains.")
    if pattern is not None and events is not None:
        raise SsvepError("Give --events for recordings with markers, or --pattern; not both.")
    options = ReadOptions(channels or None, mains, sfreq, unit, stream)
    given = _expand([paths] if isinstance(paths, str | Path) else paths)
    incoming, warnings = list[Incoming](), list[str]()
    if pattern is not None or all(any(path.glob("sub-*_trial-*.edf")) for path in given):
        for folder in given:
            found, notes = folder_sessions(
                folder, pattern or PATTERN, baseline, label, options, progress
            )
            incoming += found
            warnings += notes
    else:
        incoming = _marked_sessions(given, label, events, options, warnings, progress)

    warnings += _by_file(incoming)
    for each in dict.fromkeys(session.subject for session in incoming):
        warnings += compare_with_study(
            store, each, [new for new in incoming if new.subject == each]
        )
    numbered = _numbered(store, incoming)
    if not dry_run:
        with ExitStack() as locks:
            for each in sorted({session.subject.lower() for session in incoming}):
                locks.enter_context(store.lock(each))
            store.write_sessions(numbered, progress=progress)
    sessions = tuple(map(_summary, numbered, incoming))
    return Import(store.root, dry_run, sessions, tuple(dict.fromkeys(warnings)))


def _expand(paths: Sequence[str | Path]) -> list[Path]:
    """Expand wildcards, which Windows leaves to the program. Brackets are part of a name."""
    found = []
    for path in map(Path, paths):
        wild = not path.exists() and any(sign in str(path) for sign in "*?")
        matches = glob.glob(str(path).replace("[", "[[]")) if wild else []  # noqa: PTH207
        found += [Path(each) for each in sorted(matches, key=bids.natural_order)] or [path]
    if not found:
        raise SsvepError("There is nothing to import. Give one or more recordings.")
    return found


def _marked_sessions(
    paths: Sequence[Path],
    subject: str | None,
    events: str | Path | None,
    options: ReadOptions,
    warnings: list[str],
    progress: Progress,
) -> list[Incoming]:
    event_map = None if events is None else load_event_map(events)
    groups = []
    for path in paths:
        if path.is_dir():
            groups += _bids_sessions(path, subject, event_map, options, warnings)
        elif subject is None:
            raise SsvepError("Say whose recordings these are with --subject, as in: --subject 01")
        else:
            groups.append((subject, [path]))
    if event_map is None:
        source = options.open(groups[0][1][0])
        raise SsvepError(
            f"An event map must say what the markers of {source.path} mean. "
            f"{describe_markers(source.markers)} Write a file like this, and give it with --events:"
            '\n\nduration = 5.0\n[events]\n"1" = "baseline"\n"2" = 13.0'
        )
    sessions = []
    for done, (label, files) in enumerate(groups):
        progress("Reading sessions", done, len(groups))
        sessions.append(marked_session(label, files, event_map, options))
        held = sum(run.recording.data.size for session in sessions for run in session.runs)
        limits.check_memory(held, f"the first {done + 1} sessions")
    return sessions


def _bids_sessions(
    folder: Path,
    subject: str | None,
    event_map: EventMap | None,
    options: ReadOptions,
    warnings: list[str],
) -> list[tuple[str, list[Path]]]:
    """Group a BIDS folder's recordings by participant and session, less those of other tasks."""
    files = bids.find_recordings(folder)
    present = list(dict.fromkeys(bids.entities(path)["sub"] for path in files))
    if not files:
        raise SsvepError(
            f"{folder} is no BIDS folder. Give the recordings in it, or for a folder of single "
            'trials say how they are named, as in: --pattern "{session}/{frequency}.edf"'
        )
    if subject is not None and len(present) > 1:
        if subject not in present:
            raise SsvepError(
                f'{folder} has no subject "{subject}" (it has {", ".join(present)}). Name one of '
                "those, or give one subject's folder."
            )
        files = [path for path in files if bids.entities(path)["sub"] == subject]
    if event_map is not None:
        keys = len(event_map.events)
        marked = [
            path for path in files if len(event_map.unmatched(options.open(path).markers)) < keys
        ]
        warnings += [
            f"{path.name} has no marker of the event map, and is left out."
            for path in files
            if path not in marked
        ]
        files = marked or files
    groups = []
    for label, found in groupby(files, lambda path: bids.entities(path)["sub"]):
        own = list(found)
        by_session = [
            list(group)
            for _, group in groupby(own, lambda path: bids.entities(path).get("ses", path))
        ]
        groups += [(subject or subject_label(label), group) for group in by_session]
    return groups


def _by_file(incoming: Sequence[Incoming]) -> list[str]:
    """Give each warning once, with the files that it is about."""
    about: dict[str, list[str]] = {}
    for session in incoming:
        for warning in dict.fromkeys(session.warnings):
            about.setdefault(warning, []).append(session.name)
    return [
        f"{'Each session' if len(names) == len(incoming) > 1 else ', '.join(names)}: {warning}"
        for warning, names in about.items()
    ]


def _numbered(study: Study, incoming: Sequence[Incoming]) -> list[NewSession]:
    last: dict[str, int] = {}
    sessions = []
    for new in incoming:
        last[new.subject] = last.get(new.subject, max(study.sessions(new.subject), default=0)) + 1
        sessions.append(NewSession(new.subject, last[new.subject], new.runs, new.info, new.step))
    return sessions


def _summary(session: NewSession, incoming: Incoming) -> ImportedSession:
    trials = [trial for run in session.runs for trial in run.trials]
    counts = Counter(trial.frequency for trial in trials if not trial.fault)
    recording = session.runs[0].recording
    return ImportedSession(
        session.subject,
        session.number,
        incoming.paths,
        recording.channels,
        recording.sfreq,
        counts[None],
        {frequency: counts[frequency] for frequency in sorted(filter(None, counts))},
        len(trials) - counts.total(),
        session.info.simulated,
    )
