"""Free use: the lights flicker in bursts with no cue, and each selection is given out."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import parse_settings
from ssvep_app.experiment.event_log import EventLog, SessionEnded
from ssvep_app.experiment.instructions import show_task
from ssvep_app.experiment.model_use.live_decoding import DecoderThread
from ssvep_app.experiment.model_use.model_run import ModelExperiment
from ssvep_app.experiment.operator.interrupts import Stopped, Unfit
from ssvep_app.experiment.operator.server import OnStatus, OperatorServer
from ssvep_app.experiment.operator.status import DecisionView, RunSummary, now
from ssvep_app.experiment.options import RunOptions
from ssvep_app.experiment.protocol import FreeProtocol, load_free
from ssvep_app.experiment.protocol.recording import LEAD_IN
from ssvep_app.experiment.results import FreeResult, FreeSelection
from ssvep_app.experiment.trial.presenter import PlannedTrial, TrialPresenter
from ssvep_app.experiment.visit import conduct
from ssvep_app.online.decider import Decision
from ssvep_app.stimulus.guarded import RELIEF
from ssvep_app.stimulus.interface import StopKeyPressed

_ASK_EVERY = 300.0  # seconds, as long as a session of the standard protocol


def run_free(
    protocol: str | Path,
    study: str | Path,
    subject: str,
    *,
    labels: Sequence[str] | None = None,
    seconds: float | None = None,
    udp: str | None = None,
    model: str | Path | None = None,
    stream: str | None = None,
    stimulator: str | None = None,
    simulate: bool = False,
    speed: float = 1.0,
    seed: int | None = None,
    channels: Sequence[str] | None = None,
    rename: Mapping[str, str] | None = None,
    screen: int | None = None,
    refresh_rate: float | None = None,
    port: str | None = None,
    delay: float | None = None,
    language: str | None = None,
    note: str | None = None,
    on_status: OnStatus | None = None,
    on_selection: Callable[[FreeSelection], None] = lambda _: None,
) -> FreeResult:
    """Flicker a participant's frequencies with no cue, and give out each selection.

    Selections go to the LSL stream "STREAM-decisions". The screening is answered as in
    `run_protocol`, and the recording is stored as that of `run_feedback` is.

    Parameters
    ----------
    protocol : str or Path
        "free", or a TOML file of that kind.
    study : str or Path
        The study's folder.
    subject : str
        The participant's ID.
    labels : sequence of str, optional
        A name for each light, by rising frequency. By default the protocol's, or the frequencies.
    seconds : float, optional
        How long it lasts. By default the protocol's 300 seconds.
    udp : str, optional
        "HOST:PORT", to send each selection there as JSON too.
    model : str or Path, optional
        A model's file. By default the participant's current model.
    stream, stimulator, simulate, speed, seed : optional
        As in `run_protocol`.
    channels : sequence of str, optional
        The stream's labels for the model's channels, in the model's order.
    rename, screen, refresh_rate, port, delay, language, note, on_status : optional
        As in `run_protocol`: the rate in Hz, and the delay in seconds.
    on_selection : callable, optional
        Gets each `FreeSelection` at once. The next burst waits until it returns.

    Returns
    -------
    FreeResult
        The selections.
    """
    options = RunOptions(
        labels=labels,
        seconds=seconds,
        udp=udp,
        model=model,
        stream=stream,
        stimulator=stimulator,
        simulate=simulate,
        speed=speed,
        seed=seed,
        channels=channels,
        rename=rename,
        screen=screen,
        refresh_rate=refresh_rate,
        port=port,
        delay=delay,
        language=language,
        note=note,
    )
    return conduct(FreeExperiment(protocol, study, subject, options, on_selection), on_status)


class FreeExperiment(ModelExperiment[FreeResult]):
    """Each burst ends at its selection, or at its length. A dark second follows each."""

    kind = "free"

    def __init__(
        self,
        name: str | Path,
        study: str | Path,
        subject: str,
        options: RunOptions,
        on_selection: Callable[[FreeSelection], None] = lambda _: None,
    ) -> None:
        written = load_free(name)
        given = {"labels": options.labels or None, "seconds": options.seconds}
        table = written.model_dump(exclude_unset=True)
        table |= {key: value for key, value in given.items() if value is not None}
        self._free = parse_settings(FreeProtocol, table, source="the run's options")
        super().__init__(name, study, subject, options, self._free)
        if self.needs_cue:
            raise SsvepError(
                f"A {self.model.spec.kind} model cannot tell rest from a gaze, so it would select "
                "something in every burst. Train the model auto for free use."
            )
        if (labels := self._free.labels) is not None:
            if not len(self.lights) == len(labels) == len(set(labels)):
                raise SsvepError(
                    f"The model has {len(self.lights)} lights ({', '.join(self.labels.values())}), "
                    f"and the labels are {', '.join(labels) or 'none'}. Give each light a label of "
                    "its own, in that order."
                )
            self.labels = dict(zip(self.lights, labels, strict=True))
        self._on_selection, self._selections = on_selection, list[FreeSelection]()

    def longest(self) -> float:
        """Give the run's length."""
        return self._free.seconds + self._free.burst.flicker

    def run(self, presenter: TrialPresenter) -> None:
        """Show bursts until the time is up. Stopping is an ordinary way to end, too."""
        log = presenter.log
        show_task(presenter, presenter.texts.screen.task_free)
        presenter.hardware.light.set_labels(list(self.labels.values()))
        try:
            with self.decoding(presenter) as decoder:
                self._bursts(presenter, decoder)
        except (Stopped, StopKeyPressed, KeyboardInterrupt) as stop:
            if log.begun and not isinstance(stop, Unfit):
                log.record(SessionEnded(session=1))
            raise
        if log.begun:
            log.record(SessionEnded(session=1))

    def conclude(
        self, log: EventLog, reason: str, fit: bool, operator: OperatorServer
    ) -> FreeResult:
        """Store the selections beside the recording."""
        result = self._result(log, reason, operator)
        self.store(result, log, operator)
        summary = RunSummary(
            headline=self._count(log),
            frequencies=result.frequencies,
            trials=result.bursts,
            model_path=result.model_path,
        )
        operator.update(message=f"{reason} {summary.headline}", result=summary)
        return result

    def _bursts(self, presenter: TrialPresenter, decoder: DecoderThread) -> None:
        hardware, interrupts = presenter.hardware, presenter.interrupts
        interrupts.ready()
        hardware.dark(LEAD_IN, interrupts.keep_going)
        began = asked = hardware.clock.now()
        place = 0
        while (left := self._free.seconds - (hardware.clock.now() - began)) > 0:
            if hardware.clock.now() - asked > _ASK_EVERY:
                interrupts.ask_wellbeing(1)
                asked = hardware.clock.now()
            interrupts.drop_requests("Free use has no trial to repeat or skip.")
            interrupts.ready()
            place += 1
            presenter.operator.update(session=1, trial=place, seconds_left=left, message="Free use")
            seconds = self._free.burst.flicker
            burst = PlannedTrial(1, place, "free", None, seconds, together=self.lights)
            self._burst(presenter, decoder, burst, began)

    def _burst(
        self, presenter: TrialPresenter, decoder: DecoderThread, burst: PlannedTrial, began: float
    ) -> None:
        hardware, timing = presenter.hardware, self._free.burst
        attempt, decisions = decoder.flicker(presenter, burst, cued=False, once=True)
        if attempt is None:
            return
        for decision in decisions:
            self._select(
                presenter, decision, burst, attempt.light.onset, attempt.light.offset, began
            )

        def show() -> None:
            for decision in decisions:
                source = list(self.lights).index(decision.frequency)
                hardware.light.feedback(source, source, timing.feedback, lambda: True)

        def keep(*_: object) -> None:
            if decisions:
                log, operator = presenter.log, presenter.operator
                self.store(
                    self._result(log, "The run did not come to its end.", operator), log, operator
                )

        presenter.check(attempt, keep, meanwhile=show)
        hardware.dark(timing.rest - RELIEF, presenter.interrupts.keep_going)

    def _select(
        self,
        presenter: TrialPresenter,
        decision: Decision,
        burst: PlannedTrial,
        onset: float,
        offset: float,
        began: float,
    ) -> None:
        selection = FreeSelection(
            time=round(offset - began, 3),
            frequency=decision.frequency,
            label=self.labels[decision.frequency],
            seconds=round(offset - onset, 3),
            confidence=decision.confidence,
        )
        self._selections.append(selection)
        self._on_selection(selection)
        view = DecisionView(
            trial=burst.place,
            time=now(),
            cued=False,
            target=None,
            decoded=selection.frequency,
            label=selection.label,
            seconds=selection.seconds,
            right=None,
        )
        self.show(presenter.operator, view, lines=(f"Selections: {len(self._selections)}.",))

    def _count(self, log: EventLog) -> str:
        return f"Selections: {len(self._selections)}, in {len(log.shown)} bursts."

    def _result(self, log: EventLog, message: str, operator: OperatorServer) -> FreeResult:
        return FreeResult(
            labels=tuple(self.labels.values()),
            bursts=len(log.shown),
            selections=tuple(self._selections),
            **self.shared_fields(log, message, operator),
        )
