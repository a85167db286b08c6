"""A feedback run: a participant tries out a model, and their control is measured."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.event_log import EventLog
from ssvep_app.experiment.instructions import show_task
from ssvep_app.experiment.model_use.feedback_loop import FeedbackLoop
from ssvep_app.experiment.model_use.model_run import ModelExperiment
from ssvep_app.experiment.operator.server import OnStatus, OperatorServer
from ssvep_app.experiment.operator.status import DecisionView, RunSummary, now
from ssvep_app.experiment.options import RunOptions
from ssvep_app.experiment.protocol import load_feedback
from ssvep_app.experiment.protocol.recording import LONGEST_VISIT
from ssvep_app.experiment.results import FeedbackResult, Outcome, add_up, feedback_lines
from ssvep_app.experiment.trial.presenter import TrialPresenter
from ssvep_app.experiment.visit import conduct


def run_feedback(
    protocol: str | Path,
    study: str | Path,
    subject: str,
    *,
    model: str | Path | None = None,
    stream: str | None = None,
    stimulator: str | None = None,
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
    rename: Mapping[str, str] | None = None,
    photodiode: str | None = None,
    language: str | None = None,
    note: str | None = None,
    udp: str | None = None,
) -> FeedbackResult:
    """Let a participant try out a model, and measure their control.

    The screening is answered as in `run_protocol`. The recording is stored apart from the study's
    sessions, so nothing is trained or tested on it by accident.

    Parameters
    ----------
    protocol : str or Path
        "feedback", or a TOML file of that kind.
    study : str or Path
        The study's folder.
    subject : str
        The participant's ID.
    model : str or Path, optional
        A model's file. By default the participant's current model.
    stream, stimulator, simulate, speed, seed : optional
        As in `run_protocol`.
    channels : sequence of str, optional
        The stream's labels for the model's channels, in the model's order.
    screen, refresh_rate, port, delay, on_status : optional
        As in `run_protocol`: the rate in Hz, and the delay in seconds.
    on_trial : callable, optional
        Gets each `Outcome` as its trial ends, on another thread.
    rename, photodiode, language, note : optional
        As in `run_protocol`.
    udp : str, optional
        "HOST:PORT", to send each decision there as JSON too.

    Returns
    -------
    FeedbackResult
        The trials and their figures.
    """
    options = RunOptions(
        model=model,
        stream=stream,
        stimulator=stimulator,
        simulate=simulate,
        speed=speed,
        seed=seed,
        channels=channels,
        screen=screen,
        refresh_rate=refresh_rate,
        port=port,
        delay=delay,
        rename=rename,
        photodiode=photodiode,
        language=language,
        note=note,
        udp=udp,
    )
    return conduct(FeedbackExperiment(protocol, study, subject, options, on_trial), on_status)


class FeedbackExperiment(ModelExperiment[FeedbackResult]):
    """Cued trials, and idle ones in which any decision is a false command."""

    kind = "feedback"

    def __init__(
        self,
        name: str | Path,
        study: str | Path,
        subject: str,
        options: RunOptions,
        on_trial: Callable[[Outcome], None] = lambda _: None,
    ) -> None:
        options.refuse(("labels", "seconds"), "A feedback run has cued trials; free use has none.")
        self._feedback, self._on_trial = load_feedback(name), on_trial
        super().__init__(name, study, subject, options, self._feedback)
        self._outcomes: list[Outcome] = []
        if self.needs_cue:
            # It is silent with no cue, which would pass for a perfect idle trial.
            changes = {"idle": self._feedback.idle.model_copy(update={"trials": 0}), "cued": True}
            self._feedback = self._feedback.model_copy(update=changes)
            self.doubts.append("This model works only with cues, so there are no idle trials.")
        if self.longest() > LONGEST_VISIT:
            raise SsvepError(
                f"The protocol {name} takes up to {self.longest() / 3600:.3g} hours with this "
                f"model. Lower repeats ({self._feedback.repeats}), or the lengths under [trial]."
            )

    def longest(self) -> float:
        """Give the seconds that the run takes if no trial has a decision."""
        return self._feedback.seconds(self._feedback.order(tuple(self.lights), self.seed))

    def run(self, presenter: TrialPresenter) -> None:
        """Show every trial, and store the figures so far after each."""
        log, operator = presenter.log, presenter.operator

        def keep(outcome: Outcome) -> None:
            self._outcomes.append(outcome)
            result = self._result(log, "The run did not come to its end.", operator)
            self.store(result, log, operator)
            counts = ("right", "wrong", "undecided", "false_commands", "bits_per_minute")
            score = {name: getattr(result.figures, name) for name in counts}
            self.show(operator, self._view(outcome), lines=tuple(result.figures.lines()), **score)
            self._on_trial(outcome)

        show_task(presenter, presenter.texts.screen.task_feedback)
        with self.decoding(presenter) as decoder:
            FeedbackLoop(self._feedback, self.lights, presenter, decoder, keep).run()

    def conclude(
        self, log: EventLog, reason: str, fit: bool, operator: OperatorServer
    ) -> FeedbackResult:
        """Add the trials up, and store that beside the recording."""
        result = self._result(log, reason, operator)
        self.store(result, log, operator)
        figures, headline = result.figures, " ".join(feedback_lines(result))
        summary = RunSummary(
            headline=headline,
            frequencies=result.frequencies,
            trials=len(result.trials) - figures.left_out,
            left_out=figures.left_out,
            model_path=result.model_path,
            accuracy=figures.accuracy,
        )
        operator.update(message=f"{reason} {headline}".strip(), result=summary)
        return result

    def _result(self, log: EventLog, message: str, operator: OperatorServer) -> FeedbackResult:
        return FeedbackResult(
            figures=add_up(self._outcomes, len(self.lights), self._feedback.trial.pauses),
            trials=tuple(self._outcomes),
            **self.shared_fields(log, message, operator),
        )

    def _view(self, outcome: Outcome) -> DecisionView:
        decoded = outcome.decoded[0] if outcome.decoded else None
        return DecisionView(
            trial=outcome.trial,
            time=now(),
            cued=outcome.target is not None,
            target=outcome.target,
            decoded=decoded,
            label="" if decoded is None else self.labels[decoded],
            seconds=outcome.seconds,
            right=decoded == outcome.target,
            fault=outcome.fault,
        )
