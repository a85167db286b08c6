"""A whole run: its checks, the screening, the protocol, and the storing of what was recorded."""

import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.experiment import preflight
from ssvep_app.experiment.event_log import EventLog, Started
from ssvep_app.experiment.hardware import Hardware, open_hardware
from ssvep_app.experiment.live_scoring import LiveScorer
from ssvep_app.experiment.operator.interrupts import Stopped, Unfit
from ssvep_app.experiment.operator.server import OnStatus, OperatorServer, score_view
from ssvep_app.experiment.operator.status import FrequencyScore, Status
from ssvep_app.experiment.protocol.recording import USUAL_MAINS, Protocol, load_protocol
from ssvep_app.experiment.recording_loop import RecordingLoop
from ssvep_app.experiment.save import store_sessions
from ssvep_app.experiment.trial_check import TrialChecker
from ssvep_app.experiment.visit import describe_start, holding, screened_light
from ssvep_app.preprocessing.fragments import pipeline_warnings
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.simulation.participant import PUBLISHED_CHANNELS, SimulatedParticipant
from ssvep_app.stimulus.interface import StopKeyPressed

_SIMULATED_RATE = 250.0


@dataclass(frozen=True)
class RunResult:
    """How a run ended. `ranking` is the live one, over all its sessions."""

    finished: bool
    message: str
    study: Path
    subject: str
    simulated: bool
    seed: int
    sessions: tuple[int, ...]
    """Those that the study now holds."""
    trials: int
    left_out: int
    best: tuple[float, ...]
    worst: tuple[float, ...]
    ranking: tuple[FrequencyScore, ...]
    warnings: tuple[str, ...]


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
    preflight.check_pace(speed, simulate, stimulator)
    if seed is not None and seed < 0:
        raise SsvepError(f"--seed must be 0 or more, not {seed}.")
    folder, subject = Study(study), subject_label(subject)
    settings = load_protocol(protocol)
    history = _checked_history(folder, subject, resume=resume)
    options: dict[str, Any] = {
        "channels.use": channels and list(channels),
        "mains": mains,
        "stimulus.screen": screen,
        "stimulus.refresh_rate": refresh_rate,
        "stimulus.port": port,
        "stimulus.delay": delay,
    }
    options = {key: value for key, value in options.items() if value is not None}
    if simulate and settings.stimulus.refresh_rate is None:
        options.setdefault("stimulus.refresh_rate", 60.0)  # used only where none can be measured
    options = {**history.start.options, **options} if resume else options
    settings = settings.changed(options)
    if resume:
        preflight.check_same_protocol(settings, seed, history.start)
        seed = history.start.seed
        if history.ended == settings.sessions:
            return salvage_run(study, subject)
    seed = secrets.randbelow(1_000_000) if seed is None else seed

    participant = _participant(settings, seed, history) if simulate else None
    with (
        open_hardware(
            settings, stream=stream, participant=participant, stimulator=stimulator, speed=speed
        ) as rig,
        holding(folder, subject),
    ):
        history = EventLog.load(folder, subject)
        preflight.check_subject(folder, subject, history, resume=resume)
        start = describe_start(settings, options, seed, stimulator, rig)
        preflight.check_stream(settings, rig.recorder.inlet)
        preflight.check_space(folder, start, history.ended)
        if resume:
            preflight.check_same_source(start, history.start)
        status = Status(
            study=str(folder.root),
            subject=subject,
            protocol=Path(protocol).stem,
            stream=rig.recorder.inlet.name,
            simulated=start.simulated,
            sessions=settings.sessions,
            alerts=(*start.notes, *pipeline_warnings(settings.filter)),
        )
        desk = OperatorServer(
            status, rig.recorder, start.mains, _reporter(on_status, progress, settings)
        )
        sitting = _Sitting(folder, subject, history, rig, desk)
        return sitting.conduct(start, asks=not simulate or stimulator != "none")


def salvage_run(study: str | Path, subject: str) -> RunResult:
    """Store all that the journal of a killed run holds. The run can still be resumed later."""
    folder, subject = Study(study), subject_label(subject)
    _checked_history(folder, subject, resume=True)
    with folder.lock(subject):
        history = EventLog.load(folder, subject)
        engine = TrialChecker(history, lambda _: None).engine
        store_sessions(history, folder, subject, unfinished=True)
    return _result(
        folder,
        subject,
        history,
        engine,
        "What the run recorded is stored. It can still go on with --resume.",
        (),
    )


@dataclass
class _Sitting:
    study: Study
    subject: str
    history: EventLog
    rig: Hardware
    desk: OperatorServer
    runner: RecordingLoop | None = None

    def conduct(self, start: Started, *, asks: bool) -> RunResult:
        """Run the protocol, and store what was recorded however that ends."""
        reason = ""
        try:
            try:
                with screened_light(self.history, self.rig, self.desk, start, asks=asks):
                    self.runner = RecordingLoop(
                        self.history, self.rig, self.desk, self._store_ended, asks=asks
                    )
                    self.runner.run()
            except Unfit as stop:
                reason = str(stop)
            except (Stopped, StopKeyPressed, KeyboardInterrupt) as stop:
                advice = " It can go on with --resume." if self.history.begun else ""
                reason = (str(stop) or "The run was interrupted.") + advice
            finally:
                self._store_all()
        except BaseException as error:
            advice = " What was recorded is in the journal: go on with --resume."
            message = f"{error}{advice if self.history.begun and self.runner else ''}"
            self.desk.close("failed", message)
            if isinstance(error, SsvepError):
                raise SsvepError(message) from error
            raise
        engine = self.runner.judge.engine if self.runner else None
        self.history.starts = self.history.starts or [start]
        result = _result(
            self.study, self.subject, self.history, engine, reason, self.desk.status.alerts
        )
        self.desk.close("finished" if result.finished else "stopped", result.message)
        return result

    def _store_ended(self) -> None:
        """Store in a break. The journal is safe, so a failure here need not end the sitting."""
        try:
            store_sessions(self.history, self.study, self.subject, unfinished=False)
        except (SsvepError, OSError) as error:
            self.desk.alert(f"{error} It is tried again at the end.")

    def _store_all(self) -> None:
        with suppress(SsvepError):
            self.rig.recorder.end()
        self.desk.update(message="Storing the sessions")
        if self.history.begun:
            store_sessions(self.history, self.study, self.subject, unfinished=True)


def _checked_history(study: Study, subject: str, *, resume: bool) -> EventLog:
    history = EventLog.load(study, subject)
    if history.begun:
        with study.lock(subject):  # a run under way is not to be called unfinished
            pass
    preflight.check_subject(study, subject, history, resume=resume)
    return history


def _participant(protocol: Protocol, seed: int, history: EventLog) -> SimulatedParticipant:
    channels = protocol.channels.use or PUBLISHED_CHANNELS
    person = SimulatedParticipant(seed, _SIMULATED_RATE, channels, protocol.mains or USUAL_MAINS)
    # A resumed run goes on with new noise, not with that of its first minutes again.
    for stretch, (_, start) in history.stretches.items() if history.begun else ():
        person.read(history.journal.length(stretch, len(start.channels)))
    return person


def _reporter(on_status: OnStatus | None, progress: Progress, protocol: Protocol) -> OnStatus:
    total = round(protocol.seconds())

    def report(status: Status) -> None:
        if status.seconds_left is not None:
            progress("Recording, in seconds", max(0, total - round(status.seconds_left)), total)
        if on_status is not None:
            on_status(status)

    return report


def _result(
    study: Study,
    subject: str,
    history: EventLog,
    engine: LiveScorer | None,
    reason: str,
    alerts: tuple[str, ...],
) -> RunResult:
    start, kept = history.start, history.kept
    finished = history.ended == start.protocol.sessions
    trials = sum(bool(shown.place) for shown, _ in history.sound())
    return RunResult(
        finished=finished,
        message="The run is finished." if finished else reason,
        study=study.root,
        subject=subject,
        simulated=start.simulated,
        seed=start.seed,
        sessions=tuple(study.sessions(subject)),
        trials=trials,
        left_out=sum(bool(shown.place) for shown in history.shown) - trials,
        best=kept.best if kept else (),
        worst=kept.worst if kept else (),
        ranking=score_view(engine, kept.frequencies if kept else None)["ranking"] if engine else (),
        warnings=(*alerts, *(engine.warnings(final=True) if engine else ())),
    )
