"""A feedback run: a participant tries out a model, and their control is measured."""

from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment import preflight, save
from ssvep_app.experiment.event_log import EventLog, Started
from ssvep_app.experiment.feedback_loop import FeedbackLoop
from ssvep_app.experiment.live_decoding import DecoderThread
from ssvep_app.experiment.operator.server import OnStatus, OperatorServer
from ssvep_app.experiment.protocol import load_feedback
from ssvep_app.experiment.results import FeedbackResult, Outcome, add_up
from ssvep_app.experiment.trial import TrialPresenter
from ssvep_app.experiment.visit import Experiment, RunOptions, conduct, holding
from ssvep_app.online.decider import Decider
from ssvep_app.online.model_check import check_source, wanting_channels
from ssvep_app.online.outlets import DecisionOutlet
from ssvep_app.online.stream_decoder import StreamDecoder
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.training.model import Model, load_model
from ssvep_app.training.results import load_results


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
    light = (screen, refresh_rate, port, delay)
    options = RunOptions(stream, stimulator, simulate, speed, seed, channels, *light)
    experiment = FeedbackExperiment(protocol, study, subject, options, model, on_trial)
    with wanting_channels(experiment.model):
        return conduct(experiment, on_status)


def salvage_feedback(study: str | Path, subject: str) -> tuple[Path, ...]:
    """Make the EDF files of feedback runs that were killed, and give their folders."""
    folder, subject = Study(study), subject_label(subject)
    with holding(folder, subject):
        killed = [run for run in save.feedback_runs(folder, subject) if not run.sessions(subject)]
        for run in killed:
            save.store_sessions(EventLog.load(run, subject), unfinished=True)
    if stored := tuple(run.root for run in killed if run.sessions(subject)):
        return stored
    raise SsvepError(
        f'Subject "{subject}" in {folder.root} has no feedback run with trials that are not '
        "stored yet. Check --study and --subject."
    )


class FeedbackExperiment(Experiment[FeedbackResult]):
    """Cued trials with all the lights of a model, stored as a study of one session."""

    def __init__(
        self,
        name: str | Path,
        study: str | Path,
        subject: str,
        options: RunOptions,
        model: str | Path | None,
        on_trial: Callable[[Outcome], None],
    ) -> None:
        super().__init__(name, study, subject, options)
        self._settings, self._on_trial = load_feedback(name), on_trial
        self._path, self.model = (Path(model), load_model(model)) if model else self._newest_model()
        self._decider = Decider(self.model, threshold=self._settings.threshold)
        if self.model.subject != self.subject:
            self._decider.tell(
                f'The model was trained on subject "{self.model.subject}", not on "{self.subject}".'
            )
        self.changes = options.light_changes(self._settings.stimulus.refresh_rate)
        protocol = self._settings.for_recording(self.model, options.stimulator, options.channels)
        self.protocol = protocol.changed(self.changes)
        self._outcomes: list[Outcome] = []

    def participant(self) -> SimulatedParticipant:
        """Give the simulated person whom the study recorded, with noise that no model has seen."""
        study, subject, model, seed = self.study, self.subject, self.model, self.seed
        sessions = study.sessions(subject)
        info = study.session_info(subject, sessions[0]) if sessions else None
        if info is not None and info.simulated and info.seed is not None:
            seed = info.seed
        else:
            self._decider.tell(
                "The simulated participant is not the person whom the model was trained on."
            )
        person = SimulatedParticipant(seed, model.sfreq, model.channels, model.task.mains)
        for place in (study, *save.feedback_runs(study, subject)):
            for number in place.sessions(subject):
                for header in place.run_headers(subject, number):
                    person.read(header.samples)
        return person

    def open_log(self, start: Started, inlet: EegInlet) -> tuple[EventLog, Sequence[str]]:
        """Check that the stream fits the model, and give the journal of a new run."""
        source, mains = f'stream "{inlet.name}"', inlet.description.mains
        doubts = check_source(
            self.model, source, start.sfreq, mains=mains, simulated=start.simulated
        )
        order = self._settings.order(self.model.task.frequencies, self.seed)
        preflight.check_space(self.study, start, 0, self._settings.seconds(order))
        log = EventLog.load(save.next_feedback_run(self.study, self.subject), self.subject)
        return log, (*self._decider.warnings, *doubts)

    def run(self, presenter: TrialPresenter) -> None:
        """Show every trial, and store the figures so far after each."""
        hardware, log = presenter.hardware, presenter.log
        self._decider.notify = presenter.operator.alert
        runs = save.feedback_runs(self.study, self.subject)  # this one is among them

        def keep(outcome: Outcome) -> None:
            self._outcomes.append(outcome)
            self.conclude(log, "The run did not come to its end.", presenter.operator)
            self._on_trial(outcome)

        outlet = DecisionOutlet(hardware.recorder.inlet.name, simulated=log.start.simulated)
        with (
            closing(outlet),
            closing(DecoderThread(hardware, StreamDecoder(self._decider, outlet))) as decoder,
        ):
            loop = FeedbackLoop(self._settings, presenter, decoder, keep)
            loop.run(len(self.study.sessions(self.subject)) + len(runs))

    def conclude(
        self, log: EventLog, message: str, operator: OperatorServer
    ) -> tuple[FeedbackResult, str]:
        """Add the trials up, and store that beside the recording."""
        frequencies = self.model.task.frequencies
        result = FeedbackResult(
            finished=bool(log.ended),
            message=message,
            subject=self.subject,
            simulated=log.start.simulated,
            seed=self.seed,
            model_path=self._path,
            frequencies=frequencies,
            threshold=self._decider.threshold,
            figures=add_up(self._outcomes, len(frequencies), self._settings.trial.pauses),
            trials=tuple(self._outcomes),
            path=log.study.root,
            warnings=operator.status.alerts,
        )
        if log.begun:
            save.store_feedback(result, self._settings)
        return result, " ".join([message, *result.figures.lines()])

    def after_failure(self, log: EventLog) -> str:
        """Name the run's folder."""
        return f" What was recorded is in {log.study.root}."

    def _newest_model(self) -> tuple[Path, Model]:
        """Pass over models of the worst profile, and those that cannot decode a running signal."""
        study, subject = self.study, self.subject
        for result in reversed(load_results(study, subject) if study.sessions(subject) else []):
            path = study.derivatives(subject) / "models" / f"{result.name}.zip"
            if result.profile != "worst" and path.is_file():
                model = load_model(path)
                if model.preprocessing.onset_delay is None:
                    return path, model
        raise SsvepError(
            f'Feedback needs a model, and subject "{subject}" in {study.root} has none for it. '
            "Make one with `ssvep train --model auto`, or give one with --model FILE."
        )
