"""Scores each trial as it ends, with the code that later scores the files."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.event_log import EventLog, Shown
from ssvep_app.personalization.coefficient import ScoredBand
from ssvep_app.personalization.ranking import Ranked, rank_trials
from ssvep_app.personalization.reliability import Reliability, SessionResponse, judge_response
from ssvep_app.personalization.scoring import SessionScorer, TrialScore
from ssvep_app.personalization.settings import ScoreSettings
from ssvep_app.preprocessing.fragments import FragmentSettings
from ssvep_app.recordings.session import Fragment, Trial, fragment_span

_PATIENCE = 12  # trials; in fewer, a weak but usable response often does not show yet


class LiveScorer:
    """Takes unfiltered fragments, one session after another. Use it from one thread at a time.

    It holds the samples of the newest session only, so its memory does not grow with the visit.
    """

    def __init__(
        self,
        sfreq: float,
        channels: Sequence[str],
        mains: float,
        filter: FragmentSettings | None = None,
        score: ScoreSettings | None = None,
    ) -> None:
        self.channels = tuple(channels)
        self.settings = score or ScoreSettings()
        self._band = ScoredBand(sfreq, mains, filter or FragmentSettings())
        self._left_out: dict[int, set[str]] = {}
        self._past_scores: list[TrialScore] = []
        self._past_evidence: list[SessionResponse] = []
        self._session = 0
        self._open(0)

    def add(self, fragment: Fragment) -> TrialScore | None:
        """Take a fragment that has all the channels, and give a trial's score.

        A baseline gives None, and so does a trial that must wait for its session's baseline.
        """
        self._check_current(fragment.session)
        if fragment.session > self._session:
            self._past_scores += self._scorer.scores()
            self._past_evidence.append(self._scorer.evidence())
            self._open(fragment.session)
        self._feed(fragment)
        if fragment.frequency is None or not self._scorer.ready:
            return None
        return self._scorer.scores()[-1]

    def add_trial(self, data: FloatArray, trial: Trial, session: int) -> None:
        """Take the next valid trial or baseline of a session."""
        self.add(Fragment(data, trial, session, len(self._fragments) * (session == self._session)))

    def left_out(self, session: int) -> set[str]:
        """Name the channels that a session is scored without."""
        return self._left_out.get(session, set())

    def set_left_out(self, session: int, channels: Collection[str]) -> None:
        """Score the whole of the current or a later session without just these channels."""
        self._check_current(session)
        before, left_out = self.left_out(session), set(channels)
        if left_out >= set(self.channels):
            raise SsvepError("No channel is left to score. Check the electrodes and the amplifier.")
        self._left_out[session] = left_out
        if session == self._session and left_out != before:
            fragments = self._fragments
            self._open(session)
            for fragment in fragments:
                self._feed(fragment)

    def scores(self, session: int | None = None) -> tuple[TrialScore, ...]:
        """Give the scores as they now stand, of one session or of all."""
        scores = (*self._past_scores, *self._scorer.scores())
        return tuple(each for each in scores if session in (None, each.session))

    def ranking(
        self, frequencies: Collection[float] | None = None, sessions: Collection[int] | None = None
    ) -> tuple[Ranked, ...]:
        """Rank the frequencies so far, strongest first; if given, only these, in these sessions."""
        scores = [each for each in self.scores() if sessions is None or each.session in sessions]
        return tuple(
            each
            for each in rank_trials(scores)
            if frequencies is None or each.frequency in frequencies
        )

    def reliability(self) -> Reliability:
        """Test all trials so far for a response above chance."""
        evidence = [*self._past_evidence, self._scorer.evidence()]
        return judge_response(evidence, self.settings.significance)

    def warnings(self, *, final: bool = False) -> tuple[str, ...]:
        """Give what to show in place of the ranking: that there is no reliable response.

        The first few trials get no verdict, unless they are all that there will be (`final`).
        """
        verdict = self.reliability()
        return verdict.warnings if verdict.trials >= (1 if final else _PATIENCE) else ()

    def _check_current(self, session: int) -> None:
        if session < self._session:
            raise ValueError(f"Session {session} is closed: session {self._session} has begun.")

    def _open(self, session: int) -> None:
        left_out = self.left_out(session)
        self._session = session
        self._rows = [row for row, name in enumerate(self.channels) if name not in left_out]
        self._fragments: list[Fragment] = []
        names = tuple(self.channels[row] for row in self._rows)
        self._scorer = SessionScorer(names, self._band, self.settings)

    def _feed(self, fragment: Fragment) -> None:
        self._scorer.add(replace(fragment, data=fragment.data[self._rows]))
        self._fragments.append(fragment)


def score_checked(scorer: LiveScorer, log: EventLog, shown: Shown, data: FloatArray) -> None:
    """Score a trial that the journal calls valid, given all its recorded channels."""
    trial = Trial(0.0, shown.duration, shown.frequency, shown.stage, phase=shown.phase)
    scorer.set_left_out(shown.session, log.left_out(shown.session))
    scorer.add_trial(data[log.start.scored_rows], trial, shown.session)


def score_journal(log: EventLog) -> LiveScorer:
    """Score afresh all that a journal holds."""
    start, protocol = log.start, log.start.protocol
    scorer = LiveScorer(
        start.sfreq, start.scored_channels, start.mains, protocol.filter, protocol.score
    )
    for shown, checked in log.valid():
        size = fragment_span(0.0, checked.duration, start.sfreq)[1]
        samples = log.journal.read(shown.stretch, len(start.channels), checked.sample or 0, size)
        if len(samples) == size:
            score_checked(scorer, log, shown, samples.data)
        else:
            log.withdraw(checked, "its samples did not reach the disk")
    return scorer
