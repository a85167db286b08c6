"""Takes a participant through a protocol, from the first trial that the journal has not settled."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass

from ssvep_app.acquisition.markers import Event
from ssvep_app.acquisition.recorder import JournalSegment
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.event_log import (
    Answered,
    EventLog,
    Judged,
    Kept,
    Planned,
    SessionEnded,
    Shown,
    StretchBegan,
)
from ssvep_app.experiment.frequency_search import Selector
from ssvep_app.experiment.hardware import Hardware
from ssvep_app.experiment.operator import screening
from ssvep_app.experiment.operator.interrupts import Interrupts
from ssvep_app.experiment.operator.server import OperatorServer, score_view
from ssvep_app.experiment.protocol.recording import LEAD_IN
from ssvep_app.experiment.trial_check import Interruption, TrialChecker
from ssvep_app.stimulus.guarded import RELIEF
from ssvep_app.stimulus.interface import Presentation


@dataclass(frozen=True)
class _Slot:
    """A place in a session's order. The baseline has place 0, and no frequency or source."""

    session: int
    place: int
    stage: str
    frequency: float | None
    duration: float
    source: int | None

    def __str__(self) -> str:
        what = f"Trial {self.place} ({self.frequency:g} Hz)" if self.place else "The baseline"
        return f"{what} of session {self.session}"


class RecordingLoop:
    """`store` puts the sessions that have ended in the study. `asks` is False with nobody there."""

    def __init__(
        self,
        history: EventLog,
        rig: Hardware,
        desk: OperatorServer,
        store: Callable[[], None],
        *,
        asks: bool,
    ) -> None:
        self._history, self._rig, self._desk = history, rig, desk
        self._store, self._asks = store, asks
        self._protocol, self._seed = history.start.protocol, history.start.seed
        self._selector = Selector(self._protocol.selection, self._seed, self._protocol.score)
        self._attendant = Interrupts(rig, desk)
        self.judge = rig.wait_for(rig.later(lambda: TrialChecker(history, desk.alert)))

    def run(self) -> None:
        """Run the remaining sessions. Raises `Stopped` if somebody ends the run before that."""
        first = self._history.ended + 1
        self._show_scores(first)
        for session in range(first, self._protocol.sessions + 1):
            self._record(session)
            if session > first:
                self._break(session)
            self._rig.markers.send(Event(kind="session", session=session), self._rig.clock.now())
            self._baseline(session)
            for slot in self._slots(session):
                self._trial(slot)
            self._history.record(SessionEnded(session=session))
        self._rig.catch_up()

    def _record(self, session: int) -> None:
        def announce(stretch: int) -> None:
            self._history.record(StretchBegan(stretch=stretch, session=session))

        self._rig.catch_up()
        self._rig.recorder.begin(self._history.journal, announce)

    def _break(self, session: int) -> None:
        storing = self._rig.later(self._store)
        self._show_scores(session)
        self._show_place(session, 0)
        self._wait(self._protocol.break_seconds, "break")
        self._rig.wait_for(storing)
        if self._asks:
            question = screening.wellbeing()
            answers = self._attendant.ask(question, in_window=True)
            self._history.record(Answered(kind=question.kind, session=session, answers=answers))
            self._attendant.require(question, answers)

    def _baseline(self, session: int) -> None:
        seconds = self._protocol.baseline_seconds(session)
        slot = _Slot(session, 0, "search" if session == 1 else "main", None, seconds, None)
        faults = 0
        while True:
            self._attendant.take_request()
            self._attendant.ready()
            self._show_place(session, 0)
            judged = self._show_baseline(slot)
            if judged is not None and judged.verdict == "sound":
                return
            if judged is not None and judged.verdict == "faulty":
                faults += 1
                if faults > self._protocol.tolerance.retries:
                    raise SsvepError(
                        f"{slot} failed: {judged.fault}. Nothing can be scored without one. "
                        "Check the electrodes and the stream with ssvep doctor."
                    )
                self._desk.alert(f"{slot} is repeated: {judged.fault}.")

    def _slots(self, session: int) -> Iterator[_Slot]:
        """Give a session's trials, planning each round when the one before it is over."""
        place = 0
        while place < len(self._history.order(session)) or self._plan(session):
            stage, frequency = self._history.order(session)[place]
            place += 1
            source = self._protocol.source(self._seed, session, place)
            seconds = self._protocol.timing(session).flicker
            yield _Slot(session, place, stage, frequency, seconds, source)

    def _plan(self, session: int) -> bool:
        history = self._history
        rounds = history.rounds.get(session, [])
        if history.kept is not None:
            if rounds:
                return False
            planned = self._protocol.later_round(history.kept.frequencies, self._seed, session)
        elif found := self._selector.next_round(rounds, self.judge.engine.scores(1)):
            planned = found
        else:
            choice = self._selector.keep(self.judge.engine.scores(1))
            history.record(
                Kept(best=choice.best, worst=choice.worst, frequencies=choice.frequencies)
            )
            for warning in choice.warnings:
                self._desk.alert(warning)
            return False
        history.record(
            Planned(session=session, stage=planned.stage, frequencies=planned.frequencies)
        )
        return True

    def _trial(self, slot: _Slot) -> None:
        """Show a trial until it is sound, is skipped or has used up its retries."""
        history, attendant = self._history, self._attendant
        while not history.settled(slot.session, slot.place):
            attendant.ready()
            self._show_place(slot.session, slot.place, slot.frequency)
            judged = self._show_flicker(slot)
            if judged is None:
                if attendant.take_request() == "skip":
                    self._skip_unshown(slot)
                continue
            if judged.verdict == "faulty":
                fate = "left out" if history.settled(slot.session, slot.place) else "repeated"
                self._desk.alert(f"{slot} is {fate}: {judged.fault}.")
            elif judged.verdict != "sound":
                attendant.take_request()
            rest = self._protocol.timing(slot.session).rest - RELIEF
            if self._wait(rest, "rest") and history.settled(slot.session, slot.place):
                self._withdraw(judged, slot.session)

    def _show_baseline(self, slot: _Slot) -> Judged | None:
        rig, keep_going = self._rig, self._attendant.keep_going
        self._desk.update(phase="baseline", message="Baseline, with open eyes")
        rig.dark(LEAD_IN, keep_going, "Keep still, with your eyes open")
        stretch, onset = rig.recorder.stretch, rig.clock.now()
        if stretch is None or not keep_going():
            return None
        rig.markers.send(Event(kind="baseline", duration=slot.duration), onset)
        shown = self._begin(slot, stretch, onset)
        rig.dark(slot.duration, keep_going)
        completed = self._attendant.interruption is None
        return self._finish(shown, stretch, Presentation(onset, rig.clock.now(), completed))

    def _show_flicker(self, slot: _Slot) -> Judged | None:
        rig, keep_going = self._rig, self._attendant.keep_going
        timing, delay = self._protocol.timing(slot.session), self._protocol.stimulus.delay
        source, stretch = slot.source or 0, rig.recorder.stretch
        if stretch is None or slot.frequency is None:
            return None
        marker = Event(
            kind="flicker", frequency=slot.frequency, duration=slot.duration, source=source + 1
        ).text
        begun: list[Future[Shown]] = []

        def on_onset(onset: float) -> None:
            rig.markers.send(marker, onset + delay)
            begun.append(self._begin(slot, stretch, onset + delay))

        self._desk.update(phase="cue", message=f"Light {source + 1}, {slot.frequency:g} Hz")
        rig.markers.send(Event(kind="cue", source=source + 1), rig.clock.now())
        rig.light.cue(source, timing.cue, keep_going)
        self._desk.update(phase="flicker")
        rig.dark(timing.dark, keep_going)
        presentation = rig.light.flicker(
            {source: slot.frequency}, slot.duration, keep_going, on_onset
        )
        self._desk.update(phase="rest", message="Rest")
        if not begun:
            return None
        rig.markers.send(Event(kind="dark"), presentation.offset + delay)
        return self._finish(begun[0], stretch, presentation)

    def _begin(self, slot: _Slot, stretch: JournalSegment, onset: float) -> "Future[Shown]":
        """Journal an onset in the background, since a frame may be due."""

        def record() -> Shown:
            number = len(self._history.shown) + 1
            shown = Shown(id=number, stretch=stretch.number, onset=onset, **vars(slot))
            self._history.record(shown)
            return shown

        return self._rig.later(record)

    def _finish(
        self, begun: "Future[Shown]", stretch: JournalSegment, presentation: Presentation
    ) -> Judged:
        """Judge and score in the background, during the dark second that follows."""
        rig = self._rig
        interruption: Interruption | None = None
        if not presentation.completed:
            interruption = self._attendant.interruption or ("interrupted", "it was cut short")

        def judge() -> Judged:
            shown = begun.result()
            seconds = presentation.offset - presentation.onset if interruption else shown.duration
            cut = rig.recorder.cut(stretch.buffer, shown.onset, seconds)
            judged = self.judge.judge(shown, presentation, interruption, cut, stretch.origin)
            self._show_scores(shown.session)
            return judged

        judging = rig.later(judge)
        rig.relief()
        judged = rig.wait_for(judging)
        if judged.verdict != "sound":
            rig.markers.send(Event(kind="discard"), rig.clock.now())
        return judged

    def _skip_unshown(self, slot: _Slot) -> None:
        """Journal a trial that was skipped at its cue, so that a resumed run skips it too."""
        stretch = self._rig.recorder.stretch
        if stretch is not None:
            shown = self._rig.wait_for(self._begin(slot, stretch, self._rig.clock.now()))
            fault = "the operator skipped it"
            self._history.record(Judged(id=shown.id, verdict="skipped", fault=fault, duration=0.0))

    def _withdraw(self, judged: Judged, session: int) -> None:
        rig = self._rig
        rig.markers.send(Event(kind="discard"), rig.clock.now())
        rig.wait_for(
            rig.later(lambda: self.judge.withdraw(judged, "the operator asked for it again"))
        )
        self._show_scores(session)

    def _wait(self, seconds: float, phase: str) -> bool:
        """Rest, or less if the operator skips ahead. Tell whether they asked for a repeat."""
        rig, attendant = self._rig, self._attendant
        end, repeat = rig.clock.now() + seconds, False
        while True:
            attendant.ready()
            request = attendant.take_request()
            repeat |= request == "repeat"
            if request == "skip" or end - rig.clock.now() < 1e-6:
                return repeat
            self._desk.update(phase=phase, message=phase.capitalize())
            rig.dark(end - rig.clock.now(), attendant.keep_going, "Break" * (phase == "break"))

    def _show_place(self, session: int, place: int, frequency: float | None = None) -> None:
        protocol, kept = self._protocol, self._history.kept
        later = (len(kept.frequencies) if kept else protocol.selection.n_kept) * protocol.repeats
        trials = protocol.selection.most_trials() if session == 1 else later
        left = (protocol.sessions - session) * protocol.session_seconds(2, later)
        if place:
            left += (trials - place + 1) * protocol.timing(session).seconds
        else:
            left += protocol.session_seconds(session, trials)
        self._desk.update(
            session=session, trial=place, trials=trials, frequency=frequency, seconds_left=left
        )

    def _show_scores(self, session: int) -> None:
        kept = self._history.kept
        self._desk.left_out = self._history.dead(session)
        self._desk.update(**score_view(self.judge.engine, kept.frequencies if kept else None))
