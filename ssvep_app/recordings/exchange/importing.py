"""Imports recordings into a study: all of them, or on any error none."""

import datetime
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.recordings.array_layout import load_layout, names_layout
from ssvep_app.recordings.event_map import EventMap, load_event_map
from ssvep_app.recordings.exchange import inputs
from ssvep_app.recordings.exchange.from_arrays import array_sessions
from ssvep_app.recordings.exchange.from_markers import marked_sessions
from ssvep_app.recordings.exchange.from_study import study_sessions
from ssvep_app.recordings.exchange.incoming import Incoming, ReadOptions, check_memory
from ssvep_app.recordings.exchange.manifest import PATTERN
from ssvep_app.recordings.exchange.numbering import Numbered, number_sessions
from ssvep_app.recordings.exchange.repeats import compare_with_study
from ssvep_app.recordings.exchange.trial_folder import folder_sessions
from ssvep_app.recordings.study import NewSession, Study, subject_label

_FILES_NAMED = 4


@dataclass(frozen=True)
class ImportedSession:
    """A session that was imported, or that a dry run would import.

    Attributes
    ----------
    subject : str
        The participant's ID.
    session : int
        Its number in the study.
    files : tuple of Path
        What it was read from.
    channels : tuple of str
        The channels that are stored.
    sfreq : float
        The sampling rate in Hz.
    baselines : int
        The count of valid baselines.
    trials : mapping
        The count of valid trials at each frequency in Hz.
    left_out : int
        The count of baselines and trials with a fault.
    simulated : bool
        The participant is simulated.
    visit : int
        The visit that it belongs to, from 1.
    """

    subject: str
    session: int
    files: tuple[Path, ...]
    channels: tuple[str, ...]
    sfreq: float
    baselines: int
    trials: Mapping[float, int]
    left_out: int
    simulated: bool
    visit: int = 1


@dataclass(frozen=True)
class Import:
    """What an import added to the study.

    Attributes
    ----------
    study : Path
        The study's folder.
    dry_run : bool
        Nothing was written.
    sessions : tuple of ImportedSession
        The new sessions.
    warnings : tuple of str
        What was assumed or left out.
    """

    study: Path
    dry_run: bool
    sessions: tuple[ImportedSession, ...]
    warnings: tuple[str, ...]


def import_recordings(
    paths: str | Path | Sequence[str | Path],
    study: str | Path,
    subject: str | None = None,
    *,
    events: str | Path | EventMap | None = None,
    pattern: str | None = None,
    baseline: str = "baseline",
    channels: Sequence[str] | None = None,
    mains: float | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
    dry_run: bool = False,
    progress: Progress = no_progress,
    layout: str | Path | None = None,
    new_visit: bool = False,
    date: datetime.date | None = None,
) -> Import:
    """Add recordings to a study, as their participant's next sessions.

    If anything fails, nothing is imported. EEG that the participant already has is refused.

    Parameters
    ----------
    paths : path or sequence of paths
        Recordings or a BIDS folder (with `events`), arrays of trials (with `layout`), a folder
        of single trials (with `pattern`), or a study or an export of ours (with none of those).
        Give them in the order in which they were recorded. `*` and `?` are wildcards.
    study : str or Path
        The study's folder. It is made if there is none.
    subject : str, optional
        The participant's ID. By default, the IDs in a folder's or a layout's file names.
    events : str, Path or EventMap, optional
        What the markers mean: an event map, its file or a shipped name. A layout is taken too.
    pattern : str, optional
        How single-trial files are named, with {frequency} and any of {subject}, {session} and
        {trial}.
    baseline : str, default "baseline"
        What a baseline's file has in place of {frequency}.
    channels : sequence of str, optional
        The channels to take. By default, the EEG and the EOG.
    mains : float, optional
        50 or 60 Hz. By default the file's, or else 50.
    sfreq : float, optional
        The sampling rate in Hz, for files that state none.
    unit : str, optional
        "V", "mV", "uV" or "nV", in place of the files' unit.
    stream : str, optional
        The name of the EEG stream, in XDF files with several.
    dry_run : bool, default False
        Read and check everything, and write nothing.
    progress : callable, optional
        Called with the task, the steps done and the steps in all.
    layout : str or Path, optional
        How MATLAB or NumPy arrays hold their trials: a layout's file or a shipped name.
    new_visit : bool, default False
        Start a new visit. By default the sessions join the participant's newest one. The visits
        of a study or an export are always added as they are.
    date : datetime.date, optional
        The day on which a new visit was recorded. It stays in `sourcedata`.

    Returns
    -------
    Import
        The sessions that were added, and warnings.
    """
    store = Study(study)
    store.exists()  # a study of a newer format is refused before any work
    label = None if subject is None else subject_label(subject)
    if mains not in (None, 50, 60):
        said = f"The mains runs at 50 or 60 Hz, not {mains:g}."
        raise SsvepError(f"{said} Check --mains.", plain=said)
    if sum(each is not None for each in (events, pattern, layout)) > 1:
        raise SsvepError(
            "Give --events for recordings with markers, --layout for arrays, or --pattern for "
            "single trials; only one of them.",
            plain="Give an event map, a layout or a pattern; only one of them.",
        )
    if layout is None and not isinstance(events, EventMap) and names_layout(events):
        events, layout = None, events
    options = ReadOptions(channels or None, mains, sfreq, unit, stream)
    given = inputs.expand(paths)
    if layout is not None:
        incoming, warnings = _arrays(given, layout, label, options, progress)
    elif pattern is not None or all(_is_ours(path, events) for path in given):
        incoming, warnings = _folders(given, pattern, baseline, label, options, progress)
    else:
        event_map = None if events is None else load_event_map(events)
        incoming, warnings = marked_sessions(given, label, event_map, options, progress)
    warnings += _by_file(incoming)

    people: dict[str, list[Incoming]] = {}
    for each in dict.fromkeys(session.subject for session in incoming):
        own = [new for new in incoming if new.subject == each]
        people[each], notes = compare_with_study(store, each, own, progress)
        warnings += notes
    with ExitStack() as locks:
        for each in () if dry_run else sorted({name.lower() for name in people}):
            locks.enter_context(store.lock(each))
        plans = [
            number_sessions(store, own, new_visit=new_visit, date=date) for own in people.values()
        ]
        numbered = [session for plan in plans for session in plan.sessions]
        if not dry_run:
            store.write_sessions(numbered, progress=progress)
            warnings += store.warnings
            for plan, own in zip(plans, people.values(), strict=True):
                warnings += _describe(store, plan, own[0])
    sessions = tuple(map(_summary, numbered, (new for own in people.values() for new in own)))
    return Import(store.root, dry_run, sessions, tuple(dict.fromkeys(warnings)))


def without_flags(text: str) -> str:
    """Cut the advice that names a command-line flag out of a warning, for a window."""
    text = re.sub(r" \(see --[a-z-]+\)|; --sfreq settles it", "", text)
    sentences = re.split(r"(?<=\.) (?=[A-Z])", text)
    kept = [each for each in sentences if not re.search(r"(?<!\S)--[a-z]", each)]
    return " ".join(kept) or re.sub(r"(?<!\S)--(?=[a-z])", "", text)


def _is_ours(path: Path, events: object) -> bool:
    """Tell a folder that explains itself. With an event map, a study is read as any BIDS folder."""
    return inputs.is_export(path) or (events is None and inputs.study_root(path) is not None)


def _arrays(
    paths: Sequence[Path],
    name: str | Path,
    subject: str | None,
    options: ReadOptions,
    progress: Progress,
) -> tuple[list[Incoming], list[str]]:
    layout, incoming = load_layout(name), list[Incoming]()
    for done, path in enumerate(paths):
        progress("Reading arrays", done, len(paths))
        incoming += array_sessions(path, layout, subject, options)
        check_memory(incoming)
    named = sorted({each for path in paths if (each := layout.subject_of(path))})
    mixed = f'By their names the files are of {", ".join(named)}, but all go to "{subject}".'
    return incoming, [mixed] * (subject is not None and len(named) > 1)


def _folders(
    folders: Sequence[Path],
    pattern: str | None,
    baseline: str,
    subject: str | None,
    options: ReadOptions,
    progress: Progress,
) -> tuple[list[Incoming], list[str]]:
    incoming, warnings = list[Incoming](), list[str]()
    for folder in folders:
        if pattern is None and (root := inputs.study_root(folder)):
            found, notes = study_sessions(folder, root, subject, options, progress)
        else:
            named = pattern or PATTERN
            found, notes = folder_sessions(folder, named, baseline, subject, options, progress)
        incoming += found
        warnings += notes
    return incoming, warnings


def _describe(study: Study, plan: Numbered, first: Incoming) -> list[str]:
    """Write the new visits' records and the person's details. The sessions are safe by now."""
    try:
        for record in plan.records:
            study.save_visit(first.subject, record)
        if first.participant is not None:
            known = study.participant(first.subject).model_dump(exclude_none=True)
            if (details := first.participant.model_dump(exclude_none=True) | known) != known:
                study.describe_participant(first.subject, **details)
    except (SsvepError, OSError) as error:
        return [f'The sessions of "{first.subject}" are stored, but not their details: {error}']
    return []


def _by_file(incoming: Sequence[Incoming]) -> list[str]:
    """Give each warning once, with the sessions that it is about."""
    about: dict[str, list[str]] = {}
    for session in incoming:
        for warning in dict.fromkeys(session.warnings):
            about.setdefault(warning, []).append(session.name)
    warnings = []
    for warning, names in about.items():
        more = f" and {len(names) - _FILES_NAMED} more" * (len(names) > _FILES_NAMED)
        named = ", ".join(names[:_FILES_NAMED]) + more
        warnings.append(
            f"{'Each session' if len(names) == len(incoming) > 1 else named}: {warning}"
        )
    return warnings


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
        session.info.visit,
    )
