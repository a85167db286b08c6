"""The trials of a feedback run: cue, flicker until a decision, show it."""

from collections.abc import Callable, Mapping

from ssvep_app.acquisition.buffer import Cut
from ssvep_app.experiment.event_log import Checked, SessionEnded, Shown
from ssvep_app.experiment.model_use.live_decoding import DecoderThread
from ssvep_app.experiment.protocol import FeedbackProtocol
from ssvep_app.experiment.protocol.recording import LEAD_IN
from ssvep_app.experiment.results import Outcome
from ssvep_app.experiment.trial.presenter import PlannedTrial, TrialPresenter
from ssvep_app.online.decider import Decision
from ssvep_app.stimulus.guarded import RELIEF

_ASK_EVERY = 40  # trials, which take about as long as a session of the standard protocol
# Leaving a trial out once its result is known would let the operator choose the accuracy.
_TOO_LATE = "A trial that has ended counts. It can be skipped or repeated only until its decision."


class FeedbackLoop:
    """Journals as session 1. `keep` gets each outcome, on another thread."""

    def __init__(
        self,
        protocol: FeedbackProtocol,
        lights: Mapping[float, float],
        presenter: TrialPresenter,
        decoder: DecoderThread,
        keep: Callable[[Outcome], None],
    ) -> None:
        self._protocol, self._presenter, self._decoder = protocol, presenter, decoder
        self._keep, self._log, self._hardware = keep, presenter.log, presenter.hardware
        self._operator, self._interrupts = presenter.operator, presenter.interrupts
        self._phases, self._frequencies = lights, list(lights)

    def run(self) -> None:
        """Show every trial. Raises `Stopped` if somebody ends the run before that."""
        protocol, interrupts = self._protocol, self._interrupts
        interrupts.ready()
        self._hardware.dark(LEAD_IN, interrupts.keep_going)
        interrupts.drop_requests("There is no trial to repeat or skip.")
        order = protocol.order(self._frequencies, self._log.start.seed)
        for done, target in enumerate(order):
            if done and done % _ASK_EVERY == 0:
                interrupts.ask_wellbeing(1)
            left = protocol.seconds(order[done:])
            self._operator.update(
                session=1, trial=done + 1, trials=len(order), frequency=target, seconds_left=left
            )
            trial = PlannedTrial(
                session=1,
                place=done + 1,
                stage="idle" if target is None else "feedback",
                frequency=target,
                duration=protocol.flicker_seconds(target),
                source=None if target is None else self._frequencies.index(target),
                phase=0.0 if target is None else self._phases[target],
                together=self._phases,
            )
            while not self._log.settled(1, trial.place):
                self._try(trial)
        self._log.record(SessionEnded(session=1))

    def _try(self, trial: PlannedTrial) -> None:
        presenter, timing = self._presenter, self._protocol.trial
        idle = trial.frequency is None
        self._interrupts.ready()
        if idle:
            presenter.look_away(trial, timing.cue + LEAD_IN)
        else:
            presenter.cue(trial, timing.cue)
        cued = not idle and self._protocol.decides_cued
        attempt, decisions = self._decoder.flicker(presenter, trial, cued=cued, once=not idle)
        if attempt is None:
            return

        def keep(shown: Shown, checked: Checked, _: Cut | None) -> None:
            self._keep(
                Outcome(
                    trial=shown.place,
                    target=shown.frequency,
                    seconds=round(attempt.light.offset - attempt.light.onset, 6),
                    decoded=tuple(each.frequency for each in decisions),
                    confidences=tuple(each.confidence for each in decisions),
                    fault=checked.fault,
                )
            )

        presenter.check(attempt, keep, meanwhile=lambda: self._show(trial.source, decisions))
        self._hardware.dark(timing.rest - RELIEF, self._resting)
        self._interrupts.drop_requests(_TOO_LATE)

    def _resting(self) -> bool:
        self._interrupts.drop_requests(_TOO_LATE)
        return self._interrupts.keep_going()

    def _show(self, source: int | None, decisions: list[Decision]) -> None:
        texts = self._presenter.texts.screen
        decoded = self._frequencies.index(decisions[-1].frequency) if decisions else None
        if source is None:
            message = f"{texts.false_commands}: {len(decisions)}"
        elif decoded is None:
            message = texts.no_decision
        else:
            message = texts.right if decoded == source else texts.wrong
        seconds = self._protocol.trial.feedback
        self._operator.update(message="Feedback")
        self._hardware.light.feedback(source, decoded, seconds, self._resting, message)
