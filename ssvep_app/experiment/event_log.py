"""The events of a visit, and the state that they add up to.

A run changes its state only by journalling an event, so a resumed run starts from the same state.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from ssvep_app.acquisition.journal import Journal
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.storage import check_version
from ssvep_app.experiment.operator.status import RunKind
from ssvep_app.experiment.protocol.recording import Protocol
from ssvep_app.experiment.recording.frequency_search import Round
from ssvep_app.experiment.trial.check import channels_left_out
from ssvep_app.recordings.recording import ChannelKind
from ssvep_app.recordings.session import Light
from ssvep_app.recordings.study import Study, subject_label

FORMAT_VERSION = 2

Verdict = Literal["sound", "faulty", "interrupted", "skipped"]
"""A faulty trial uses up a retry; an interrupted one is shown again for free."""


class _Event(BaseModel):
    model_config = ConfigDict(frozen=True)


class Started(_Event):
    """A process took up the visit, at first or to resume it."""

    event: Literal["started"] = "started"
    format_version: int = FORMAT_VERSION
    protocol: Protocol
    options: dict[str, Any] = {}
    """The command line's changes to the protocol, which a resumed run takes over."""
    seed: int
    sfreq: float
    channels: tuple[str, ...]
    mains: float
    mains_assumed: bool
    simulated: bool
    stimulator: str
    timing_verified: bool = False
    refresh_rate: float | None = None
    notes: tuple[str, ...] = ()
    kinds: tuple[ChannelKind, ...] | None = None
    scored: tuple[str, ...] | None = None
    """The protocol's EEG among `channels`. Version 1 kept no others, and has no kinds."""
    photodiode: str | None = None
    first_session: int = 1
    """The study's number for the journal's session 1."""
    kind: RunKind = "recording"
    name: str = ""
    stream: str | None = None
    time: datetime | None = None

    @property
    def scored_channels(self) -> tuple[str, ...]:
        """The channels that are checked and scored."""
        return self.scored or self.channels

    @property
    def scored_rows(self) -> list[int]:
        """Their rows among the recorded channels."""
        return [self.channels.index(name) for name in self.scored_channels]


class Answered(_Event):
    """Which statements the participant confirmed."""

    event: Literal["answered"] = "answered"
    kind: str
    session: int
    answers: dict[str, bool]


class SegmentBegan(_Event):
    """A file of samples was opened."""

    event: Literal["stretch"] = "stretch"
    stretch: int
    session: int


class Planned(_Event):
    """The next trials of a session were put in order."""

    event: Literal["planned"] = "planned"
    session: int
    stage: str
    frequencies: tuple[float, ...]


class Shown(_Event):
    """A baseline or a flicker began. `onset` is on the run's clock."""

    event: Literal["shown"] = "shown"
    id: int
    session: int
    place: int
    """Its place in the session's order, from 1; a baseline has 0."""
    stage: str
    frequency: float | None
    duration: float
    source: int | None
    stretch: int
    onset: float
    phase: float = 0.0
    lights: tuple[Light, ...] = ()


class Checked(_Event):
    """What came of it. `sample` is the onset's, in its file. A later verdict replaces this."""

    event: Literal["judged"] = "judged"
    id: int
    verdict: Verdict
    fault: str | None = None
    sample: int | None = None
    duration: float
    rate: float | None = None
    by_arrival: bool = False
    dead: tuple[str, ...] = ()
    noisy: dict[str, str] = {}
    """The reason, for each noisy channel."""
    sensors: dict[str, str] = {}
    """What shows it, for each scored channel that seems to be no EEG."""
    light_delay: float | None = None
    """Seconds from the onset to the light that a photodiode saw."""
    dropped_frames: int = 0
    frame_times: tuple[float, ...] = ()
    """Seconds from the first frame."""


class ChannelChosen(_Event):
    """The operator left a channel out from this session on, or took it back."""

    event: Literal["channel"] = "channel"
    session: int
    name: str
    used: bool


class Kept(_Event):
    """The search chose these frequencies."""

    event: Literal["kept"] = "kept"
    best: tuple[float, ...]
    worst: tuple[float, ...]
    frequencies: tuple[float, ...]


class SessionEnded(_Event):
    """A session has had all its trials."""

    event: Literal["session ended"] = "session ended"
    session: int


Event = (
    Started
    | Answered
    | SegmentBegan
    | Planned
    | Shown
    | Checked
    | ChannelChosen
    | Kept
    | SessionEnded
)
_EVENTS: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="event")])


@dataclass
class EventLog:
    """What has happened in a visit."""

    study: Study
    subject: str
    visit: int
    journal: Journal
    starts: list[Started] = field(default_factory=list)
    segments: dict[int, tuple[int, Started]] = field(default_factory=dict)
    """The session of each file of samples, and the start of the process that recorded it."""
    rounds: dict[int, list[Round]] = field(default_factory=dict)
    shown: list[Shown] = field(default_factory=list)
    checked: dict[int, Checked] = field(default_factory=dict)
    choices: list[ChannelChosen] = field(default_factory=list)
    kept: Kept | None = None
    refused: Answered | None = None
    """The newest screening or wellbeing question with a bad answer."""
    ended: int = 0
    """The number of sessions that are over."""

    @classmethod
    def load(cls, study: Study, subject: str, visit: int = 1) -> "EventLog":
        """Read the journal of a visit. It is empty where there is none."""
        log = cls(
            study, subject_label(subject), visit, Journal(study.journal_folder(subject, visit))
        )
        for entry in log.journal.events():
            log._apply(_parse(entry, log.journal))
        return log

    @classmethod
    def newest(cls, study: Study, subject: str) -> "EventLog":
        """Read the journal of a participant's last visit."""
        coming = study.next_visit(subject)[0]
        # A run that was killed in its first trial has a journal, and no record of its visit.
        log = cls.load(study, subject, coming)
        while (later := cls.load(study, subject, log.visit + 1)).begun:
            log = later
        return log if log.begun or coming == 1 else cls.load(study, subject, coming - 1)

    @property
    def begun(self) -> bool:
        """Whether anything was shown. A visit that ended at its screening has not begun."""
        return bool(self.shown)

    @property
    def finished(self) -> bool:
        """Whether every session is over."""
        return self.begun and self.ended == self.start.protocol.sessions

    @property
    def start(self) -> Started:
        """The newest start."""
        return self.starts[-1]

    def record(self, event: Event) -> None:
        """Journal an event, and then let it count."""
        self.journal.append(event.model_dump(mode="json"))
        self._apply(event)

    def withdraw(self, checked: Checked, reason: str, verdict: Verdict = "interrupted") -> None:
        """Take back a verdict. The trial is left out, and shown again unless it is "skipped"."""
        self.record(
            checked.model_copy(update={"verdict": verdict, "fault": checked.fault or reason})
        )

    def stored_number(self, session: int) -> int:
        """Give the study's number for a session of this visit."""
        return self.start.first_session + session - 1

    def order(self, session: int) -> list[tuple[str, float]]:
        """List the stage and frequency of a session's trials, as far as they are planned."""
        rounds = self.rounds.get(session, [])
        return [(each.stage, frequency) for each in rounds for frequency in each.frequencies]

    def verdicts(self, session: int, place: int) -> list[Verdict]:
        """List what came of each try of a trial."""
        tries = [each.id for each in self.shown if (each.session, each.place) == (session, place)]
        return [
            self.checked[each].verdict if each in self.checked else "interrupted" for each in tries
        ]

    def settled(self, session: int, place: int) -> bool:
        """Tell whether a trial needs no further try."""
        verdicts = self.verdicts(session, place)
        exhausted = verdicts.count("faulty") > self.start.protocol.tolerance.retries
        return exhausted or "sound" in verdicts or "skipped" in verdicts

    def valid(self) -> list[tuple[Shown, Checked]]:
        """List the baselines and trials that count, in time order."""
        pairs = [(each, self.checked[each.id]) for each in self.shown if each.id in self.checked]
        return [pair for pair in pairs if pair[1].verdict == "sound"]

    def left_out(self, session: int) -> dict[str, str]:
        """Name the channels that a session is scored without, each with the reason."""
        checks = [(not s.place, c.dead, c.noisy) for s, c in self.valid() if s.session == session]
        newest = {each.name: each for each in self.choices if each.session <= session}
        chosen = {n: e.used for n, e in newest.items() if not e.used or e.session == session}
        return channels_left_out(self.start.scored_channels, checks, chosen)

    def _apply(self, event: Event) -> None:
        match event:
            case Started():
                if not self.begun:
                    self.starts, self.segments, self.rounds = [], {}, {}
                    self.choices, self.kept = [], None
                self.starts.append(event)
            case Answered() if not all(event.answers.values()):
                self.refused = event
            case SegmentBegan():
                self.segments[event.stretch] = event.session, self.start
            case Planned():
                self.rounds.setdefault(event.session, []).append(
                    Round(event.stage, event.frequencies)
                )
            case Shown():
                self.shown.append(event)
            case Checked():
                self.checked[event.id] = event
            case ChannelChosen():
                self.choices.append(event)
            case Kept():
                self.kept = event
            case SessionEnded():
                self.ended = event.session


def earlier_refusal(study: Study, subject: str) -> str | None:
    """Give the kind of a question that the participant did not confirm, in any visit or run."""
    for path in sorted(study.root.glob(f"sourcedata/*/sub-{subject}/**/events.jsonl")):
        for entry in Journal(path.parent).events():
            answers = entry.get("answers") if isinstance(entry, Mapping) else None
            if isinstance(answers, Mapping) and not all(answers.values()):
                return str(entry.get("kind"))
    return None


def _parse(entry: Mapping[str, Any], journal: Journal) -> Event:
    if isinstance(entry, Mapping) and entry.get("event") == "started":
        check_version(entry.get("format_version"), newest=FORMAT_VERSION, source=journal.folder)
    try:
        return _EVENTS.validate_python(entry)
    except ValidationError as error:
        raise SsvepError(
            f"The journal in {journal.folder} has a damaged event ({error.errors()[0]['msg']}). "
            "Restore it from a backup."
        ) from error
