"""A session of a study: what is stored about it, and its baselines and trials."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings
from ssvep_app.preprocessing.fragments import FragmentSettings
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.recording import Recording


@dataclass(frozen=True)
class Trial:
    """A row of `events.tsv`. `onset` is seconds from the first sample of its run."""

    onset: float
    duration: float
    frequency: float | None
    """Hz, or None for a baseline."""
    stage: str = "main"
    """The part of the protocol, such as "search", "refinement" or "main"."""
    fault: str | None = None
    """Why the trial is left out of scoring and training, if it is."""
    details: Mapping[str, str | float] = field(default_factory=dict)
    """Further columns, such as the source that was lit."""

    @property
    def label(self) -> str:
        """Its name as a marker: "baseline", or a frequency such as "7.5 Hz"."""
        return "baseline" if self.frequency is None else f"{self.frequency:.10g} Hz"


@dataclass(frozen=True, eq=False)
class Run:
    """An unbroken, unfiltered stretch of a session."""

    recording: Recording
    trials: tuple[Trial, ...]


class SessionInfo(Settings):
    """How a session came about, and how it is to be analysed."""

    origin: Literal["recorded", "imported"]
    mains: float = 50.0
    mains_assumed: bool = False
    simulated: bool = False
    unfinished: bool = False
    """The run stopped early. Only such a session may be stored again, with more in it."""
    timing_verified: bool | None = None
    """None where the stimulus was not ours."""
    reference: str = "n/a"
    bad_channels: tuple[str, ...] = ()
    kept: tuple[float, ...] | None = None
    """The frequencies kept after the search; None keeps all."""
    keeps_worst: bool = True
    filter: FragmentSettings = FragmentSettings()
    score: Mapping[str, Any] = {}
    """The protocol's `[score]` table."""
    protocol: Mapping[str, Any] | None = None
    seed: int | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Fragment:
    """The unfiltered samples of one sound baseline or trial, as (channels, samples)."""

    data: FloatArray
    trial: Trial
    session: int
    index: int
    """Its place in the session's time order. With `session`, this identifies it."""

    @property
    def frequency(self) -> float | None:
        """Hz, or None for a baseline."""
        return self.trial.frequency


@dataclass(frozen=True, eq=False)
class Session:
    """A session cut into fragments. `channels` are its EEG channels, less the bad ones."""

    number: int
    sfreq: float
    channels: tuple[str, ...]
    info: SessionInfo
    fragments: tuple[Fragment, ...]
    left_out: tuple[Trial, ...] = ()

    @property
    def baselines(self) -> tuple[Fragment, ...]:
        """The fragments with no flicker."""
        return tuple(each for each in self.fragments if each.frequency is None)

    @property
    def stimuli(self) -> tuple[Fragment, ...]:
        """The fragments with flicker."""
        return tuple(each for each in self.fragments if each.frequency is not None)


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
            f"{data.shape[-1] / sfreq:g} s. Mend its onset or duration, or give it a fault."
        )
    return data[..., start:stop].copy()
