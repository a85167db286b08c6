"""What a run tells its operator, and what the operator can tell it."""

from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

Command = Literal["pause", "continue", "repeat", "skip", "stop"]
"""`repeat` and `skip` act on the trial in hand: the one being shown, or rested after."""

RunKind = Literal["recording", "followup", "feedback", "free"]

Phase = Literal[
    "starting",
    "question",
    "instructions",
    "baseline",
    "cue",
    "flicker",
    "rest",
    "break",
    "paused",
    "no stream",
    "storing",
    "training",
    "finished",
    "stopped",
    "failed",
]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Question(_Frozen):
    """Statements to put to the participant. The run goes on only if all are confirmed.

    Attributes
    ----------
    id : str
        Give it to `Remote.answer`.
    kind : str
        "screening" or "wellbeing".
    title : str
        What to tell the operator.
    statements : dict
        Each statement by its key, in the participant's language.
    english : dict
        The English of each statement, where that differs.
    """

    id: str
    kind: Literal["screening", "wellbeing"]
    title: str
    statements: dict[str, str]
    english: dict[str, str] = {}


class ChannelState(_Frozen):
    """A scored channel in the last seconds.

    Attributes
    ----------
    name : str
        Its name in the study.
    status : str
        "good", "hum" (usable, with much mains hum), "flat" or "noisy".
    amplitude, hum : float
        µV RMS of the EEG, and of the mains.
    reason : str
        Why it is not good.
    left_out : bool
        The session is scored without it.
    left_out_reason : str
        Why it is left out.
    """

    name: str
    status: Literal["good", "hum", "flat", "noisy"]
    amplitude: float
    hum: float
    reason: str = ""
    left_out: bool = False
    left_out_reason: str = ""


class FrequencyScore(_Frozen):
    """A frequency's score, with the channel and harmonic that gave it.

    Attributes
    ----------
    frequency : float
        Hz.
    coefficient : float
        K from 0 to 100, or dB for the robust score.
    channel : str
        The strongest channel.
    harmonic : int
        The strongest harmonic, from 1.
    """

    frequency: float
    coefficient: float
    channel: str
    harmonic: int


class TrialView(FrequencyScore):
    """One trial's score, with the SNR behind it.

    Attributes
    ----------
    frequency, coefficient, channel, harmonic
        As in `FrequencyScore`.
    snr : tuple of float
        The SNR of each window, as a ratio of powers.
    threshold : float
        The SNR that counts as a response.
    """

    snr: tuple[float, ...]
    threshold: float


class Alert(_Frozen):
    """Something that needs the operator's attention.

    Attributes
    ----------
    time : datetime
        When it began.
    text : str
        What happened, and what to do.
    over : bool
        It no longer holds, as when a lost stream is back.
    """

    time: datetime
    text: str
    over: bool = False


class Acknowledgement(_Frozen):
    """What the run did about the operator's newest command.

    Attributes
    ----------
    id : int
        Counts the acknowledgements, from 1.
    time : datetime
        When it was given.
    text : str
        What was done, or why nothing was.
    """

    id: int
    time: datetime
    text: str


class LightView(_Frozen):
    """One of the lights of a feedback run or of free use.

    Attributes
    ----------
    frequency : float
        Hz.
    label : str
        The user's name for it, or its frequency as text.
    progress : float
        The evidence for it, from 0 to 1. It is selected at 1.
    """

    frequency: float
    label: str
    progress: float = 0.0


class DecisionView(_Frozen):
    """What came of one flicker of a feedback run, or a selection in free use.

    Attributes
    ----------
    trial : int
        The trial, from 1.
    time : datetime
        When it ended.
    cued : bool
        The participant was told which light to look at.
    target, decoded : float or None
        The cued and the decoded frequency in Hz, where there is one.
    label : str
        The label of the decoded light.
    seconds : float
        The length of the flicker.
    right : bool or None
        The cued light was decoded, or nothing was in an idle trial. None in free use.
    fault : str or None
        Why it is left out of the figures.
    """

    trial: int
    time: datetime
    cued: bool
    target: float | None
    decoded: float | None
    label: str
    seconds: float
    right: bool | None
    fault: str | None = None


class ControlView(_Frozen):
    """How a feedback run or free use is going.

    Attributes
    ----------
    lights : tuple of LightView
        The lights, by rising frequency.
    decisions : tuple of DecisionView
        The newest 200 at most, oldest first.
    right, wrong, undecided : int
        Counts of cued trials.
    false_commands : int
        Decisions in idle trials.
    bits_per_minute : float or None
        Wolpaw's rate so far, with all pauses.
    lines : tuple of str
        The score so far, as sentences.
    """

    lights: tuple[LightView, ...] = ()
    decisions: tuple[DecisionView, ...] = ()
    right: int = 0
    wrong: int = 0
    undecided: int = 0
    false_commands: int = 0
    bits_per_minute: float | None = None
    lines: tuple[str, ...] = ()


class RunSummary(_Frozen):
    """The result of a run, for its last screen.

    Attributes
    ----------
    headline : str
        The result in a sentence or two.
    frequencies : tuple of float
        The participant's set in Hz: the one that `ssvep profile` names, or the model's.
    reliable : bool
        The participant has a response above chance.
    warnings : tuple of str
        Doubts about the result.
    trials, left_out : int
        The visit's valid trials, and its other ones.
    model_path : Path or None
        The model that the run trained or used.
    accuracy : float or None
        That model's share of right test windows or of right cued trials, from 0 to 1.
    """

    headline: str
    frequencies: tuple[float, ...] = ()
    reliable: bool = True
    warnings: tuple[str, ...] = ()
    trials: int = 0
    left_out: int = 0
    model_path: Path | None = None
    accuracy: float | None = None


class Status(_Frozen):
    """All that a view of a run needs. Each status stands alone, so a view can join at any time.

    Attributes
    ----------
    phase : str
        The step in hand. The last is "finished", "stopped" or "failed".
    message : str
        What is going on; after the end, the outcome or the error.
    study, subject, protocol, stream : str
        The study's folder, the participant's ID, and the names of the protocol and the stream.
    simulated : bool
        The participant is simulated.
    session, sessions : int
        The session in hand, from 1 in each visit, and how many the visit has.
    trial : int
        The trial in hand, from 1 in each session; 0 before the first.
    trials : int
        The session's trials; during a search, the most that it can have.
    frequency : float or None
        That of the trial in hand, in Hz.
    seconds_left : float or None
        Seconds to the end, if no trial is repeated.
    channels : tuple of ChannelState
        The scored channels.
    last_trial : TrialView or None
        The newest valid trial.
    ranking : tuple of FrequencyScore
        The live ranking, strongest first. At the end it is that of `ssvep profile`.
    warnings : tuple of str
        Doubts about the ranking, such as "no reliable response".
    alerts : tuple of str
        The text of every alert so far, oldest first.
    question : Question or None
        What the run waits to have answered.
    kind : str
        "recording", "followup", "feedback" or "free".
    visit : int
        The participant's visit, from 1.
    remembered : tuple of str
        The settings that were taken from the study's last run.
    timed_alerts : tuple of Alert
        The same alerts, each with its time and whether it is over.
    acknowledgement : Acknowledgement or None
        The answer to the newest command.
    control : ControlView or None
        The decisions of a feedback run or of free use.
    result : RunSummary or None
        The result, once the run has ended with one.
    """

    phase: Phase = "starting"
    message: str = ""
    study: str = ""
    subject: str = ""
    protocol: str = ""
    stream: str = ""
    simulated: bool = False
    session: int = 0
    sessions: int = 0
    trial: int = 0
    trials: int = 0
    frequency: float | None = None
    seconds_left: float | None = None
    channels: tuple[ChannelState, ...] = ()
    last_trial: TrialView | None = None
    ranking: tuple[FrequencyScore, ...] = ()
    warnings: tuple[str, ...] = ()
    alerts: tuple[str, ...] = ()
    question: Question | None = None
    kind: RunKind = "recording"
    visit: int = 1
    remembered: tuple[str, ...] = ()
    timed_alerts: tuple[Alert, ...] = ()
    acknowledgement: Acknowledgement | None = None
    control: ControlView | None = None
    result: RunSummary | None = None

    @property
    def ended(self) -> bool:
        """Whether the run is over, well or badly."""
        return self.phase in ("finished", "stopped", "failed")


def now() -> datetime:
    """Give the local time, to the second."""
    return datetime.now().astimezone().replace(microsecond=0)
