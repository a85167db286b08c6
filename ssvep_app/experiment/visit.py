"""The one way to open, conduct and store a visit, whichever experiment it holds."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Generic, TypeVar

from ssvep_app.acquisition.channels import Keep
from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.event_log import EventLog, Started, earlier_refusal
from ssvep_app.experiment.hardware import Hardware, open_hardware
from ssvep_app.experiment.instructions import show_ending
from ssvep_app.experiment.operator.edits import OperatorEdits
from ssvep_app.experiment.operator.interrupts import Interrupts, Stopped, Unfit
from ssvep_app.experiment.operator.server import OnStatus, OperatorServer
from ssvep_app.experiment.operator.status import RunKind, Status, now
from ssvep_app.experiment.options import RunOptions, RunSetup, remember_room, setup_changes
from ssvep_app.experiment.protocol.recording import ASSUMED_MAINS, USUAL_MAINS, Protocol
from ssvep_app.experiment.save import store_sessions, store_visit_record
from ssvep_app.experiment.trial.presenter import TrialPresenter
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.stimulus.interface import StopKeyPressed
from ssvep_app.stimulus.texts import ParticipantTexts, load_texts

R = TypeVar("R")

FINISHED = "The run is finished."
_REJOIN = 3.0  # seconds in which a program that recorded our markers finds them again


class Experiment(ABC, Generic[R]):
    """What differs between a recording, feedback and free use. Making one writes nothing."""

    kind: RunKind
    protocol: Protocol
    setup: RunSetup
    visit: int
    keep: Keep = "all"
    """Which of the stream's channels are recorded."""

    def __init__(
        self, name: str | Path, study: str | Path, subject: str, options: RunOptions
    ) -> None:
        self.source, self.name, self.options = str(name), Path(name).stem, options
        self.study, self.subject = Study(study), subject_label(subject)
        self.seed = secrets.randbelow(1_000_000) if options.seed is None else options.seed

    def describe_start(self, inlet: EegInlet) -> Started:
        """Say what is about to be recorded, and what had to be assumed."""
        mains = self.protocol.mains or inlet.description.mains
        return Started(
            protocol=self.protocol,
            options=self.setup.changes,
            seed=self.seed,
            sfreq=inlet.sfreq,
            channels=inlet.channels,
            mains=mains or USUAL_MAINS,
            mains_assumed=mains is None,
            simulated=inlet.simulated,
            stimulator=self.setup.stimulator,
            notes=inlet.notes if mains else (*inlet.notes, ASSUMED_MAINS),
            kinds=inlet.kinds if self.keep == "all" else None,
            scored=inlet.scored_channels if self.keep == "all" else None,
            photodiode=None if inlet.photodiode is None else inlet.channels[inlet.photodiode],
            kind=self.kind,
            name=self.name,
            stream=None if self.options.simulate else inlet.name,
            time=now(),
        )

    def cautions(self, texts: ParticipantTexts) -> list[str]:
        """Say what the operator should know before the screening."""
        cautions = [texts.note] if texts.note else []
        if kind := earlier_refusal(self.study, self.subject):
            cautions.append(
                f"This participant did not confirm an earlier {kind} question. "
                "Go on only if you know why, and that it is safe."
            )
        return cautions

    def recorded_seed(self) -> int | None:
        """Give the seed of the simulated person whom the study has recorded, if it has."""
        for number in self.study.stored_sessions(self.subject)[:1]:
            info = self.study.session_info(self.subject, number)
            return info.seed if info.simulated else None
        return None

    def explaining(self) -> AbstractContextManager[None]:
        """Add this experiment's side to the errors of opening a stream."""
        return nullcontext()

    @abstractmethod
    def participant(self) -> SimulatedParticipant:
        """Give the person of a simulated run."""

    @abstractmethod
    def check(self, start: Started, inlet: EegInlet) -> Sequence[str]:
        """Refuse a stream or a disk that does not fit, and give warnings. It writes nothing."""

    @abstractmethod
    def open_log(self, start: Started) -> tuple[EventLog, Started]:
        """Give the journal, and the start with its place in the study. The lock is held."""

    @abstractmethod
    def run(self, presenter: TrialPresenter) -> None:
        """Show the trials. Raises `Stopped` if somebody ends the run before the last."""

    @abstractmethod
    def conclude(self, log: EventLog, reason: str, fit: bool, operator: OperatorServer) -> R:
        """Give the result once the sessions are stored, and put it in the status.

        `reason` says why the run ended, and `fit` whether the participant may see more flicker.
        """

    @abstractmethod
    def after_failure(self, log: EventLog) -> tuple[str, str]:
        """Say where the recording of a run that failed is: for a terminal, and for a window."""


def conduct(experiment: Experiment[R], on_status: OnStatus | None) -> R:
    """Connect, screen, run the trials, and store what was recorded however that ends."""
    options, setup = experiment.options, experiment.setup
    texts = load_texts(experiment.protocol.stimulus.language)
    with (
        experiment.explaining(),
        open_hardware(
            experiment.protocol,
            stream=setup.stream,
            participant=experiment.participant() if options.simulate else None,
            stimulator=setup.stimulator,
            speed=options.speed,
            keep=experiment.keep,
        ) as hardware,
        holding(experiment.study, experiment.subject),
    ):
        inlet = hardware.recorder.inlet
        if options.resume and not options.simulate:
            hardware.markers.wait_for_listener(_REJOIN)
        start = experiment.describe_start(inlet)
        warnings = experiment.check(start, inlet)
        log, start = experiment.open_log(start)
        changes = setup_changes(start, log.start) if log.begun else []
        start = start.model_copy(update={"notes": (*start.notes, *changes)})
        status = Status(
            study=str(experiment.study.root),
            subject=experiment.subject,
            protocol=experiment.name,
            stream=inlet.name,
            simulated=start.simulated,
            sessions=start.protocol.sessions,
            kind=experiment.kind,
            visit=experiment.visit,
            remembered=setup.remembered,
        )
        edits = OperatorEdits(log, start.scored_channels)
        if experiment.kind in ("feedback", "free"):
            edits.close_channels("The model needs all its channels.")
        operator = OperatorServer(status, hardware.recorder, start, edits, on_status)
        try:
            for warning in (*warnings, *start.notes, *experiment.cautions(texts)):
                operator.alert(warning)
            asks = not options.simulate or setup.stimulator != "none"
            interrupts = Interrupts(hardware, operator, log, texts, asks=asks)
            reason, fit = _record(experiment, log, start, changes, hardware, interrupts)
            log.starts = log.starts or [start]
            result = experiment.conclude(log, reason, fit, operator)
        except BaseException as error:
            advice, plain = experiment.after_failure(log) if log.begun else ("", "")
            plain = f"{error.plain if isinstance(error, SsvepError) else repr(error)}{plain}"
            operator.close("failed", plain)
            if isinstance(error, SsvepError):
                raise SsvepError(f"{error}{advice}", plain=plain) from error
            raise
        operator.close("finished" if log.finished else "stopped", operator.status.message)
        return result


@contextmanager
def holding(study: Study, subject: str) -> Iterator[None]:
    """Hold the subject's lock. A study that was made for the lock alone is removed again."""
    new = not study.root.exists()
    try:
        with study.lock(subject):
            yield
    finally:
        if new and [path.name for path in study.root.glob("*")] == [".locks"]:
            with suppress(OSError):
                for lock in (study.root / ".locks").glob(f"sub-{subject.lower()}.lock"):
                    lock.unlink()
                (study.root / ".locks").rmdir()
                study.root.rmdir()


def _record(
    experiment: Experiment[R],
    log: EventLog,
    start: Started,
    changes: Sequence[str],
    hardware: Hardware,
    interrupts: Interrupts,
) -> tuple[str, bool]:
    """Open the light only after the screening, run, and store. Gives what `conclude` takes."""
    operator, protocol = interrupts.operator, start.protocol

    notes = [*changes, *filter(None, [experiment.options.note])]
    saved = False

    def keep_records() -> None:
        nonlocal saved
        try:
            store_visit_record(log)
            while notes:
                log.study.add_note(log.subject, log.visit, notes[0])
                del notes[0]
            remember_room(experiment.study, start, experiment.options, experiment.source)
        except (SsvepError, OSError) as error:
            said = getattr(error, "plain", error)
            operator.alert(f"{said} The recording is not affected.", "records")
        else:
            saved = True
            operator.clear("records")

    shown_before = len(log.shown)
    try:
        answered = interrupts.screen()
        operator.update(phase="starting", message="Opening the stimulator")
        corner = {"photodiode": protocol.stimulus.photodiode or bool(protocol.channels.photodiode)}
        # A stimulator that is refused leaves the journal as it was.
        with hardware.lit(start.stimulator, protocol.stimulus.model_copy(update=corner)) as light:
            frequencies = protocol.selection.candidates()
            phases = protocol.phases(frequencies).values()
            light.check(frequencies, protocol.longest_flicker(), phases=phases)
            timing = {"timing_verified": light.timing_verified, "refresh_rate": light.refresh_rate}
            log.record(start.model_copy(update=timing))
            if answered is not None:
                log.record(answered)
            operator.edits.begin()
            if start.stimulator != "none" and not light.timing_verified:
                operator.alert("The light's timing is not measured, and is marked as unverified.")
            if not start.simulated and start.stimulator != "none" and not light.kept_awake:
                operator.alert("The computer may go to sleep. Turn that off in its power settings.")
            _run(experiment, TrialPresenter(log, hardware, interrupts, keep_records))
        return FINISHED, True
    except (Stopped, StopKeyPressed, KeyboardInterrupt) as stop:
        return str(stop) or "The run was interrupted.", not isinstance(stop, Unfit)
    finally:
        with suppress(SsvepError):
            hardware.recorder.end()
        operator.edits.close_channels("The run has ended.")
        operator.update(phase="storing", message="Storing the sessions", seconds_left=None)
        if len(log.shown) > shown_before and not saved:
            keep_records()
        store_sessions(log, unfinished=True)
        operator.clear("storing")
        for warning in log.study.warnings:
            operator.alert(warning)


def _run(experiment: Experiment[R], presenter: TrialPresenter) -> None:
    try:
        experiment.run(presenter)
    except Stopped:
        show_ending(presenter, presenter.texts.screen.stopped)
        raise
    presenter.hardware.catch_up()
    show_ending(presenter, presenter.texts.screen.ending)
