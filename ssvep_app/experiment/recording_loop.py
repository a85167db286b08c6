"""Takes a participant through a protocol, from the first trial that the journal has not settled."""

from collections.abc import Iterator

from ssvep_app.acquisition.buffer import Cut
from ssvep_app.acquisition.markers import Event
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.event_log import Checked, Kept, Planned, SessionEnded, Shown
from ssvep_app.experiment.frequency_search import Selector
from ssvep_app.experiment.live_scoring import score_checked, score_journal
from ssvep_app.experiment.operator.server import score_view
from ssvep_app.experiment.save import store_sessions
from ssvep_app.experiment.trial import PlannedTrial, TrialPresenter
from ssvep_app.stimulus.guarded import RELIEF


class RecordingLoop:
    """`scorer` is kept in step with the journal."""

    def __init__(self, presenter: TrialPresenter) -> None:
        self._presenter, self._log, self._hardware = presenter, presenter.log, presenter.hardware
        self._operator, self._interrupts = presenter.operator, presenter.interrupts
        self._protocol, self._seed = self._log.start.protocol, self._log.start.seed
        self._selector = Selector(self._protocol.selection, self._seed, self._protocol.score)
        self._rescore()

    def run(self) -> None:
        """Run the remaining sessions. Raises `Stopped` if somebody ends the run before that."""
        first = self._log.ended + 1
        self._show_scores(first)
        for session in range(first, self._protocol.sessions + 1):
            self._presenter.record(session)
            if session > first:
                self._break(session)
            self._hardware.mark(Event(kind="session", session=session))
            self._baseline(session)
            for trial in self._trials(session):
                self._trial(trial)
            self._log.record(SessionEnded(session=session))

    def _break(self, session: int) -> None:
        storing = self._hardware.later(self._store_ended)
        self._show_scores(session)
        self._show_place(session, 0)
        self._wait(self._protocol.break_seconds, "break")
        self._hardware.wait_for(storing)
        self._interrupts.ask_wellbeing(session)

    def _store_ended(self) -> None:
        """Store in a break. The journal is safe, so a failure here need not end the visit."""
        try:
            store_sessions(self._log, unfinished=False)
        except (SsvepError, OSError) as error:
            self._operator.alert(f"{error} It is tried again at the end.")

    def _baseline(self, session: int) -> None:
        seconds = self._protocol.baseline_seconds(session)
        trial = PlannedTrial(session, 0, "search" if session == 1 else "main", None, seconds)
        faults = 0
        while True:
            self._interrupts.take_request()
            self._interrupts.ready()
            self._show_place(session, 0)
            if (attempt := self._presenter.baseline(trial)) is None:
                continue
            checked = self._presenter.check(attempt, self._score)
            if checked.verdict == "sound":
                return
            if checked.verdict == "faulty":
                faults += 1
                if faults > self._protocol.tolerance.retries:
                    raise SsvepError(
                        f"{trial} failed: {checked.fault}. Nothing can be scored without one. "
                        "Check the electrodes and the stream with ssvep doctor."
                    )
                self._operator.alert(f"{trial} is repeated: {checked.fault}.")

    def _trials(self, session: int) -> Iterator[PlannedTrial]:
        """Give a session's trials, planning each round when the one before it is over."""
        place = 0
        while place < len(self._log.order(session)) or self._plan(session):
            stage, frequency = self._log.order(session)[place]
            place += 1
            source = self._protocol.source(self._seed, session, place)
            seconds = self._protocol.timing(session).flicker
            yield PlannedTrial(session, place, stage, frequency, seconds, source)

    def _plan(self, session: int) -> bool:
        log = self._log
        rounds = log.rounds.get(session, [])
        if log.kept is not None:
            if rounds:
                return False
            planned = self._protocol.later_round(log.kept.frequencies, self._seed, session)
        elif found := self._selector.next_round(rounds, self.scorer.scores(1)):
            planned = found
        else:
            choice = self._selector.keep(self.scorer.scores(1))
            log.record(Kept(best=choice.best, worst=choice.worst, frequencies=choice.frequencies))
            for warning in choice.warnings:
                self._operator.alert(warning)
            return False
        log.record(Planned(session=session, stage=planned.stage, frequencies=planned.frequencies))
        return True

    def _trial(self, trial: PlannedTrial) -> None:
        """Show a trial until it is valid, is skipped or has used up its retries."""
        presenter, interrupts = self._presenter, self._interrupts
        timing = self._protocol.timing(trial.session)
        while not self._log.settled(trial.session, trial.place):
            interrupts.ready()
            self._show_place(trial.session, trial.place, trial.frequency)
            presenter.cue(trial, timing.cue)
            self._operator.update(phase="flicker")
            self._hardware.dark(timing.dark, interrupts.keep_going)
            if (attempt := presenter.flicker(trial)) is None:
                if interrupts.take_request() == "skip":
                    presenter.skip_unshown(trial)
                continue
            checked = presenter.check(attempt, self._score)
            if attempt.interruption:
                interrupts.take_request()
            repeat = self._wait(timing.rest - RELIEF, "rest")
            if repeat and self._log.settled(trial.session, trial.place):
                self._hardware.mark(Event(kind="discard"))
                self._log.withdraw(checked, "the operator asked for it again")
                self._rescore()
                self._show_scores(trial.session)

    def _score(self, shown: Shown, checked: Checked, cut: Cut | None) -> None:
        if checked.verdict == "sound" and cut is not None:
            score_checked(self.scorer, shown, checked, cut.data)
        self._show_scores(shown.session)

    def _rescore(self) -> None:
        hardware = self._hardware
        self.scorer = hardware.wait_for(hardware.later(lambda: score_journal(self._log)))

    def _wait(self, seconds: float, phase: str) -> bool:
        """Rest, or less if the operator skips ahead. Tell whether they asked for a repeat."""
        hardware, interrupts = self._hardware, self._interrupts
        end, repeat = hardware.clock.now() + seconds, False
        while True:
            interrupts.ready()
            request = interrupts.take_request()
            repeat |= request == "repeat"
            if request == "skip" or end - hardware.clock.now() < 1e-6:
                return repeat
            self._operator.update(phase=phase, message=phase.capitalize())
            hardware.dark(
                end - hardware.clock.now(), interrupts.keep_going, "Break" * (phase == "break")
            )

    def _show_place(self, session: int, place: int, frequency: float | None = None) -> None:
        protocol, kept = self._protocol, self._log.kept
        later = (len(kept.frequencies) if kept else protocol.selection.n_kept) * protocol.repeats
        trials = protocol.selection.most_trials() if session == 1 else later
        left = (protocol.sessions - session) * protocol.session_seconds(2, later)
        if place:
            left += (trials - place + 1) * protocol.timing(session).seconds
        else:
            left += protocol.session_seconds(session, trials)
        self._operator.update(
            session=session, trial=place, trials=trials, frequency=frequency, seconds_left=left
        )

    def _show_scores(self, session: int) -> None:
        kept = self._log.kept
        self._operator.left_out = self._log.dead(session)
        self._operator.update(**score_view(self.scorer, kept.frequencies if kept else None))
