"""What feedback and free use share: a participant's model, its lights, and a place of its own."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.acquisition.markers import Event
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment import preflight
from ssvep_app.experiment.event_log import EventLog, Started
from ssvep_app.experiment.model_use.live_decoding import DecoderThread
from ssvep_app.experiment.model_use.stored_feedback import next_feedback_run, store_summary
from ssvep_app.experiment.operator.server import OperatorServer
from ssvep_app.experiment.operator.status import ControlView, DecisionView, LightView
from ssvep_app.experiment.options import RunOptions, new_setup
from ssvep_app.experiment.protocol.feedback import ControlProtocol
from ssvep_app.experiment.results import FeedbackResult, FreeResult
from ssvep_app.experiment.trial.presenter import TrialPresenter
from ssvep_app.experiment.visit import Experiment
from ssvep_app.online.decider import Decider
from ssvep_app.online.model_check import check_source, wanting_channels
from ssvep_app.online.outlets import DecisionPublisher
from ssvep_app.online.stream_decoder import StreamDecoder
from ssvep_app.online.udp import UdpSender
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.training.model import load_model
from ssvep_app.training.results.state import require_model

R = TypeVar("R", FeedbackResult, FreeResult)

_DECISIONS_SHOWN = 200
_FIRST_NOISE = 1000  # a simulated run of a model has the noise of a visit that nobody makes


class ModelExperiment(Experiment[R]):
    """All the lights of a model flicker, and the stream is decoded. It is stored as a study."""

    doubts: list[str]
    """What the operator is told at the start."""

    def __init__(
        self,
        name: str | Path,
        study: str | Path,
        subject: str,
        options: RunOptions,
        settings: ControlProtocol,
    ) -> None:
        super().__init__(name, study, subject, options)
        if options.resume:
            raise SsvepError(
                f"A {self.kind} run is short, and is not resumed. Start another: the first is kept."
            )
        options.refuse(["new_visit"], f"A {self.kind} run is stored apart from the visits.")
        if options.udp is not None:
            UdpSender(options.udp, lambda _: None).close()  # refused before the screening
        self._settings = settings
        self.doubts = []
        self.model_path = Path(options.model) if options.model else self._current_model()
        self.model = model = load_model(self.model_path)
        if options.mains not in (None, model.task.mains):
            options.refuse(["mains"], f"The model filters out {model.task.mains:g} Hz mains.")
        if model.subject != self.subject:
            self.doubts.append(
                f'The model was trained on subject "{model.subject}", not on "{self.subject}".'
            )
        self.decider = Decider(
            model, threshold=settings.threshold, false_rate=settings.false_rate, cued=True
        )
        self.setup = new_setup(options, settings, self.study.room())
        self.protocol = settings.for_recording(
            model, self.setup.stimulator, options.channels, self.setup.changes
        )
        self.lights = self.protocol.phases(model.task.frequencies)
        """The phase of each frequency, in the order of the sources."""
        self.labels = {frequency: f"{frequency:g} Hz" for frequency in self.lights}
        self.visit = max((each.number for each in self.study.visits(self.subject)), default=1)
        self._number = next_feedback_run(self.study, self.subject)[0]
        self._decisions: list[DecisionView] = []

    @property
    def needs_cue(self) -> bool:
        """Whether the model can only tell which light is looked at, and not whether one is."""
        return self.model.preprocessing.onset_delay is not None

    def explaining(self) -> AbstractContextManager[None]:
        """Name the model's channels in the error about one that the stream lacks."""
        return wanting_channels(self.model)

    def participant(self) -> SimulatedParticipant:
        """Give the person of the newest visit, with noise that no model has seen."""
        model, seed = self.model, self.recorded_seed()
        if seed is None:
            self.doubts.append(
                "The simulated participant is not the person whom the model was trained on."
            )
        person = (
            self.seed if seed is None else seed,
            model.sfreq,
            model.channels,
            model.task.mains,
        )
        delay = SimulatedParticipant(*person, visit=self.visit).delay
        return SimulatedParticipant(*person, visit=_FIRST_NOISE + self._number, delay=delay)

    def check(self, start: Started, inlet: EegInlet) -> Sequence[str]:
        """Refuse a stream that does not fit the model."""
        source, mains = f'stream "{inlet.name}"', inlet.description.mains
        found: list[str] = check_source(
            self.model, source, start.sfreq, mains=mains, simulated=start.simulated
        )
        preflight.check_space(self.study, start, self.longest())
        return (*self.doubts, *self.decider.warnings, *found)

    def open_log(self, start: Started) -> tuple[EventLog, Started]:
        """Give the journal of a new run."""
        self._number, place = next_feedback_run(self.study, self.subject)
        return EventLog.load(place, self.subject), start

    def after_failure(self, log: EventLog) -> tuple[str, str]:
        """Name the run's folder."""
        return (f" What was recorded is in {log.study.root}.",) * 2

    @abstractmethod
    def longest(self) -> float:
        """Give the most seconds that the run takes, with no fault."""

    @contextmanager
    def decoding(self, presenter: TrialPresenter) -> Iterator[DecoderThread]:
        """Record, decode and publish the decisions, for as long as the block lasts."""
        hardware, operator, decider = presenter.hardware, presenter.operator, self.decider
        decider.notify = operator.alert
        self.show(operator)
        frequencies = self.model.task.frequencies
        operator.progress = lambda: dict(zip(frequencies, decider.progress.tolist(), strict=True))
        outlet = DecisionPublisher(
            hardware.recorder.inlet.name,
            self.model.task,
            simulated=presenter.log.start.simulated,
            labels=[self.labels[each] for each in frequencies],
            udp=self.options.udp,
            threshold=decider.threshold,
            notify=operator.alert,
        )
        with (
            closing(outlet),
            closing(DecoderThread(hardware, StreamDecoder(decider, outlet))) as thread,
        ):
            presenter.record(1)
            session = len(self.study.sessions(self.subject)) + self._number
            hardware.mark(Event(kind="session", session=session))
            yield thread

    def show(
        self, operator: OperatorServer, decision: DecisionView | None = None, **score: Any
    ) -> None:
        """Put a further decision in the status, with the fields of the running score."""
        self._decisions += [decision] if decision else []
        lights = tuple(LightView(frequency=hz, label=label) for hz, label in self.labels.items())
        decisions = tuple(self._decisions[-_DECISIONS_SHOWN:])
        operator.update(control=ControlView(lights=lights, decisions=decisions, **score))

    def shared_fields(
        self, log: EventLog, message: str, operator: OperatorServer
    ) -> dict[str, Any]:
        """Give the fields that both kinds of result have."""
        return {
            "finished": log.finished,
            "message": message,
            "subject": self.subject,
            "simulated": log.start.simulated,
            "seed": self.seed,
            "model_path": self.model_path,
            "frequencies": tuple(self.lights),
            "threshold": self.decider.threshold,
            "path": log.study.root,
            "warnings": operator.status.alerts,
            "phase_shift": self.decider.delay if self.decider.uses_phase else None,
        }

    def store(self, result: R, log: EventLog, operator: OperatorServer) -> None:
        """Write the result beside the recording. A file that is held open only gives an alert."""
        try:
            if log.begun:
                store_summary(result, self._settings, log.start, self.visit)
        except (SsvepError, OSError) as error:
            said = f"{getattr(error, 'plain', error)} The recording is not affected."
            if said not in operator.status.alerts[-1:]:
                operator.alert(said, "summary")
        else:
            operator.clear("summary")

    def _current_model(self) -> Path:
        current = require_model(self.study, self.subject)
        if current.state.kind == "out of date":
            self.doubts.append(f"The model is out of date. {current.state.reason}")
        return current.path
