"""Keeps EEG that a participant already has out of the study: it would leak into a test."""

from collections.abc import Sequence
from dataclasses import replace

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.recordings.exchange.incoming import Incoming
from ssvep_app.recordings.same_eeg import Comparable, shared_trials
from ssvep_app.recordings.session import Run, fragment_span
from ssvep_app.recordings.stored_run import fingerprints
from ssvep_app.recordings.study import Study

_FAULT = "an earlier session holds the same EEG"


def compare_with_study(
    study: Study, subject: str, incoming: Sequence[Incoming], progress: Progress
) -> tuple[list[Incoming], list[str]]:
    """Refuse a recording that the participant already has, and give the others with warnings.

    Where only a few trials are known, as in two crops that overlap, those get a fault.
    """
    stored = {number: study.load_runs(subject, number) for number in study.sessions(subject)}
    known = {f"session {number}": _comparable(runs) for number, runs in stored.items()}
    others = {
        mark: other
        for other in (study.subjects() if study.exists() else [])
        if other != subject
        for number in study.sessions(other)
        for header in study.run_headers(other, number)
        for mark in header.fingerprints
    }
    checked, warnings = [], []
    for place, new in enumerate(incoming, start=1):
        progress("Looking for repeated EEG", place - 1, len(incoming))
        own, repeated = _comparable(new.runs), set[int]()
        for name, earlier in known.items():
            shared = shared_trials(own, earlier)
            if 2 * len(shared) > min(len(own.trials), len(earlier.trials) or len(own.trials)):
                raise SsvepError(
                    f'{new.name} holds the same recording as {name} of subject "{subject}", or a '
                    "filtered or cropped copy. That would put test data into training, so nothing "
                    "was imported. Leave that file out."
                )
            if shared:
                warnings.append(
                    f"{len(shared)} trials of {new.name} are also in {name}, and are left out."
                )
            repeated |= shared
        name, first = next(iter(known.items()), ("", own))
        if first.sfreq != own.sfreq or first.rows.keys() != own.rows.keys():
            warnings.append(f"{new.name} differs from {name} in its channels or its rate.")
        if twins := {others[mark] for mark in fingerprints(new.runs[0]) if mark in others}:
            warnings.append(f'{new.name} is also in the study as subject "{min(twins)}".')
        known[f"{new.name} (number {place} of this import)"] = own
        checked.append(replace(new, runs=_without(new.runs, repeated)))
    return checked, warnings


def _valid(runs: Sequence[Run]) -> list[tuple[int, int]]:
    """List the valid trials, each as the number of its run and its own number there."""
    return [
        (index, number)
        for index, run in enumerate(runs)
        for number, trial in enumerate(run.trials)
        if not trial.fault
    ]


def _comparable(runs: Sequence[Run]) -> Comparable:
    trials = [(index, runs[index].trials[number]) for index, number in _valid(runs)]
    sfreq = runs[0].recording.sfreq
    spans = [(index, *fragment_span(each.onset, each.duration, sfreq)) for index, each in trials]
    return Comparable([run.recording for run in runs], spans)


def _without(runs: Sequence[Run], repeated: set[int]) -> tuple[Run, ...]:
    trials = [list(run.trials) for run in runs]
    for index, number in (place for at, place in enumerate(_valid(runs)) if at in repeated):
        trials[index][number] = replace(trials[index][number], fault=_FAULT)
    return tuple(Run(run.recording, tuple(own)) for run, own in zip(runs, trials, strict=True))
