"""The trials of a feedback run: cue, flicker until a decision, show it."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np

from ssvep_app.acquisition.markers import Event
from ssvep_app.acquisition.recorder import JournalSegment
from ssvep_app.experiment.event_log import (
    Answered,
    EventLog,
    Judged,
    SessionEnded,
    Shown,
    StretchBegan,
    Verdict,
)
from ssvep_app.experiment.hardware import Hardware
from ssvep_app.experiment.live_decoding import DecoderThread
from ssvep_app.experiment.operator import screening
from ssvep_app.experiment.operator.interrupts import Interrupts
from ssvep_app.experiment.operator.server import OperatorServer
from ssvep_app.experiment.protocol import FeedbackProtocol
from ssvep_app.experiment.protocol.recording import LEAD_IN
from ssvep_app.experiment.results import Outcome
from ssvep_app.experiment.trial_check import Interruption, sample_fault
from ssvep_app.online.decider import STEP, Decision
from ssvep_app.stimulus.guarded import RELIEF
from ssvep_app.stimulus.interface import Presentation

_ASK_EVERY = 40  # trials, which take about as long as a session of the standard protocol
_LOOK_AWAY = "Rest: keep your eyes on this line, away from the lights"


@dataclass(frozen=True)
class _Flicker:
    """A flicker that has ended, and what was decided during it."""

    shown: "Future[Shown]"
    presentation: Presentation
    decisions: list[Decision]
    interruption: Interruption | None


class FeedbackLoop:
    """Journals as session 1 of `history`. `keep` gets each outcome, on another thread."""

    def __init__(
        self,
        protocol: FeedbackProtocol,
        history: EventLog,
        rig: Hardware,
        desk: OperatorServer,
        listener: DecoderThread,
        keep: Callable[[Outcome], None],
    ) -> None:
        self._protocol, self._history, self._keep = protocol, history, keep
        self._rig, self._desk, self._listener = rig, desk, listener
        self._attendant = Interrupts(rig, desk)
        self._frequencies = history.start.protocol.selection.grid()
        self._delay = history.start.protocol.stimulus.delay

    def run(self, *, asks: bool) -> None:
        """Show every trial. Raises `Stopped` if somebody ends the run before that."""
        history, protocol, rig = self._history, self._protocol, self._rig
        rig.recorder.begin(
            history.journal, lambda number: history.record(StretchBegan(stretch=number, session=1))
        )
        self._attendant.ready()
        rig.dark(LEAD_IN, self._attendant.keep_going, "Look at the light that turns green")
        order = protocol.order(self._frequencies, history.start.seed)
        for done, target in enumerate(order):
            if asks and done and done % _ASK_EVERY == 0:
                self._ask_wellbeing()
            left = protocol.seconds(order[done:])
            self._desk.update(
                trial=done + 1, trials=len(order), frequency=target, seconds_left=left
            )
            while not history.settled(1, done + 1):
                if not self._trial(done + 1, target):
                    break
        history.record(SessionEnded(session=1))
        rig.catch_up()

    def _ask_wellbeing(self) -> None:
        question = screening.wellbeing()
        answers = self._attendant.ask(question, in_window=True)
        self._history.record(Answered(kind=question.kind, session=1, answers=answers))
        self._attendant.require(question, answers)

    def _trial(self, place: int, target: float | None) -> bool:
        """Try a trial once. Give False if the operator skipped it before it began."""
        rig, attendant, timing = self._rig, self._attendant, self._protocol.trial
        attendant.take_request()
        attendant.ready()
        self._listener.check()
        source = None if target is None else self._frequencies.index(target)
        stretch = rig.recorder.stretch
        if source is None:
            self._desk.update(phase="cue", message="Rest, with the lights flickering")
            rig.light.dark(timing.cue + LEAD_IN, attendant.keep_going, _LOOK_AWAY)
        else:
            self._desk.update(phase="cue", message=f"Light {source + 1}, {target:g} Hz")
            rig.markers.send(Event(kind="cue", source=source + 1), rig.clock.now())
            rig.light.cue(source, timing.cue, attendant.keep_going)
        flicker = None if stretch is None else self._flicker(place, target, source, stretch)
        if flicker is None or stretch is None:
            return attendant.take_request() != "skip"

        judging = rig.later(lambda: self._judge(flicker, stretch))
        self._desk.update(phase="rest", message="Feedback")
        self._show(source, flicker.decisions)
        rig.relief()
        outcome = rig.wait_for(judging)
        if outcome.fault:
            rig.markers.send(Event(kind="discard"), rig.clock.now())
        rig.dark(timing.rest - RELIEF, attendant.keep_going)
        return True

    def _flicker(
        self, place: int, target: float | None, source: int | None, stretch: JournalSegment
    ) -> _Flicker | None:
        rig, listener, attendant = self._rig, self._listener, self._attendant
        seconds = self._protocol.flicker_seconds(target)
        marker = Event(
            kind="flicker",
            frequency=target,
            duration=seconds,
            others=tuple(each for each in self._frequencies if each != target),
            source=None if source is None else source + 1,
        ).text
        begun: list[Future[Shown]] = []
        start = math.inf

        def journal() -> Shown:
            shown = Shown(
                id=len(self._history.shown) + 1,
                session=1,
                place=place,
                stage="idle" if target is None else "feedback",
                frequency=target,
                duration=seconds,
                source=source,
                stretch=stretch.number,
                onset=start,
            )
            self._history.record(shown)
            return shown

        def on_onset(onset: float) -> None:
            nonlocal start
            start = onset + self._delay
            rig.markers.send(marker, start)
            begun.append(rig.later(journal))

        def keep_going() -> bool:
            decided = target is not None and listener.after(start)
            return attendant.keep_going() and not listener.failed and not decided

        self._desk.update(phase="flicker")
        listener.catch_up()
        lights = dict(enumerate(self._frequencies))
        presentation = rig.light.flicker(lights, seconds, keep_going, on_onset, target=source)
        if not begun:
            return None
        end = presentation.offset + self._delay
        rig.markers.send(Event(kind="dark"), end)
        listener.check()
        made = [each for time, each in listener.after(start) if time <= presentation.offset]
        decisions = made if target is None else made[:1]
        return _Flicker(begun[0], presentation, decisions, attendant.interruption)

    def _show(self, source: int | None, decisions: list[Decision]) -> None:
        decoded = self._frequencies.index(decisions[-1].frequency) if decisions else None
        if source is None:
            message = f"False commands: {len(decisions)}"
        else:
            message = "No decision" if decoded is None else ("Wrong", "Right")[decoded == source]
        seconds = self._protocol.trial.feedback
        self._rig.light.feedback(source, decoded, seconds, self._attendant.keep_going, message)

    def _judge(self, flicker: _Flicker, stretch: JournalSegment) -> Outcome:
        """Hold a trial to the tolerances of any run, whatever was decoded in it."""
        shown, light = flicker.shown.result(), flicker.presentation
        start, tolerance = self._history.start, self._protocol.tolerance
        seconds = light.offset - light.onset
        duration = max(seconds, STEP)
        cut = self._rig.recorder.cut(stretch.buffer, shown.onset, duration)
        fault = sample_fault(cut, duration, start.sfreq, tolerance.gap)
        if not fault and light.dropped_frames > tolerance.dropped_frames:
            fault = f"{light.dropped_frames} frames were dropped"
        verdict: Verdict = "faulty" if fault else "sound"
        if flicker.interruption is not None:
            verdict, fault = flicker.interruption
        self._history.record(
            Judged(
                id=shown.id,
                verdict=verdict,
                fault=fault,
                sample=None if cut is None else cut.first - stretch.origin,
                duration=duration,
                by_arrival=cut is not None and cut.timeline.by_arrival,
                dropped_frames=light.dropped_frames,
                frame_times=np.subtract(light.frame_times, light.onset).round(6).tolist(),
            )
        )
        if verdict == "faulty":
            fate = "left out" if self._history.settled(1, shown.place) else "repeated"
            self._desk.alert(f"Trial {shown.place} is {fate}: {fault}.")
        outcome = Outcome(
            trial=shown.place,
            target=shown.frequency,
            seconds=round(seconds, 6),
            decoded=tuple(each.frequency for each in flicker.decisions),
            confidences=tuple(each.confidence for each in flicker.decisions),
            fault=fault,
        )
        self._keep(outcome)
        return outcome
