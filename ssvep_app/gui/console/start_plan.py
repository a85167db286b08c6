"""What the study already says about a run that is about to be set up."""

from dataclasses import dataclass
from typing import Literal, Self

from ssvep_app.experiment.event_log import EventLog, Started
from ssvep_app.experiment.overview import Step, SubjectStatus
from ssvep_app.recordings.room import RoomSetup
from ssvep_app.recordings.session import scored_channels
from ssvep_app.recordings.study import Study

Sources = Literal["any", "streams", "simulated"]
"""What may give the EEG. A participant's visits are all real or all simulated."""

FIRST_PROTOCOL = "quick"
_TITLES = {
    "record": "New visit",
    "followup": "Follow-up",
    "resume": "Resume",
    "feedback": "Feedback",
    "free": "Free use",
}


@dataclass(frozen=True)
class StartPlan:
    """`status` is None for a new participant. `sites` are the channels, where they are fixed."""

    study: Study
    step: Step
    subject: str
    status: SubjectStatus | None
    room: RoomSetup
    sites: tuple[str, ...] | None = None
    resumed: EventLog | None = None

    @classmethod
    def of(cls, study: Study, step: Step, status: SubjectStatus | None) -> Self:
        """Read the room's set-up, or for a resumed run the set-up that it began with."""
        if status is None:
            return cls(study, step, study.next_subject(), None, study.room())
        subject = status.subject
        if step == "resume":
            log = EventLog.newest(study, subject)
            sites = log.start.protocol.channels.use
            return cls(study, step, subject, status, _room_of(log.start), sites, log)
        sites = None
        if step in ("feedback", "free") and status.model is not None:
            sites = status.model.channels
        elif step == "followup":
            last = study.run_headers(subject, status.sessions[-1])[0]
            sites = tuple(scored_channels(last.channels, last.kinds, last.session))
        return cls(study, step, subject, status, study.room(), sites)

    @property
    def title(self) -> str:
        """The page's title."""
        if self.status is None:
            return "New participant"
        return f"{_TITLES[self.step]} · participant {self.subject[:20]}"

    @property
    def is_new(self) -> bool:
        """Whether the participant is not in the study yet."""
        return self.status is None

    @property
    def kind(self) -> str:
        """The kind of protocol that the step takes."""
        return "recording" if self.step == "record" else self.step

    @property
    def protocol(self) -> str:
        """The protocol to offer first."""
        return (self.room.protocol or FIRST_PROTOCOL) if self.step == "record" else self.step

    @property
    def uses_model(self) -> bool:
        """Whether the run decodes with the participant's model."""
        return self.step in ("feedback", "free")

    @property
    def frequencies(self) -> tuple[float, ...]:
        """Those of the participant's model, in Hz."""
        return self.status.model.frequencies if self.status and self.status.model else ()

    @property
    def sources(self) -> Sources:
        """What may give the EEG."""
        if self.resumed is not None:
            start = self.resumed.start
            return "simulated" if start.simulated and start.stream is None else "streams"
        if self.status is None or not self.status.sessions:
            return "any"
        return "simulated" if self.status.simulated else "streams"

    @property
    def stream(self) -> str | None:
        """The stream to wait for. A simulated participant needs none."""
        return None if self.sources == "simulated" else self.room.stream

    def about_resumed(self) -> str:
        """Say where a resumed run goes on."""
        if (log := self.resumed) is None:
            return ""
        name = f' ("{log.start.name}")' if log.start.name else ""
        return (
            f"Visit {log.visit}{name} goes on in session {log.ended + 1} of "
            f"{log.start.protocol.sessions}, with the set-up that it began with."
        )


def _room_of(start: Started) -> RoomSetup:
    light, channels = start.protocol.stimulus, start.protocol.channels
    return RoomSetup(
        stream=start.stream,
        mains=None if start.mains_assumed else start.mains,
        stimulator=start.stimulator,
        screen=light.screen,
        port=light.port,
        delay=light.delay or None,
        refresh_rate=light.refresh_rate,
        rename=channels.rename,
        photodiode=channels.photodiode,
        language=light.language,
    )
