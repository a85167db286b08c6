"""What a run tells its operator, and what the operator can tell it."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

Command = Literal["pause", "continue", "repeat", "skip", "stop"]
"""`repeat` and `skip` act on the trial in hand: the one being shown, or rested after."""

Phase = Literal[
    "starting",
    "question",
    "baseline",
    "cue",
    "flicker",
    "rest",
    "break",
    "paused",
    "no stream",
    "finished",
    "stopped",
    "failed",
]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Question(_Frozen):
    """Statements to put to the participant, by key. The run goes on only if all are confirmed."""

    id: str
    kind: Literal["screening", "wellbeing"]
    title: str
    statements: dict[str, str]


class ChannelState(_Frozen):
    """A channel in the last seconds. `amplitude` and `hum` are µV RMS."""

    name: str
    status: Literal["good", "flat", "noisy"]
    amplitude: float
    hum: float
    reason: str = ""
    left_out: bool = False


class FrequencyScore(_Frozen):
    """A frequency's coefficient, with the channel and harmonic that gave it."""

    frequency: float
    coefficient: float
    channel: str
    harmonic: int


class TrialView(FrequencyScore):
    """One trial's SNR, window by window, and the threshold that it is held against."""

    snr: tuple[float, ...]
    threshold: float


class Status(_Frozen):
    """All that a view of a run needs. Each status stands alone, so a view can join at any time."""

    phase: Phase = "starting"
    message: str = ""
    """What is going on; after the end, the outcome or the error."""
    study: str = ""
    subject: str = ""
    protocol: str = ""
    stream: str = ""
    simulated: bool = False
    session: int = 0
    sessions: int = 0
    trial: int = 0
    """The trial in hand, from 1 in each session; 0 before the first."""
    trials: int = 0
    """The session's trials; during a search, the most that it can have."""
    frequency: float | None = None
    seconds_left: float | None = None
    channels: tuple[ChannelState, ...] = ()
    last_trial: TrialView | None = None
    ranking: tuple[FrequencyScore, ...] = ()
    warnings: tuple[str, ...] = ()
    """Doubts about the ranking, such as "no reliable response"."""
    alerts: tuple[str, ...] = ()
    """Every alert so far, oldest first."""
    question: Question | None = None

    @property
    def ended(self) -> bool:
        """Whether the run is over, well or badly."""
        return self.phase in ("finished", "stopped", "failed")
