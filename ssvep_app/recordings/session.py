"""A session of a study: what is stored about it, and its baselines and trials."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import Field

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings
from ssvep_app.preprocessing.fragments import FragmentSettings
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.recording import Recording


@dataclass(frozen=True)
class Light:
    """One of the lights that flickered in a trial.

    Attributes
    ----------
    frequency : float
        Hz.
    phase : float
        The phase of its sine at the onset, in radians.
    source : int or None
        Its number, from 1.
    x, y : float or None
        Its place, in screen heights from the centre: right and up are positive.
    """

    frequency: float
    phase: float = 0.0
    source: int | None = None
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True)
class Trial:
    """A baseline or a flicker trial: a row of `events.tsv`.

    Attributes
    ----------
    onset : float
        Seconds from the first sample of its run.
    duration : float
        Seconds.
    frequency : float or None
        The frequency that was looked at, in Hz. None for a baseline.
    stage : str
        The part of the protocol: "search", "refinement", "calibration" or "main".
    fault : str or None
        Why the trial is left out of scoring and training. None for a valid trial.
    details : mapping
        The table's other columns, by name.
    phase : float
        The phase at the onset of the light that was looked at, in radians.
    lights : tuple of Light
        Every light that flickered, where that is known.
    """

    onset: float
    duration: float
    frequency: float | None
    stage: str = "main"
    fault: str | None = None
    details: Mapping[str, str | float] = field(default_factory=dict)
    phase: float = 0.0
    lights: tuple[Light, ...] = ()

    @property
    def label(self) -> str:
        """Its name as a marker: "baseline", or a frequency such as "7.5 Hz"."""
        return "baseline" if self.frequency is None else f"{self.frequency:.10g} Hz"


@dataclass(frozen=True, eq=False)
class Run:
    """An unbroken, unfiltered part of a session.

    Attributes
    ----------
    recording : Recording
        Every stored channel.
    trials : tuple of Trial
        Its trials in time order, valid or not.
    """

    recording: Recording
    trials: tuple[Trial, ...]


class SessionInfo(Settings):
    """How a session was made, and how to analyse it.

    Attributes
    ----------
    origin : str
        "recorded" or "imported".
    mains : float
        Hz.
    mains_assumed : bool
        Nobody gave the mains frequency.
    simulated : bool
        The participant is simulated.
    unfinished : bool
        The run stopped early. Only such a session may be stored again, with more in it.
    timing_verified : bool or None
        The onsets come from measured hardware timing. None where the stimulus was not ours.
    reference : str
        The EEG reference.
    bad_channels : tuple of str
        Channels that are stored, but left out of scoring and training.
    bad_reasons : mapping
        Why each of those is left out, where that is known.
    scored_channels : tuple of str or None
        The EEG channels that the protocol scores, in its order. None means all EEG channels.
    kept : tuple of float or None
        The frequencies kept after the search, in Hz. None keeps all.
    keeps_worst : bool
        The search kept weak frequencies as well as strong ones.
    filter, score : settings
        The protocol's `[filter]` and `[score]` tables.
    protocol : mapping or None
        The whole protocol.
    seed : int or None
        The seed of the trials' order.
    notes : tuple of str
        What was done or assumed.
    visit : int
        The visit that it belongs to, from 1.
    days : int or None
        Days since the participant's first visit, where both dates are known.
    """

    origin: Literal["recorded", "imported"]
    mains: float = 50.0
    mains_assumed: bool = False
    simulated: bool = False
    unfinished: bool = False
    timing_verified: bool | None = None
    reference: str = "n/a"
    bad_channels: tuple[str, ...] = ()
    bad_reasons: Mapping[str, str] = {}
    scored_channels: tuple[str, ...] | None = None
    kept: tuple[float, ...] | None = None
    keeps_worst: bool = True
    filter: FragmentSettings = FragmentSettings()
    score: Mapping[str, Any] = {}
    protocol: Mapping[str, Any] | None = None
    seed: int | None = None
    notes: tuple[str, ...] = ()
    visit: int = Field(default=1, ge=1)
    days: int | None = None


@dataclass(frozen=True, eq=False)
class Fragment:
    """The unfiltered samples of one valid baseline or trial.

    Attributes
    ----------
    data : ndarray
        (channels, samples) in µV, on the session's `channels`.
    trial : Trial
        What was shown, and when.
    session : int
        The number of its session.
    index : int
        Its place among the session's valid fragments, from 0.
    eog : ndarray or None
        (channels, samples) in µV, on the session's `eog_channels`, if it has any.
    """

    data: FloatArray
    trial: Trial
    session: int
    index: int
    eog: FloatArray | None = None

    @property
    def frequency(self) -> float | None:
        """Hz, or None for a baseline."""
        return self.trial.frequency


@dataclass(frozen=True, eq=False)
class Session:
    """A session, cut into its baselines and trials.

    Attributes
    ----------
    number : int
        From 1. The numbers run on from visit to visit.
    sfreq : float
        The sampling rate in Hz.
    channels : tuple of str
        The EEG channels that are scored, less the bad ones.
    info : SessionInfo
        How it was made.
    fragments : tuple of Fragment
        The valid baselines and trials, in time order.
    left_out : tuple of Trial
        Those with a fault.
    eog_channels : tuple of str
        The rows of each fragment's `eog`.
    """

    number: int
    sfreq: float
    channels: tuple[str, ...]
    info: SessionInfo
    fragments: tuple[Fragment, ...]
    left_out: tuple[Trial, ...] = ()
    eog_channels: tuple[str, ...] = ()

    @property
    def baselines(self) -> tuple[Fragment, ...]:
        """The fragments with no flicker."""
        return tuple(each for each in self.fragments if each.frequency is None)

    @property
    def stimuli(self) -> tuple[Fragment, ...]:
        """The fragments with flicker."""
        return tuple(each for each in self.fragments if each.frequency is not None)


def scored_channels(
    channels: Sequence[str], kinds: Sequence[str], info: SessionInfo
) -> tuple[str, ...]:
    """Name the EEG channels that the protocol scores, bad ones included."""
    eeg = [name for name, kind in zip(channels, kinds, strict=True) if kind == "eeg"]
    return tuple(name for name in info.scored_channels or eeg if name in eeg)


def cut_session(number: int, info: SessionInfo, runs: Iterable[Run]) -> Session:
    """Cut the valid trials out of runs that share their channels, one run at a time."""
    fragments, left_out = list[Fragment](), list[Trial]()
    for run in runs:
        recording, names = run.recording, run.recording.channels
        good = [name for name in names if name not in info.bad_channels]
        eeg = tuple(name for name in scored_channels(names, recording.kinds, info) if name in good)
        eog = tuple(names[row] for row in recording.indices("eog") if names[row] in good)
        eeg_rows, eog_rows = ([names.index(name) for name in each] for each in (eeg, eog))
        left_out += [trial for trial in run.trials if trial.fault]
        for trial in (trial for trial in run.trials if not trial.fault):
            data = cut_fragment(recording.data, recording.sfreq, trial.onset, trial.duration)
            eyes = data[eog_rows] if eog else None
            fragments.append(Fragment(data[eeg_rows], trial, number, len(fragments), eyes))
    return Session(number, recording.sfreq, eeg, info, tuple(fragments), tuple(left_out), eog)


def fragment_span(onset: float, duration: float, sfreq: float) -> tuple[int, int]:
    """Give the first sample of a trial and the one past its last. Equal durations match in size."""
    start = to_samples(onset, sfreq)
    return start, start + to_samples(duration, sfreq)


def cut_fragment(data: FloatArray, sfreq: float, onset: float, duration: float) -> FloatArray:
    """Copy a trial out of (channels, samples). `onset` is seconds from the first sample."""
    start, stop = fragment_span(onset, duration, sfreq)
    if not 0 <= start < stop <= data.shape[-1]:
        raise SsvepError(
            f"A trial of {duration:g} s at {onset:g} s lies outside the recording, which has "
            f"{data.shape[-1] / sfreq:g} s. Correct its onset or duration, or give it a fault."
        )
    return data[..., start:stop].copy()
