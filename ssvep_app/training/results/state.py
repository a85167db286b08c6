"""Whether a stored result still describes the study, and which model a participant uses."""

import glob
import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.session import Session
from ssvep_app.recordings.study import Study
from ssvep_app.training.options import DataOptions
from ssvep_app.training.results.renewal import renews, train_command
from ssvep_app.training.results.result import (
    TEMPLATES,
    Result,
    load_result,
    load_results,
    model_path,
    read_folder,
)
from ssvep_app.training.results.sources import SessionRecord, SessionTables, read_tables


@dataclass(frozen=True)
class ResultState:
    """How a result stands to the data as it is now.

    Attributes
    ----------
    kind : str
        "current", "out of date" or "incomplete test". Only a current result enters means.
    reason : str
        Why it is not current. For a current one, a note on newer sessions, or nothing.
    command : str
        The command that makes the result again from the present data.
    """

    kind: Literal["current", "out of date", "incomplete test"]
    reason: str = ""
    command: str = ""

    @property
    def current(self) -> bool:
        """Whether the result may be pooled and compared."""
        return self.kind == "current"


@dataclass(frozen=True)
class CheckedResult:
    """A stored result with its state.

    Attributes
    ----------
    result : Result
        As it was stored.
    state : ResultState
        Whether it is still current.
    model_path : Path or None
        The model's file. `evaluate` stores none.
    """

    result: Result
    state: ResultState
    model_path: Path | None


@dataclass(frozen=True)
class CurrentModel:
    """The model that a participant uses.

    Attributes
    ----------
    path : Path
        Its file.
    result : Result
        The result of its training.
    state : ResultState
        Whether that is still current.
    """

    path: Path
    result: Result
    state: ResultState


class DataCheck:
    """Compares results with one participant's sessions, whose tables it reads once."""

    def __init__(self, study: Study, subject: str) -> None:
        self._study, self._subject = study, subject
        self._in_use = study.sessions(subject)
        self._read: dict[int, SessionTables] = {}
        self._loaded: dict[int, Session] = {}

    def state(self, result: Result, *, samples: bool = False) -> ResultState:
        """Tell a result's state. With `samples`, one of version 1 is checked against those too."""
        command = train_command(self._study, result)
        last = max(result.split.sessions["test"])
        if result.sources:
            change = self.change(result.sources, (result.options or DataOptions()).channels)
        else:
            change = self._change_in_split(result, samples)
        change = change or self._lost_channel(result)
        if change:
            return ResultState("out of date", change, command)
        if not result.sources and not result.split.within_session:
            unfinished = self._tables(last).headers[0].session.unfinished
            result = result.model_copy(update={"unfinished": unfinished})
        if result.incomplete:
            return ResultState("incomplete test", result.incomplete, command)
        note = f"It was tested on session {last}, and there is a later one."
        newer = self._in_use[-1] > last and not (result.options and result.options.visits)
        return ResultState("current", note * newer, command)

    def change(
        self, sources: Sequence[SessionRecord], channels: Sequence[str] | None = None
    ) -> str:
        """Say what has changed since `sources` were recorded, or give nothing."""
        for then in sources:
            if gone := self._gone(then.number):
                return gone
            now = self._tables(then.number).record(channels)
            if now.signal != then.signal:
                return f"The recording of session {then.number} has changed."
            if now.channels != then.channels:
                return f"The good channels of session {then.number} have changed."
            if now.trials != then.trials:
                return f"The valid trials of session {then.number} have changed."
        return ""

    def holds(self, result: Result) -> bool:
        """Tell whether every session that a result used is still in use."""
        return set(_sessions(result)) <= set(self._in_use)

    def _lost_channel(self, result: Result) -> str:
        """Notice an EOG channel that was marked bad. `sources` name only the EEG."""
        for number in _sessions(result):
            if set(result.channels) & set(self._tables(number).headers[0].session.bad_channels):
                return f"The good channels of session {number} have changed."
        return ""

    def _tables(self, number: int) -> SessionTables:
        if number not in self._read:
            self._read[number] = read_tables(self._study, self._subject, number)
        return self._read[number]

    def _gone(self, number: int) -> str:
        if number not in self._in_use:
            return f"Session {number} is set aside, or is no longer in the study."
        try:
            self._tables(number)
        except SsvepError as error:
            return f"Session {number} cannot be read. {error.plain}"
        return ""

    def _change_in_split(self, result: Result, samples: bool) -> str:
        """Check a result with no `sources`, by the trials and the channels that it names."""
        used = {each for side in result.split.sides.values() for each in side}
        tested = dict(zip(result.windows.trials, result.windows.labels, strict=True))
        classes = [*result.frequencies, *[None] * result.idle]
        for number in _sessions(result):
            if gone := self._gone(number):
                return gone
            tables = self._tables(number)
            sfreq = tables.headers[0].sfreq
            size = to_samples(result.windows.length, sfreq)
            now = {
                (number, index): classes.index(trial.frequency)
                for index, trial in enumerate(tables.valid)
                if trial.frequency in classes and to_samples(trial.duration, sfreq) >= size
            }
            relabelled = any(tested.get(trial, label) != label for trial, label in now.items())
            if relabelled or set(now) != {each for each in used if each[0] == number}:
                return f"The valid trials of session {number} have changed."
        every = [self._tables(number) for number in _sessions(result)]
        if set.intersection(*(set(each.channels) for each in every)) != set(result.channels):
            return "The good channels have changed."
        # Resampled trials can differ in their last digit from one machine to another.
        if samples and len({each.headers[0].sfreq for each in every}) == 1:
            return self._change_in_samples(result, classes)
        return ""

    def _change_in_samples(self, result: Result, classes: list[float | None]) -> str:
        try:
            if result.inputs == self._digest(result, classes):
                return ""
        except SsvepError as error:
            return f"A session cannot be read. {error.plain}"
        return "The samples or the timing of its trials have changed."

    def _digest(self, result: Result, classes: list[float | None]) -> str:
        """Compute `Result.inputs` as format version 1 defines it."""
        digest = hashlib.sha256(repr(result.channels).encode())
        for side, trials in result.split.sides.items():
            for number, index in trials:
                if number not in self._loaded:
                    self._loaded[number] = self._study.load_session(self._subject, number)
                session = self._loaded[number]
                fragment = session.fragments[index]
                rows = [session.channels.index(name) for name in result.channels]
                digest.update(
                    f"{side} {number} {index} {classes.index(fragment.frequency)}".encode()
                )
                digest.update(np.ascontiguousarray(fragment.data[rows], dtype="<f8").data)
        return digest.hexdigest()


def result_state(study: Study, result: Result) -> ResultState:
    """Tell whether one result is current."""
    return DataCheck(study, result.subject).state(result, samples=True)


def check_results(
    study: Study, subject: str, unread: list[str] | None = None
) -> list[CheckedResult]:
    """Give the results to show for a participant, oldest first. Bad files are named in `unread`.

    Each configuration gives its newest current result, and a newer one whose test is incomplete.
    One that is out of date is given only until it is renewed.
    """
    check, groups = DataCheck(study, subject), defaultdict(list)
    for result in load_results(study, subject, [] if unread is None else unread):
        path = model_path(study, result)
        state = check.state(result, samples=True)
        groups[result.configuration].append(
            CheckedResult(result, state, path if path.is_file() else None)
        )
    shown = []
    for group in groups.values():
        fresh = [each for each in group if each.state.kind != "out of date"] or group
        current = [each for each in fresh if each.state.current]
        shown += [*current[-1:], *([] if fresh[-1].state.current else fresh[-1:])]
    shown.sort(key=lambda each: each.result.created)
    return [each for at, each in enumerate(shown) if not _renewed(study, each, shown[at + 1 :])]


def current_model(study: Study | str | Path, subject: str) -> CurrentModel | None:
    """Find the model that feedback, free use and decoding take for a participant.

    It is the one that `train` stored last. Models of the worst profile, and those trained on a
    visit that is set aside, are passed over. No samples are read.

    Parameters
    ----------
    study : Study, str or Path
        The study, or its folder.
    subject : str
        The participant's ID.

    Returns
    -------
    CurrentModel or None
        None where the participant has no such model.
    """
    study = study if isinstance(study, Study) else Study(study)
    check = DataCheck(study, subject)
    trained = {path.stem for path in (study.derivatives(subject) / "models").glob("*.zip")}
    folder = study.derivatives(subject) / "results"
    results = [
        each
        for name in trained
        for each in read_folder(folder, load_result, [], f"{glob.escape(name)}*")
    ]
    for result in sorted(results, key=lambda each: each.created, reverse=True):
        # At format version 1 these could not run live, so nobody trained one for that.
        offline = not result.sources and result.settings.get("decoder") in TEMPLATES
        if result.profile != "worst" and not offline and check.holds(result):
            return CurrentModel(model_path(study, result), result, check.state(result))
    return None


def require_model(study: Study, subject: str) -> CurrentModel:
    """Give the participant's current model. It is an error if there is none."""
    if found := current_model(study, subject):
        return found
    said = f'Subject "{subject}" in {study.root} has no trained model.'
    raise SsvepError(f"{said} Make one with `ssvep train`.", plain=f"{said} Train one first.")


def _sessions(result: Result) -> list[int]:
    return sorted({number for numbers in result.split.sessions.values() for number in numbers})


def _renewed(study: Study, old: CheckedResult, newer: Sequence[CheckedResult]) -> bool:
    """Tell whether its command has been run, and gave other settings, as in a later release."""
    return old.state.kind == "out of date" and any(
        each.state.kind != "out of date" and renews(study, each.result, old.result)
        for each in newer
    )
