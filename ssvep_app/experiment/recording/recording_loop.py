"""Takes a participant through a protocol, from the first trial that the journal has not settled."""

from collections.abc import Iterator
from dataclasses import replace

from ssvep_app.acquisition.buffer import Cut
from ssvep_app.acquisition.markers import Event
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.event_log import Checked, Kept, Planned, SessionEnded, Shown
from ssvep_app.experiment.instructions import show_practice, show_task
from ssvep_app.experiment.operator.interrupts import REPEATED, SKIPPED
from ssvep_app.experiment.operator.server import score_view
from ssvep_app.experiment.operator.status import Phase
from ssvep_app.experiment.recording.frequency_search import Selector
from ssvep_app.experiment.save import store_sessions
from ssvep_app.experiment.trial.live_scoring import score_checked, score_journal
from ssvep_app.experiment.trial.presenter import PlannedTrial, TrialPresenter
from ssvep_app.stimulus.guarded import RELIEF


class RecordingLoop:
    """Sessions count from 1 in each visit. `scorer` is kept in step with the journal."""

    def __init__(self, presenter: TrialPresenter) -> None:
        self._presenter, self._log, self._hardware = presenter, presenter.log, presenter.hardware
        self._operator, self._interrupts = presenter.operator, presenter.interrupts
        self._protocol, self._seed = self._log.start.protocol, self._log.start.seed
        self._selector = Selector(self._protocol.selection, self._seed, self._protocol.score)
        self._rescore()

    def run(self) -> None:
        """Run the remaining sessions. Raises `Stopped` if somebody ends the run before that."""
        log, protocol, first = self._log, self._protocol, self._log.ended + 1
        if protocol.stage(1) != "search" and log.kept is None:
            given = protocol.selection.grid()
            log.record(Kept(best=given, worst=(), frequencies=given))
        self._show_scores(first)
        if not log.begun:
            self._introduce()
        for session in range(first, protocol.sessions + 1):
            self._presenter.record(session)
            if session > first:
                self._break(session)
            if session == 2 and (protocol.stage(1), protocol.stage(2)) == ("search", "calibration"):
                show_task(self._presenter, self._presenter.texts.screen.task_calibration)
            self._hardware.mark(Event(kind="session", session=log.stored_number(session)))
            self._baseline(session)
            for trial in self._trials(session):
                self._trial(trial)
            log.record(SessionEnded(session=session))
            self._show_scores(session)

    def _introduce(self) -> None:
        presenter, timing = self._presenter, self._protocol.timing(1)
        self._show_place(1, 0)
        show_task(presenter, presenter.texts.screen.task)
        if self._protocol.stage(1) == "calibration":
            show_task(presenter, presenter.texts.screen.task_calibration)
        # The lowest frequency is the least likely to provoke a seizure.
        trial = self._planned(1, 0, "practice", self._protocol.selection.grid()[0])
        show_practice(presenter, trial, timing.cue, timing.dark)

    def _break(self, session: int) -> None:
        storing = self._hardware.later(self._store_ended)
        self._show_place(session, 0)
        for request in self._wait(self._protocol.break_seconds, "break"):
            if request == "skip":
                self._operator.acknowledge("The break is cut short.")
                break
            self._operator.acknowledge("The session is over, so its last trial is not repeated.")
        self._hardware.wait_for(storing)
        self._interrupts.ask_wellbeing(session)

    def _store_ended(self) -> None:
        """Store in a break. The journal is safe, so a failure here need not end the visit."""
        try:
            store_sessions(self._log, unfinished=False)
        except (SsvepError, OSError) as error:
            said = getattr(error, "plain", error)
            self._operator.alert(f"{said} The recording is safe, and is stored later.", "storing")
        else:
            self._operator.clear("storing")

    def _baseline(self, session: int) -> None:
        stage, seconds = self._protocol.stage(session), self._protocol.baseline_seconds(session)
        # In use the lights flicker while the user rests, so a threshold must be set that way.
        together = self._phases() if stage == "calibration" else {}
        trial = PlannedTrial(session, 0, stage, None, seconds, together=together)
        faults = 0
        while True:
            self._interrupts.drop_requests("There is no trial to repeat or skip.")
            self._interrupts.ready()
            self._show_place(session, 0)
            if (attempt := self._presenter.baseline(trial)) is None:
                continue
            checked = self._presenter.check(attempt, self._score)
            if checked.verdict == "sound":
                self._interrupts.drop_requests("The baseline is over, and is kept.")
                return
            faults += checked.verdict == "faulty"
            if faults > self._protocol.tolerance.retries:
                raise SsvepError(
                    f"{trial} failed: {checked.fault}. Nothing can be scored without one. "
                    "Check the electrodes and the stream."
                )

    def _trials(self, session: int) -> Iterator[PlannedTrial]:
        """Give a session's trials, planning each round when the one before it is over."""
        place = 0
        while place < len(self._log.order(session)) or self._plan(session):
            stage, frequency = self._log.order(session)[place]
            place += 1
            yield self._planned(session, place, stage, frequency)

    def _planned(self, session: int, place: int, stage: str, frequency: float) -> PlannedTrial:
        protocol = self._protocol
        source = protocol.source(self._seed, self._log.stored_number(session), place)
        seconds = protocol.timing(session).flicker
        trial = PlannedTrial(session, place, stage, frequency, seconds, source)
        if protocol.stage(session) == "search":
            return trial
        phases = self._phases()
        if protocol.stage(session) == "calibration":
            trial = replace(trial, source=list(phases).index(frequency), together=phases)
        return replace(trial, phase=phases[frequency])

    def _phases(self) -> dict[float, float]:
        return self._protocol.phases(self._log.kept.frequencies if self._log.kept else ())

    def _plan(self, session: int) -> bool:
        log, rounds = self._log, self._log.rounds.get(session, [])
        self._show_scores(session)
        if log.kept is not None:
            if rounds:
                return False
            seed = self._seed + log.start.first_session - 1
            planned = self._protocol.later_round(log.kept.frequencies, seed, session)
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
        presenter, timing = self._presenter, self._protocol.timing(trial.session)
        while not self._log.settled(trial.session, trial.place):
            self._interrupts.ready()
            self._show_place(trial.session, trial.place, trial.frequency)
            presenter.cue(trial, timing.cue, timing.dark)
            if (attempt := presenter.flicker(trial)) is not None:
                checked = presenter.check(attempt, self._score)
                for request in self._wait(timing.rest - RELIEF, "rest"):
                    self._withdraw(trial, self._log.checked[checked.id], request)

    def _withdraw(self, trial: PlannedTrial, checked: Checked, request: str) -> None:
        """Leave out the trial that was just shown. The rest after it keeps its length."""
        verdict, reason = SKIPPED if request == "skip" else REPEATED
        self._log.withdraw(checked, reason, verdict)
        self._operator.acknowledge(
            f"{trial} is {'skipped' if request == 'skip' else 'shown again'}."
        )
        if checked.verdict == "sound":
            self._hardware.mark(Event(kind="discard"))
            self._rescore()
            self._show_scores(trial.session)

    def _score(self, shown: Shown, checked: Checked, cut: Cut | None) -> None:
        if checked.verdict == "sound" and cut is not None:
            score_checked(self.scorer, self._log, shown, cut.data)
        self._show_scores(shown.session)

    def _rescore(self) -> None:
        hardware = self._hardware
        self.scorer = hardware.wait_for(hardware.later(lambda: score_journal(self._log)))

    def _wait(self, seconds: float, phase: Phase) -> Iterator[str]:
        """Wait in the dark, and give each of the operator's requests as it comes."""
        hardware, interrupts, texts = self._hardware, self._interrupts, self._presenter.texts
        end = hardware.clock.now() + seconds
        page = texts.page(texts.screen.rest_break, until=end) if phase == "break" else ""
        while True:
            interrupts.ready()
            if (request := interrupts.take_request()) is not None:
                yield request
            elif end - hardware.clock.now() < 1e-6:
                return
            else:
                self._operator.update(phase=phase, message=phase.capitalize())
                hardware.dark(end - hardware.clock.now(), interrupts.keep_going, page)

    def _show_place(self, session: int, place: int, frequency: float | None = None) -> None:
        protocol = self._protocol
        kept = len(self._log.kept.frequencies) if self._log.kept else None
        trials, left = protocol.session_trials(session, kept), protocol.seconds_after(session, kept)
        if place:
            left += (trials - place + 1) * protocol.timing(session).seconds
        else:
            left += protocol.session_seconds(session, trials)
        self._operator.update(
            session=session, trial=place, trials=trials, frequency=frequency, seconds_left=left
        )

    def _show_scores(self, session: int) -> None:
        """Bring the scores up to date with the channels that are left out, and show them."""
        kept = self._log.kept
        self.scorer.set_left_out(session, self._log.left_out(session))
        self._operator.update(**score_view(self.scorer, kept.frequencies if kept else None))
