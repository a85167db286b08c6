"""The trials of a feedback run: cue, flicker until a decision, show it."""

from collections.abc import Callable

from ssvep_app.acquisition.buffer import Cut
from ssvep_app.acquisition.markers import Event
from ssvep_app.experiment.event_log import Checked, SessionEnded, Shown
from ssvep_app.experiment.live_decoding import DecoderThread
from ssvep_app.experiment.protocol import FeedbackProtocol
from ssvep_app.experiment.protocol.recording import LEAD_IN
from ssvep_app.experiment.results import Outcome
from ssvep_app.experiment.trial import PlannedTrial, TrialPresenter
from ssvep_app.online.decider import Decision
from ssvep_app.stimulus.guarded import RELIEF

_ASK_EVERY = 40  # trials, which take about as long as a session of the standard protocol
_LOOK_AWAY = "Rest: keep your eyes on this line, away from the lights"


class FeedbackLoop:
    """Journals as session 1. `keep` gets each outcome, on another thread."""

    def __init__(
        self,
        protocol: FeedbackProtocol,
        presenter: TrialPresenter,
        decoder: DecoderThread,
        keep: Callable[[Outcome], None],
    ) -> None:
        self._protocol, self._presenter, self._decoder = protocol, presenter, decoder
        self._keep, self._log, self._hardware = keep, presenter.log, presenter.hardware
        self._operator, self._interrupts = presenter.operator, presenter.interrupts
        self._lights = self._log.start.protocol.selection.grid()

    def run(self, marked_as: int) -> None:
        """Show every trial. `marked_as` is the session's number on the marker stream."""
        protocol, hardware, interrupts = self._protocol, self._hardware, self._interrupts
        self._presenter.record(1)
        hardware.mark(Event(kind="session", session=marked_as))
        interrupts.ready()
        hardware.dark(LEAD_IN, interrupts.keep_going, "Look at the light that turns green")
        order = protocol.order(self._lights, self._log.start.seed)
        for done, target in enumerate(order):
            if done and done % _ASK_EVERY == 0:
                interrupts.ask_wellbeing(1)
            left = protocol.seconds(order[done:])
            self._operator.update(
                session=1, trial=done + 1, trials=len(order), frequency=target, seconds_left=left
            )
            stage, source = ("feedback", self._lights.index(target)) if target else ("idle", None)
            seconds = protocol.flicker_seconds(target)
            trial = PlannedTrial(1, done + 1, stage, target, seconds, source, self._lights)
            while not self._log.settled(1, trial.place):
                self._try(trial)
        self._log.record(SessionEnded(session=1))

    def _try(self, trial: PlannedTrial) -> None:
        presenter, interrupts, decoder = self._presenter, self._interrupts, self._decoder
        timing, cued = self._protocol.trial, trial.frequency is not None
        interrupts.take_request()
        interrupts.ready()
        decoder.check()
        if cued:
            presenter.cue(trial, timing.cue)
        else:
            self._operator.update(phase="cue", message="Rest, with the lights flickering")
            self._hardware.light.dark(timing.cue + LEAD_IN, interrupts.keep_going, _LOOK_AWAY)
        decoder.catch_up()
        attempt = presenter.flicker(
            trial, until=lambda onset: bool(cued and decoder.after(onset)) or decoder.failed
        )
        if attempt is None:
            if interrupts.take_request() == "skip":
                presenter.skip_unshown(trial)
            return
        decoder.check()
        light, delay = attempt.light, self._log.start.protocol.stimulus.delay
        made = [each for time, each in decoder.after(light.onset + delay) if time <= light.offset]
        decisions = made[:1] if cued else made

        def keep(shown: Shown, checked: Checked, _: Cut | None) -> None:
            self._keep(
                Outcome(
                    trial=shown.place,
                    target=shown.frequency,
                    seconds=round(light.offset - light.onset, 6),
                    decoded=tuple(each.frequency for each in decisions),
                    confidences=tuple(each.confidence for each in decisions),
                    fault=checked.fault,
                )
            )

        presenter.check(attempt, keep, meanwhile=lambda: self._show(trial.source, decisions))
        self._hardware.dark(timing.rest - RELIEF, interrupts.keep_going)

    def _show(self, source: int | None, decisions: list[Decision]) -> None:
        decoded = self._lights.index(decisions[-1].frequency) if decisions else None
        if source is None:
            message = f"False commands: {len(decisions)}"
        else:
            message = "No decision" if decoded is None else ("Wrong", "Right")[decoded == source]
        seconds = self._protocol.trial.feedback
        self._operator.update(message="Feedback")
        self._hardware.light.feedback(
            source, decoded, seconds, self._interrupts.keep_going, message
        )
