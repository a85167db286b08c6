"""A whole feedback run: its checks, the screening, the trials, and the storing of all it gave."""

import secrets
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from ssvep_app.acquisition.markers import Event
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment import feedback_archive as archive
from ssvep_app.experiment import preflight
from ssvep_app.experiment.event_log import EventLog, Started
from ssvep_app.experiment.feedback_loop import FeedbackLoop
from ssvep_app.experiment.hardware import Hardware, open_hardware
from ssvep_app.experiment.live_decoding import DecoderThread
from ssvep_app.experiment.operator.interrupts import Stopped
from ssvep_app.experiment.operator.server import OnStatus, OperatorServer
from ssvep_app.experiment.operator.status import Status
from ssvep_app.experiment.protocol import FeedbackProtocol, load_feedback
from ssvep_app.experiment.results import FeedbackResult, Outcome, add_up
from ssvep_app.experiment.visit import describe_start, holding, screened_light
from ssvep_app.online.decider import Decider
from ssvep_app.online.model_check import check_source, wanting_channels
from ssvep_app.online.outlets import DecisionOutlet
from ssvep_app.online.stream_decoder import StreamDecoder
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.stimulus.interface import StopKeyPressed
from ssvep_app.training.model import Model, load_model
from ssvep_app.training.results import load_results

_NOTE = "A feedback run: all frequencies flickered at once, in the idle trials too."
_SIMULATED_REFRESH = 60.0  # used only where none can be measured


def run_feedback(
    protocol: str | Path,
    study: str | Path,
    subject: str,
    *,
    model: str | Path | None = None,
    stream: str | None = None,
    stimulator: str = "screen",
    simulate: bool = False,
    speed: float = 1.0,
    seed: int | None = None,
    channels: Sequence[str] | None = None,
    screen: int | None = None,
    refresh_rate: float | None = None,
    port: str | None = None,
    delay: float | None = None,
    on_status: OnStatus | None = None,
    on_trial: Callable[[Outcome], None] = lambda _: None,
) -> FeedbackResult:
    """Let a participant try out `model`, by default their newest, and measure their control.

    The options are those of `run_protocol`, and the screening is answered in the same way.
    `channels` are the stream's labels for the model's channels. The recording is stored apart
    from the study's sessions, so nothing is ever trained or tested on it by accident.
    """
    preflight.check_pace(speed, simulate, stimulator)
    if seed is not None and seed < 0:
        raise SsvepError(f"--seed must be 0 or more, not {seed}.")
    seed = secrets.randbelow(1_000_000) if seed is None else seed
    folder, subject = Study(study), subject_label(subject)
    settings = load_feedback(protocol)
    path, loaded = (Path(model), load_model(model)) if model else _newest_model(folder, subject)
    decider = Decider(loaded, threshold=settings.threshold)
    if loaded.subject != subject:
        decider.tell(f'The model was trained on subject "{loaded.subject}", not on "{subject}".')
    if simulate:
        refresh_rate = refresh_rate or settings.stimulus.refresh_rate or _SIMULATED_REFRESH
    given = {"screen": screen, "refresh_rate": refresh_rate, "port": port, "delay": delay}
    options = {key: value for key, value in given.items() if value is not None}
    recording = settings.for_recording(loaded, stimulator, channels, options)
    person = _participant(folder, subject, decider, seed) if simulate else None

    with ExitStack() as stack:
        with wanting_channels(loaded):
            rig = stack.enter_context(
                open_hardware(
                    recording, stream=stream, participant=person, stimulator=stimulator, speed=speed
                )
            )
        inlet = rig.recorder.inlet
        source, mains = f'stream "{inlet.name}"', inlet.description.mains
        doubts = check_source(loaded, source, inlet.sfreq, mains=mains, simulated=inlet.simulated)
        stack.enter_context(holding(folder, subject))
        start = describe_start(recording, {}, seed, stimulator, rig)
        order = settings.order(loaded.task.frequencies, seed)
        preflight.check_space(folder, start, 0, settings.seconds(order))
        status = Status(
            study=str(folder.root),
            subject=subject,
            protocol=Path(protocol).stem,
            stream=inlet.name,
            simulated=start.simulated,
            session=1,
            sessions=1,
            alerts=(*decider.warnings, *start.notes, *doubts),
        )
        desk = OperatorServer(status, rig.recorder, start.mains, on_status)
        decider.notify = desk.alert
        run = archive.next_run(folder, subject)
        sitting = _Sitting(settings, path, decider, run, subject, rig, desk, on_trial)
        return sitting.conduct(
            start.model_copy(update={"notes": (_NOTE, *start.notes)}),
            session=len(folder.sessions(subject)) + len(archive.runs(folder, subject)) + 1,
            asks=not simulate or stimulator != "none",
        )


@dataclass
class _Sitting:
    protocol: FeedbackProtocol
    model_path: Path
    decider: Decider
    run: Study
    subject: str
    rig: Hardware
    desk: OperatorServer
    on_trial: Callable[[Outcome], None]
    outcomes: list[Outcome] = field(default_factory=list)

    def conduct(self, start: Started, *, session: int, asks: bool) -> FeedbackResult:
        """Run the trials, and store what was recorded however that ends."""
        history = EventLog.load(self.run, self.subject)
        message = "The run is finished."
        try:
            try:
                self._run(history, start, session, asks)
            except (Stopped, StopKeyPressed) as stop:
                message = str(stop)
            except KeyboardInterrupt:
                message = "The run was interrupted."
            finally:
                with suppress(SsvepError):
                    self.rig.recorder.end()
                archive.store_recording(history, self.run, self.subject)
            result = self._result(start, message, finished=bool(history.ended))
            if history.begun:
                archive.store_result(result, self.protocol)
        except BaseException as error:
            self.desk.close("failed", str(error))
            if isinstance(error, SsvepError) and history.begun:
                raise SsvepError(f"{error} What was recorded is in {self.run.root}.") from error
            raise
        last_word = " ".join([message, *result.figures.lines()])
        self.desk.close("finished" if result.finished else "stopped", last_word)
        return result

    def _run(self, history: EventLog, start: Started, session: int, asks: bool) -> None:
        rig = self.rig

        def keep(outcome: Outcome) -> None:
            self.outcomes.append(outcome)
            so_far = self._result(start, "The run did not come to its end.", finished=False)
            archive.store_result(so_far, self.protocol)
            self.on_trial(outcome)

        outlet = DecisionOutlet(rig.recorder.inlet.name, simulated=start.simulated)
        with closing(outlet), screened_light(history, rig, self.desk, start, asks=asks):
            rig.markers.send(Event(kind="session", session=session), rig.clock.now())
            with closing(DecoderThread(rig, StreamDecoder(self.decider, outlet))) as listener:
                FeedbackLoop(self.protocol, history, rig, self.desk, listener, keep).run(asks=asks)

    def _result(self, start: Started, message: str, *, finished: bool) -> FeedbackResult:
        frequencies = self.decider.model.task.frequencies
        return FeedbackResult(
            finished=finished,
            message=message,
            subject=self.subject,
            simulated=start.simulated,
            seed=start.seed,
            model_path=self.model_path,
            frequencies=frequencies,
            threshold=self.decider.threshold,
            figures=add_up(self.outcomes, len(frequencies), self.protocol.trial.pauses),
            trials=tuple(self.outcomes),
            path=self.run.root,
            warnings=self.desk.status.alerts,
        )


def _newest_model(study: Study, subject: str) -> tuple[Path, Model]:
    """Pass over models of the worst profile, and those that cannot decode a running signal."""
    results = load_results(study, subject) if study.sessions(subject) else []
    for result in reversed(results):
        path = study.derivatives(subject) / "models" / f"{result.name}.zip"
        if result.profile != "worst" and path.is_file():
            model = load_model(path)
            if model.preprocessing.onset_delay is None:
                return path, model
    raise SsvepError(
        f'Feedback needs a model, and subject "{subject}" in {study.root} has none for it. '
        "Make one with `ssvep train --model auto`, or give one with --model FILE."
    )


def _participant(study: Study, subject: str, decider: Decider, seed: int) -> SimulatedParticipant:
    """Give the simulated person whom the study recorded, with noise that no model has seen."""
    model, sessions = decider.model, study.sessions(subject)
    info = study.session_info(subject, sessions[0]) if sessions else None
    if info is not None and info.simulated and info.seed is not None:
        seed = info.seed
    else:
        decider.tell("The simulated participant is not the person whom the model was trained on.")
    person = SimulatedParticipant(seed, model.sfreq, model.channels, model.task.mains)
    for place in (study, *archive.runs(study, subject)):
        for number in place.sessions(subject):
            for header in place.run_headers(subject, number):
                person.read(header.samples)
    return person
