"""The events of a visit, and the state that they add up to.

A run changes its state only by journalling an event, so a resumed run starts from the same state.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from ssvep_app.acquisition.journal import Journal
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.storage import check_version
from ssvep_app.experiment.frequency_search import Round
from ssvep_app.experiment.protocol import Protocol
from ssvep_app.recordings.study import Study, subject_label

FORMAT_VERSION = 1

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


class Checked(_Event):
    """What came of it. `sample` is the onset's, in its stretch. A later verdict replaces this."""

    event: Literal["judged"] = "judged"
    id: int
    verdict: Verdict
    fault: str | None = None
    sample: int | None = None
    duration: float
    rate: float | None = None
    by_arrival: bool = False
    dead: tuple[str, ...] = ()
    dropped_frames: int = 0
    frame_times: tuple[float, ...] = ()
    """Seconds from the first frame."""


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


Event = Started | Answered | SegmentBegan | Planned | Shown | Checked | Kept | SessionEnded
_EVENTS: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="event")])


@dataclass
class EventLog:
    """What has happened in a visit."""

    study: Study
    subject: str
    journal: Journal
    starts: list[Started] = field(default_factory=list)
    segments: dict[int, tuple[int, Started]] = field(default_factory=dict)
    """The session of each file of samples, and the start of the process that recorded it."""
    rounds: dict[int, list[Round]] = field(default_factory=dict)
    shown: list[Shown] = field(default_factory=list)
    checked: dict[int, Checked] = field(default_factory=dict)
    kept: Kept | None = None
    refused: Answered | None = None
    """The newest screening or wellbeing question with a bad answer."""
    ended: int = 0
    """The number of sessions that are over."""

    @classmethod
    def load(cls, study: Study, subject: str) -> "EventLog":
        """Read a participant's journal. One who has none has an empty log."""
        folder = study.root / "sourcedata" / "ssvep" / f"sub-{subject_label(subject)}"
        log = cls(study, subject, Journal(folder))
        for entry in log.journal.events():
            log._apply(_parse(entry, log.journal))
        return log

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

    def withdraw(self, checked: Checked, reason: str) -> None:
        """Take back a verdict, so that the trial is left out and shown again."""
        changes = {"verdict": "interrupted", "fault": checked.fault or reason}
        self.record(checked.model_copy(update=changes))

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

    def dead(self, session: int) -> tuple[str, ...]:
        """Name the channels that were flat in any of a session's valid baselines and trials."""
        names = {
            name for shown, end in self.valid() if shown.session == session for name in end.dead
        }
        return tuple(name for name in self.start.channels if name in names)

    def _apply(self, event: Event) -> None:
        match event:
            case Started():
                if not self.begun:
                    self.starts, self.segments, self.rounds = [], {}, {}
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
            case Kept():
                self.kept = event
            case SessionEnded():
                self.ended = event.session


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
