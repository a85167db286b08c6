"""A recording: a participant goes through a protocol, and each session is stored in the study."""

from collections.abc import Sequence
from pathlib import Path

from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.experiment import preflight
from ssvep_app.experiment.event_log import EventLog, Started
from ssvep_app.experiment.live_scoring import LiveScorer, score_journal
from ssvep_app.experiment.operator.server import OnStatus, OperatorServer, score_view
from ssvep_app.experiment.operator.status import Status
from ssvep_app.experiment.protocol.recording import USUAL_MAINS, load_protocol
from ssvep_app.experiment.recording_loop import RecordingLoop
from ssvep_app.experiment.results import RunResult
from ssvep_app.experiment.save import store_sessions
from ssvep_app.experiment.trial import TrialPresenter
from ssvep_app.experiment.visit import Experiment, RunOptions, conduct
from ssvep_app.preprocessing.fragments import pipeline_warnings
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.simulation.participant import PUBLISHED_CHANNELS, SimulatedParticipant

_SIMULATED_RATE = 250.0


def run_protocol(
    protocol: str | Path,
    study: str | Path,
    subject: str,
    *,
    stream: str | None = None,
    stimulator: str = "screen",
    simulate: bool = False,
    speed: float = 1.0,
    resume: bool = False,
    seed: int | None = None,
    channels: Sequence[str] | None = None,
    mains: float | None = None,
    screen: int | None = None,
    refresh_rate: float | None = None,
    port: str | None = None,
    delay: float | None = None,
    on_status: OnStatus | None = None,
    progress: Progress = no_progress,
) -> RunResult:
    """Run a participant through a protocol, and store each session in the study.

    `seed` fixes the order, and a simulated participant. The options from `channels` to `delay`
    replace the protocol's. Unless `simulate` is set and the stimulator is "none", the run waits
    for the screening: `on_status` sees its questions, and `Remote.answer` replies to them.
    """
    light = (screen, refresh_rate, port, delay)
    options = RunOptions(stream, stimulator, simulate, speed, seed, channels, *light, mains, resume)
    experiment = RecordingExperiment(protocol, study, subject, options)
    if resume and experiment.log.finished:
        return salvage_run(study, subject)
    total = round(experiment.protocol.seconds())

    def report(status: Status) -> None:
        if status.seconds_left is not None:
            progress("Recording, in seconds", max(0, total - round(status.seconds_left)), total)
        if on_status is not None:
            on_status(status)

    return conduct(experiment, report)


def salvage_run(study: str | Path, subject: str) -> RunResult:
    """Store all that the journal of a killed run holds. The run can still be resumed later."""
    folder, subject = Study(study), subject_label(subject)
    _checked_log(folder, subject, resume=True)
    with folder.lock(subject):
        log = EventLog.load(folder, subject)
        scorer = score_journal(log)
        store_sessions(log, unfinished=True)
    return _result(
        log, scorer, "What the run recorded is stored. It can still go on with --resume."
    )


class RecordingExperiment(Experiment[RunResult]):
    """A protocol's sessions, from the first trial that the journal has not settled."""

    after_stop = " It can go on with --resume."

    def __init__(
        self, name: str | Path, study: str | Path, subject: str, options: RunOptions
    ) -> None:
        super().__init__(name, study, subject, options)
        protocol = load_protocol(name)
        self.log = _checked_log(self.study, self.subject, resume=options.resume)
        given = {
            "channels.use": options.channels and list(options.channels),
            "mains": options.mains,
        }
        self.changes = {
            **(self.log.start.options if options.resume else {}),
            **{key: value for key, value in given.items() if value is not None},
            **options.light_changes(protocol.stimulus.refresh_rate),
        }
        self.protocol = protocol.changed(self.changes)
        if options.resume:
            preflight.check_same_protocol(self.protocol, options.seed, self.log.start)
            self.seed = self.log.start.seed
        self._loop: RecordingLoop | None = None

    def participant(self) -> SimulatedParticipant:
        """Give a person who goes on with new noise, not with that of the first minutes again."""
        channels, mains = self.protocol.channels.use or PUBLISHED_CHANNELS, self.protocol.mains
        person = SimulatedParticipant(self.seed, _SIMULATED_RATE, channels, mains or USUAL_MAINS)
        for segment, (_, start) in self.log.segments.items() if self.log.begun else ():
            person.read(self.log.journal.length(segment, len(start.channels)))
        return person

    def open_log(self, start: Started, inlet: EegInlet) -> tuple[EventLog, Sequence[str]]:
        """Read the journal again, since another run may have come between."""
        log = EventLog.load(self.study, self.subject)
        preflight.check_subject(self.study, self.subject, log, resume=self.options.resume)
        preflight.check_stream(self.protocol, inlet)
        preflight.check_space(self.study, start, log.ended)
        if self.options.resume:
            preflight.check_same_source(start, log.start)
        return log, pipeline_warnings(self.protocol.filter)

    def run(self, presenter: TrialPresenter) -> None:
        """Run the remaining sessions."""
        self._loop = RecordingLoop(presenter)
        self._loop.run()

    def conclude(
        self, log: EventLog, message: str, operator: OperatorServer
    ) -> tuple[RunResult, str]:
        """Give the live ranking."""
        result = _result(
            log, self._loop.scorer if self._loop else None, message, operator.status.alerts
        )
        return result, result.message

    def after_failure(self, log: EventLog) -> str:
        """Point to the journal, unless the run failed before its loop."""
        return " What was recorded is in the journal: go on with --resume." * bool(self._loop)


def _checked_log(study: Study, subject: str, *, resume: bool) -> EventLog:
    log = EventLog.load(study, subject)
    if log.begun:
        with study.lock(subject):  # a run under way is not to be called unfinished
            pass
    preflight.check_subject(study, subject, log, resume=resume)
    return log


def _result(
    log: EventLog, scorer: LiveScorer | None, reason: str, alerts: tuple[str, ...] = ()
) -> RunResult:
    kept = log.kept
    trials = sum(bool(shown.place) for shown, _ in log.valid())
    return RunResult(
        finished=log.finished,
        message="The run is finished." if log.finished else reason,
        study=log.study.root,
        subject=log.subject,
        simulated=log.start.simulated,
        seed=log.start.seed,
        sessions=tuple(log.study.sessions(log.subject)),
        trials=trials,
        left_out=sum(bool(shown.place) for shown in log.shown) - trials,
        best=kept.best if kept else (),
        worst=kept.worst if kept else (),
        ranking=score_view(scorer, kept.frequencies if kept else None)["ranking"] if scorer else (),
        warnings=(*alerts, *(scorer.warnings(final=True) if scorer else ())),
    )
