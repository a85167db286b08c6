"""One participant's trials for one profile: chosen, split, and brought to one montage and rate."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.decoders.base import Task
from ssvep_app.personalization.common import ProfileCache, common_set
from ssvep_app.personalization.profile import select_visits
from ssvep_app.preprocessing.fragments import FragmentSettings, fit_fragments, pipeline_warnings
from ssvep_app.preprocessing.pipeline import load_pipeline
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.session import Session
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.training.classes import CommonChoice, choose_classes
from ssvep_app.training.montage import common_montage, pick_channels
from ssvep_app.training.options import DataOptions
from ssvep_app.training.rejection import WindowId, find_rejected
from ssvep_app.training.results.result import SplitRecord
from ssvep_app.training.results.sources import SessionRecord, read_tables
from ssvep_app.training.splits import Fragments, Split, keep_classes, require_split, split_sessions

_SHORTER_WINDOWS = (1.5, 1.0, 0.75, 0.5, 0.25)
_LATENCY = 0.15  # seconds of a trial that a shorter window leaves for the response to start


@dataclass(frozen=True, eq=False)
class Dataset:
    """Unfiltered trials with the rows `channels`, at the rate of `task`."""

    subject: str
    options: DataOptions
    task: Task
    channels: tuple[str, ...]
    split: Split
    rest: Fragments
    """The baselines outside the test side, whether or not rest is a class."""
    simulated: bool
    rejected: frozenset[WindowId] = frozenset()
    ranks: tuple[int, ...] = ()
    coefficients: tuple[float, ...] = ()
    score: str | None = None
    set_labels: tuple[str, ...] = ()
    unfinished: bool = False
    """Whether the run stopped before the end of the test session."""
    sources: tuple[SessionRecord, ...] = ()
    warnings: tuple[str, ...] = ()

    @cached_property
    def digest(self) -> str:
        """A SHA-256 digest of the samples, their labels, lights and sides."""
        digest = hashlib.sha256(repr(self.channels).encode())
        for side, fragments in self.split.sides.items():
            for each in fragments:
                label = self.task.label(each.frequency)
                digest.update(f"{side} {each.session} {each.index} {label}".encode())
                digest.update(
                    repr((each.trial.stage, each.trial.phase, each.trial.lights)).encode()
                )
                digest.update(np.ascontiguousarray(each.data, dtype="<f8").data)
        return digest.hexdigest()

    def split_record(self) -> SplitRecord:
        """Name the trials on each side."""
        ids = {
            side: tuple((each.session, each.index) for each in fragments)
            for side, fragments in self.split.sides.items()
        }
        return SplitRecord(within_session=self.split.within_session, **ids)


class ParticipantData:
    """One participant's sessions, read once for all the datasets that are made of them."""

    def __init__(
        self, study: Study, subject: str, options: DataOptions, cache: ProfileCache | None = None
    ) -> None:
        self._study, self._subject, self._cache = study, subject_label(subject), cache
        # The tables are read first, so that an edit meanwhile makes the result out of date.
        tables = {number: read_tables(study, subject, number) for number in study.require(subject)}
        self.sessions = select_visits(study.load_sessions(subject), options.visits)
        self._sources = tuple(
            tables[each.number].record(options.channels)
            for each in self.sessions
            if each.number in tables
        )

    def dataset(self, options: DataOptions, progress: Progress = no_progress) -> Dataset:
        """Build a dataset that records the sessions which it was made from."""
        common = partial(
            common_set, self._study, self._subject, cache=self._cache, progress=progress
        )
        built = build_dataset(self._subject, self.sessions, options, common, progress)
        return replace(built, sources=self._sources)


def build_dataset(
    subject: str,
    sessions: Sequence[Session],
    options: DataOptions,
    common: CommonChoice | None = None,
    progress: Progress = no_progress,
) -> Dataset:
    """Choose the classes without the test trials, split the sessions, and keep those classes."""
    sessions = select_visits(sessions, options.visits)
    require_split(sessions, options.split)
    if options.channels:
        sessions = [pick_channels(session, options.channels) for session in sessions]
        options = options.model_copy(update={"channels": sessions[0].channels})
    if options.idle and not any(session.baselines for session in sessions):
        said = "rest from baselines, and there are none. Leave it out."
        raise SsvepError(f"--idle learns {said}", plain=f"The class of rest learns {said}")
    choice = choose_classes(sessions, options, common, progress)
    frequencies, ranking = choice.frequencies, choice.ranking

    last = sessions[-1].info
    newest = [session for session in sessions if session.info.visit == last.visit]
    mains = newest[0].info.mains
    filtering, fitting_window = _filter_settings(newest, frequencies, options)
    montage, notes = common_montage(sessions, eog=filtering.reads_eog)
    _check_frequencies(frequencies, montage.sfreq)

    by_number = {session.number: session for session in sessions}
    wanted = (*frequencies, None)
    aligned = split_sessions(sessions, options.split, frequencies).map(
        lambda each: (
            montage.align(each, by_number[each.session]) if each.frequency in wanted else None
        )
    )
    aligned, short = drop_short(aligned, filtering.window, montage.sfreq)
    split, missing = keep_classes(aligned, wanted if options.idle else frequencies)
    training = [each.data for each in split.train]
    filtering = fit_fragments(training, montage.sfreq, mains, filtering, montage.eeg, montage.eog)
    task = Task(frequencies, montage.sfreq, mains, options.idle, filtering)
    rejected, artifacts = find_rejected(split.train + split.validation, task)

    notes += [*fitting_window, *_session_notes(sessions, newest[0]), *short, *missing, *artifacts]
    if unfinished := last.unfinished and not split.within_session:
        notes.append("The test session is unfinished, so this result enters no mean.")
    return Dataset(
        subject=subject,
        options=options,
        task=task,
        channels=montage.channels,
        split=split,
        rest=tuple(f for f in aligned.train + aligned.validation if f.frequency is None),
        simulated=any(session.info.simulated for session in sessions),
        rejected=rejected,
        ranks=choice.ranks,
        coefficients=choice.coefficients,
        score=ranking.score if ranking else None,
        set_labels=ranking.labels if ranking else (),
        unfinished=unfinished,
        warnings=tuple(dict.fromkeys([*choice.warnings, *notes, *pipeline_warnings(filtering)])),
    )


def _filter_settings(
    sessions: Sequence[Session], frequencies: Sequence[float], options: DataOptions
) -> tuple[FragmentSettings, list[str]]:
    """Take the protocol's settings, with a window that fits the usual trial of each session."""
    settings, notes = sessions[0].info.filter, []
    if options.pipeline is not None:
        settings = settings.with_pipeline(options.pipeline)
        if load_pipeline(options.pipeline).fitted_on is not None:
            notes.append("The fit in the pipeline's file is not used: it may have seen the test.")
    lengths = (
        [
            each.data.shape[-1] / session.sfreq
            for each in session.stimuli
            if each.frequency in frequencies
        ]
        for session in sessions
    )
    usual = min((float(np.median(each)) for each in lengths if each), default=settings.window)
    window, rate = options.window or settings.window, sessions[-1].sfreq
    if options.window is None and to_samples(usual, rate) < to_samples(window, rate):
        fits = (each for each in _SHORTER_WINDOWS if each <= usual - _LATENCY)
        window = next(fits, _SHORTER_WINDOWS[-1])
        notes.append(
            f"The windows last {window:g} s, since trials of {usual:.3g} s are shorter than the "
            f"usual {settings.window:g} s window."
        )
    return settings.model_copy(update={"window": window}), notes


def _check_frequencies(frequencies: Sequence[float], sfreq: float) -> None:
    if (highest := max(frequencies)) >= sfreq / 2:
        raise SsvepError(
            f"{highest:g} Hz cannot be seen in EEG sampled at {sfreq:g} Hz. "
            "Check the event map and the sampling rate."
        )


def _session_notes(sessions: Sequence[Session], leading: Session) -> Iterator[str]:
    if any(session.info.mains != leading.info.mains for session in sessions):
        yield f"The sessions differ in mains frequency; {leading.info.mains:g} Hz was used for all."
    # The window and its step do not change a trial's samples.
    cut = {"window": 1.0, "step": 1.0}
    if len({each.info.filter.model_copy(update=cut).model_dump_json() for each in sessions}) > 1:
        yield f"The sessions differ in their filters; those of session {leading.number} were used."
    for session in sessions:
        if count := len(session.left_out):
            yield f"Session {session.number}: {count} faulty trial(s) were left out."


def drop_short(split: Split, window: float, sfreq: float) -> tuple[Split, list[str]]:
    """Leave out the trials that hold no window, and say how many. Refuse if no test trial does."""
    size = to_samples(window, sfreq)
    longest = max((f.data.shape[-1] for f in split.test if f.frequency is not None), default=size)
    if longest < size:
        said = f"The test trials last {longest / sfreq:g} s, less than the {window:g} s window."
        raise SsvepError(
            f"{said} Train with a shorter --window.", plain=f"{said} Train with a shorter window."
        )
    short = sum(each.data.shape[-1] < size for side in split.sides.values() for each in side)
    notes = [f"{short} trial(s) shorter than the {window:g} s window were left out."]
    return split.map(lambda f: f if f.data.shape[-1] >= size else None), notes if short else []
