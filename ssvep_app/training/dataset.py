"""One participant's trials for one profile: chosen, split, and brought to one montage and rate."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ssvep_app.base.errors import SsvepError
from ssvep_app.decoders.base import Task
from ssvep_app.personalization.profile import Profile, kept_frequencies, rank_sessions
from ssvep_app.preprocessing.fragments import fit_fragments, pipeline_warnings
from ssvep_app.preprocessing.resampling import resample
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.session import Fragment, Session
from ssvep_app.training.options import DataOptions
from ssvep_app.training.rejection import WindowId, find_rejected
from ssvep_app.training.results import SplitRecord
from ssvep_app.training.splits import Fragments, Split, keep_classes, split_sessions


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
    warnings: tuple[str, ...] = ()

    @cached_property
    def digest(self) -> str:
        """A SHA-256 digest of the samples, their labels and their sides."""
        digest = hashlib.sha256(repr(self.channels).encode())
        for side, fragments in self.split.sides.items():
            for each in fragments:
                label = self.task.label(each.frequency)
                digest.update(f"{side} {each.session} {each.index} {label}".encode())
                digest.update(np.ascontiguousarray(each.data, dtype="<f8").data)
        return digest.hexdigest()

    def split_record(self) -> SplitRecord:
        """Name the trials on each side."""
        ids = {
            side: tuple((each.session, each.index) for each in fragments)
            for side, fragments in self.split.sides.items()
        }
        return SplitRecord(within_session=self.split.within_session, **ids)


def build_dataset(subject: str, sessions: Sequence[Session], options: DataOptions) -> Dataset:
    """Split the sessions, rank afresh without the test trials, and keep the profile's trials."""
    whole = split_sessions(sessions, options.split)
    ranking = None if options.profile == "all" else _rank(sessions, whole, options)
    frequencies = _frequencies(sessions, ranking, options)
    if options.idle and not any(session.baselines for session in sessions):
        raise SsvepError("--idle learns rest from baselines, and there are none. Leave it out.")

    first = sessions[0].info
    filtering = first.filter
    if options.window is not None:
        filtering = filtering.model_copy(update={"window": options.window})
    if options.pipeline is not None:
        filtering = filtering.with_pipeline(options.pipeline)
    channels, sfreq, notes = _common_montage(sessions)
    _check_frequencies(Task(frequencies, sfreq, first.mains, filter=filtering))

    by_number = {session.number: session for session in sessions}
    wanted = (*frequencies, None)
    aligned = whole.map(
        lambda each: (
            _align(each, by_number[each.session], channels, sfreq)
            if each.frequency in wanted
            else None
        )
    )
    aligned, short = _drop_short(aligned, filtering.window, sfreq)
    split, missing = keep_classes(aligned, wanted if options.idle else frequencies)
    training = [each.data for each in split.train]
    filtering = fit_fragments(training, sfreq, first.mains, filtering, channels)
    task = Task(frequencies, sfreq, first.mains, options.idle, filtering)
    rejected, artifacts = find_rejected(split.train + split.validation, task)

    ranked = {} if ranking is None else {each.frequency: each for each in ranking.ranking}
    places = [frequency for frequency in frequencies if ranked]
    warnings = [*(ranking.warnings if ranking else ()), *notes, *short, *missing, *artifacts]
    return Dataset(
        subject=subject,
        options=options,
        task=task,
        channels=channels,
        split=split,
        rest=tuple(f for f in aligned.train + aligned.validation if f.frequency is None),
        simulated=any(session.info.simulated for session in sessions),
        rejected=rejected,
        ranks=tuple(list(ranked).index(frequency) + 1 for frequency in places),
        coefficients=tuple(ranked[frequency].coefficient for frequency in places),
        score=None if ranking is None else ranking.score,
        warnings=tuple(dict.fromkeys([*warnings, *pipeline_warnings(filtering)])),
    )


def _rank(sessions: Sequence[Session], split: Split, options: DataOptions) -> Profile:
    if not any(session.baselines for session in sessions):
        raise SsvepError(
            f'The "{options.profile}" profile is ranked against a baseline, and no session has '
            "one. Pass --profile all to train on every frequency."
        )
    rank_on = options.rank_on
    if split.within_session and rank_on == "training":
        unseen = {each for each in split.test if each.frequency is not None}
        trimmed = (
            replace(session, fragments=tuple(f for f in session.fragments if f not in unseen))
            for session in sessions
        )
        sessions, rank_on = [session for session in trimmed if session.stimuli], "all"
    return rank_sessions(sessions, classes=options.classes, rank_on=rank_on, score=options.score)


def _frequencies(
    sessions: Sequence[Session], ranking: Profile | None, options: DataOptions
) -> tuple[float, ...]:
    if ranking is None:
        chosen = tuple(kept_frequencies(sessions))
        if options.classes not in (None, len(chosen)):
            raise SsvepError(
                f"--profile all takes all {len(chosen)} frequencies, not {options.classes}. "
                "Leave out --classes, or use --profile best."
            )
    else:
        chosen = ranking.best if options.profile == "best" else ranking.worst
        if not chosen:
            raise SsvepError(
                "The protocol kept only the best frequencies, so there is no worst profile. "
                "Use --profile best."
            )
    if len(chosen) + options.idle < 2 or not chosen:
        raise SsvepError(
            f"A decoder tells two classes apart or more, and the sessions have {len(chosen)} "
            "frequency. Check the event map, or pass --idle to tell one frequency from rest."
        )
    return tuple(sorted(map(float, chosen)))


def _check_frequencies(task: Task) -> None:
    for frequency in task.frequencies:
        if frequency >= task.sfreq / 2:
            raise SsvepError(
                f"{frequency:g} Hz cannot be seen in EEG sampled at {task.sfreq:g} Hz. "
                "Check the event map and the sampling rate."
            )


def _common_montage(sessions: Sequence[Session]) -> tuple[tuple[str, ...], float, list[str]]:
    every = dict.fromkeys(name for session in sessions for name in session.channels)
    channels = tuple(name for name in every if all(name in each.channels for each in sessions))
    if not channels:
        held = "; ".join(f"session {s.number}: {', '.join(s.channels)}" for s in sessions)
        raise SsvepError(
            f"No sound channel is in every session ({held}). Import them with the same --channels."
        )
    sfreq = min(session.sfreq for session in sessions)
    notes = []
    if lost := [name for name in every if name not in channels]:
        notes.append(f"Left out, as bad or absent in some session: {', '.join(lost)}.")
    if any(session.sfreq != sfreq for session in sessions):
        notes.append(f"The sessions differ in sampling rate; all were brought to {sfreq:g} Hz.")
    mains = sessions[0].info.mains
    if any(session.info.mains != mains for session in sessions):
        notes.append(f"The sessions differ in mains frequency; {mains:g} Hz was stopped in all.")
    for session in sessions:
        if session.left_out:
            notes.append(
                f"Session {session.number}: {len(session.left_out)} faulty trial(s) were left out."
            )
    return channels, sfreq, notes


def _align(
    fragment: Fragment, session: Session, channels: tuple[str, ...], sfreq: float
) -> Fragment:
    data = fragment.data[[session.channels.index(name) for name in channels]]
    if not np.isfinite(data).all():
        raise SsvepError(
            f"Trial {fragment.index} of session {session.number} has missing samples (NaN). "
            "Import the session without the channel that has them."
        )
    return replace(fragment, data=resample(data, session.sfreq, sfreq))


def _drop_short(split: Split, window: float, sfreq: float) -> tuple[Split, list[str]]:
    size = to_samples(window, sfreq)
    fragments = [each for side in split.sides.values() for each in side]
    longest = max((f.data.shape[-1] for f in fragments if f.frequency is not None), default=size)
    if longest < size:
        raise SsvepError(
            f"The trials last {longest / sfreq:g} s, less than the {window:g} s window. "
            "Pass a shorter --window."
        )
    short = sum(each.data.shape[-1] < size for each in fragments)
    notes = [f"{short} trial(s) shorter than the {window:g} s window were left out."]
    return split.map(lambda f: f if f.data.shape[-1] >= size else None), notes if short else []
