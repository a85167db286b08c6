"""The one way to open, conduct and store a visit, whichever experiment it holds."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment import preflight
from ssvep_app.experiment.event_log import EventLog, Started
from ssvep_app.experiment.hardware import Hardware, open_hardware
from ssvep_app.experiment.operator import screening
from ssvep_app.experiment.operator.interrupts import Interrupts, Stopped, Unfit
from ssvep_app.experiment.operator.server import OnStatus, OperatorServer
from ssvep_app.experiment.operator.status import Status
from ssvep_app.experiment.protocol.recording import ASSUMED_MAINS, USUAL_MAINS, Protocol
from ssvep_app.experiment.save import store_sessions
from ssvep_app.experiment.trial import TrialPresenter
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.stimulus.interface import StopKeyPressed

R = TypeVar("R")

_SIMULATED_REFRESH = 60.0  # used only where none can be measured


@dataclass(frozen=True)
class RunOptions:
    """What the operator chooses for a run, beside its protocol. See `run_protocol`."""

    stream: str | None = None
    stimulator: str = "screen"
    simulate: bool = False
    speed: float = 1.0
    seed: int | None = None
    channels: Sequence[str] | None = None
    screen: int | None = None
    refresh_rate: float | None = None
    port: str | None = None
    delay: float | None = None
    mains: float | None = None
    resume: bool = False

    def __post_init__(self) -> None:
        preflight.check_pace(self.speed, self.simulate, self.stimulator)
        if self.seed is not None and self.seed < 0:
            raise SsvepError(f"--seed must be 0 or more, not {self.seed}.")

    def light_changes(self, refresh_rate: float | None) -> dict[str, Any]:
        """Give the changes to a protocol's `[stimulus]`, which has this `refresh_rate`."""
        keys = ("screen", "refresh_rate", "port", "delay")
        given = {f"stimulus.{k}": getattr(self, k) for k in keys if getattr(self, k) is not None}
        if self.simulate and refresh_rate is None:
            given.setdefault("stimulus.refresh_rate", _SIMULATED_REFRESH)
        return given


class Experiment(ABC, Generic[R]):
    """What differs between a recording and a feedback run. Making one writes nothing."""

    protocol: Protocol
    changes: dict[str, Any]
    """The options' changes to the protocol, by dotted keys."""
    after_stop = ""
    """Advice for a run that was stopped after its first trial."""

    def __init__(
        self, name: str | Path, study: str | Path, subject: str, options: RunOptions
    ) -> None:
        self.name, self.options = Path(name).stem, options
        self.study, self.subject = Study(study), subject_label(subject)
        self.seed = secrets.randbelow(1_000_000) if options.seed is None else options.seed

    @abstractmethod
    def participant(self) -> SimulatedParticipant:
        """Give the person of a simulated run."""

    @abstractmethod
    def open_log(self, start: Started, inlet: EegInlet) -> tuple[EventLog, Sequence[str]]:
        """Check the stream and the disk, under the lock. Gives the journal, and warnings."""

    @abstractmethod
    def run(self, presenter: TrialPresenter) -> None:
        """Show the trials. Raises `Stopped` if somebody ends the run before the last."""

    @abstractmethod
    def conclude(self, log: EventLog, message: str, operator: OperatorServer) -> tuple[R, str]:
        """Give the result, once the sessions are stored, and the operator's last message."""

    @abstractmethod
    def after_failure(self, log: EventLog) -> str:
        """Say where the recording of a run that failed is."""


def conduct(experiment: Experiment[R], on_status: OnStatus | None) -> R:
    """Connect, screen, run the trials, and store what was recorded however that ends."""
    options = experiment.options
    with (
        open_hardware(
            experiment.protocol,
            stream=options.stream,
            participant=experiment.participant() if options.simulate else None,
            stimulator=options.stimulator,
            speed=options.speed,
        ) as hardware,
        holding(experiment.study, experiment.subject),
    ):
        inlet = hardware.recorder.inlet
        start = _describe_start(experiment, inlet)
        log, warnings = experiment.open_log(start, inlet)
        status = Status(
            study=str(experiment.study.root),
            subject=experiment.subject,
            protocol=experiment.name,
            stream=inlet.name,
            simulated=start.simulated,
            sessions=start.protocol.sessions,
            alerts=(*warnings, *start.notes),
        )
        operator = OperatorServer(status, hardware.recorder, start.mains, on_status)
        try:
            message = _record(experiment, log, start, hardware, operator)
            log.starts = log.starts or [start]
            result, message = experiment.conclude(log, message, operator)
        except BaseException as error:
            message = f"{error}{experiment.after_failure(log) if log.begun else ''}"
            operator.close("failed", message)
            if isinstance(error, SsvepError):
                raise SsvepError(message) from error
            raise
        operator.close("finished" if log.finished else "stopped", message)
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


def _describe_start(experiment: Experiment[R], inlet: EegInlet) -> Started:
    """Say what is about to be recorded, and what had to be assumed."""
    mains = experiment.protocol.mains or inlet.description.mains
    return Started(
        protocol=experiment.protocol,
        options=experiment.changes,
        seed=experiment.seed,
        sfreq=inlet.sfreq,
        channels=inlet.channels,
        mains=mains or USUAL_MAINS,
        mains_assumed=mains is None,
        simulated=inlet.simulated,
        stimulator=experiment.options.stimulator,
        notes=inlet.notes if mains else (*inlet.notes, ASSUMED_MAINS),
    )


def _record(
    experiment: Experiment[R],
    log: EventLog,
    start: Started,
    hardware: Hardware,
    operator: OperatorServer,
) -> str:
    """Open the light only after the screening, run, and store. Gives how the run ended."""
    options, protocol = experiment.options, start.protocol
    interrupts = Interrupts(
        hardware, operator, log, asks=not options.simulate or options.stimulator != "none"
    )
    try:
        answered = interrupts.screen(screening.screening())
        operator.update(phase="starting", message="Opening the stimulator")
        # A stimulator that is refused leaves the journal as it was.
        with hardware.lit(start.stimulator, protocol.stimulus) as light:
            longest = max(protocol.timing(session).flicker for session in (1, 2))
            light.check(protocol.selection.candidates(), longest)
            timing = {"timing_verified": light.timing_verified, "refresh_rate": light.refresh_rate}
            log.record(start.model_copy(update=timing))
            if answered is not None:
                log.record(answered)
            if start.stimulator != "none" and not light.timing_verified:
                operator.alert("The light's timing is not measured, and is marked as unverified.")
            experiment.run(TrialPresenter(log, hardware, interrupts))
            hardware.catch_up()
        return "The run is finished."
    except Unfit as stop:
        return str(stop)
    except (Stopped, StopKeyPressed, KeyboardInterrupt) as stop:
        return (str(stop) or "The run was interrupted.") + experiment.after_stop * log.begun
    finally:
        with suppress(SsvepError):
            hardware.recorder.end()
        operator.update(message="Storing the sessions")
        store_sessions(log, unfinished=True)
