"""A participant's profile: the one answer to "which frequencies?", and the ranking behind it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.settings import parse_settings
from ssvep_app.personalization.candidates import (
    CALIBRATION,
    calibrated_frequencies,
    light_phases,
    name_numbers,
    newest_visit,
    visit_numbers,
)
from ssvep_app.personalization.candidates import kept_frequencies as kept_frequencies
from ssvep_app.personalization.candidates import select_visits as select_visits
from ssvep_app.personalization.caveats import data_caveats, missing_trials, name_sessions
from ssvep_app.personalization.choice import FrequencySets, choose, list_hz, weakest
from ssvep_app.personalization.coefficient import ScoredBand
from ssvep_app.personalization.ranking import Ranked, rank_trials, scored_channels
from ssvep_app.personalization.reliability import SessionResponse, judge_response
from ssvep_app.personalization.scoring import SessionScorer, TrialScore
from ssvep_app.personalization.separation import Separation, measure_separation
from ssvep_app.personalization.settings import Method, ScoreSettings
from ssvep_app.personalization.stability import stability
from ssvep_app.recordings.session import Fragment, Session

RankOn = Literal["training", "all"]

SCORE_NAMES = {"published": "K", "robust": "the robust score"}
_FULL_SIZE = 6
_TOP = 99.95  # a K that is printed as 100.0


@dataclass(frozen=True)
class Profile:
    """A participant's frequencies, ranked and chosen. Every order has the strongest first.

    Attributes
    ----------
    ranking : tuple of Ranked
        The frequencies that the newest visit kept.
    search_only : tuple of Ranked
        The others that were tried, in a search or in an earlier visit.
    best : tuple of float
        The set to use, in Hz.
    worst : tuple of float
        The weakest set, in Hz. Empty where the protocol kept only the best.
    sessions : tuple of int
        The sessions that were ranked on.
    channels : tuple of str
        The rows of each `Ranked.by_channel`.
    reliable : bool
        False where there is no response above chance. The orders then mean nothing.
    p_value : float or None
        Of the test for a response. None where the trials were too few to shuffle.
    rank_on : str
        "training" keeps the test session out, and "all" does not.
    settings : ScoreSettings
        How the trials were scored.
    simulated : bool
        The EEG is simulated.
    warnings : tuple of str
        What to know before the profile is used.
    visits : tuple of int
        The visits that were ranked on.
    phases : tuple of float
        For each of `best`, the phase of its light in the calibration, in radians.
    stability : tuple of float
        For each of `ranking`, the share of resamples in which it is among the best, from 0 to 1.
        Empty where there was no choice, or too few trials to resample.
    confusion : tuple of tuple of float
        For each pair of `ranking`, the estimated share of the first one's windows that are taken
        for the second. Empty unless the best set was chosen by it.
    phase_locked : bool
        That estimate used the response's phase as well as its power.
    search : tuple of Ranked
        Where there are calibration trials: every frequency, scored without them.
    labels : tuple of str
        What sets this profile apart from the default one. Empty for the default.
    """

    ranking: tuple[Ranked, ...]
    search_only: tuple[Ranked, ...]
    best: tuple[float, ...]
    worst: tuple[float, ...]
    sessions: tuple[int, ...]
    channels: tuple[str, ...]
    reliable: bool
    p_value: float | None
    rank_on: RankOn
    settings: ScoreSettings
    simulated: bool
    warnings: tuple[str, ...]
    visits: tuple[int, ...] = (1,)
    phases: tuple[float, ...] = ()
    stability: tuple[float, ...] = ()
    confusion: tuple[tuple[float, ...], ...] = ()
    phase_locked: bool = False
    search: tuple[Ranked, ...] = ()
    labels: tuple[str, ...] = ()

    @property
    def score(self) -> Method:
        """The name of the score: "published" or "robust"."""
        return self.settings.method

    @property
    def unit(self) -> str:
        """The unit of the scores: "K" or "dB"."""
        return "K" if self.score == "published" else "dB"

    @property
    def tied(self) -> tuple[float, ...]:
        """The frequencies at which K is 100, in Hz, where two or more of those tried reach it."""
        tried = (*self.ranking, *self.search_only)
        top = [x.frequency for x in tried if self.unit == "K" and x.coefficient >= _TOP]
        return tuple(top) if len(top) > 1 else ()

    @property
    def basis(self) -> str:
        """What was ranked, such as "K on sessions 1 to 5 of visit 1"."""
        sessions = name_numbers("session", self.sessions)
        return f"{SCORE_NAMES[self.score]} on {sessions} of {name_numbers('visit', self.visits)}"

    def sureness(self, frequency: float) -> float | None:
        """Tell how often a frequency is among the best when the trials are resampled.

        Parameters
        ----------
        frequency : float
            Hz.

        Returns
        -------
        float or None
            A share from 0 to 1, or None where it is not known.
        """
        shares = zip(self.ranking, self.stability, strict=False)
        return next((share for each, share in shares if each.frequency == frequency), None)

    def headline(self) -> str:
        """Give the answer in one sentence.

        Returns
        -------
        str
            The frequencies to use, with what they rest on, or that there is no response.
        """
        notes = ["simulated"] * self.simulated + [f"ranked by {self.basis}"]
        if not self.reliable:
            return f"There is no reliable response, so no set is best ({'; '.join(notes)})."
        notes += [f"not the default: {', '.join(self.labels)}"] * bool(self.labels)
        return f"Use {list_hz(sorted(self.best))} ({'; '.join(notes)})."


def rank_sessions(
    sessions: Sequence[Session],
    *,
    classes: int | None = None,
    rank_on: RankOn = "training",
    score: Method | None = None,
    progress: Progress = no_progress,
    visits: Collection[int] | None = None,
    held_out: Collection[Fragment] | None = None,
) -> Profile:
    """Rank one participant's frequencies, and choose `classes` best and worst.

    With no options this is the default set, which every command, window and report names. Unless
    `rank_on` is "all", the test trials are kept out: `held_out`, or else the last of two sessions
    or more.
    """
    _check_request(sessions, classes, rank_on)
    chosen = select_visits(sessions, visits)
    used = chosen if rank_on == "all" else _without_tests(chosen, held_out)
    usual = _score_settings(chosen, used, None)
    settings = _score_settings(chosen, used, score)
    kept, calibrated = kept_frequencies(chosen), calibrated_frequencies(chosen)
    scores, evidence = _score_sessions(used, settings, progress)

    # Calibration trials are shorter and score lower, so they count only where all have them.
    single = [each for each in scores if each.stage != CALIBRATION]
    together = {each.frequency for each in scores if each.stage == CALIBRATION}
    alike = together >= set(kept) or not single
    counted = [each for each in (scores if alike else single) if each.frequency in kept]
    if not counted:
        raise SsvepError(
            f"There is no valid flicker trial to rank in {name_sessions(used)}"
            f"{f' at {list_hz(kept)}' if kept else ''}. "
            "Record or import another session, and check its event map."
        )
    channels = scored_channels(scores)
    ranking, search = rank_trials(counted, channels), rank_trials(single, channels)
    order = [each.frequency for each in ranking]

    keeps_worst = all(session.info.keeps_worst for session in newest_visit(chosen))
    usual_size = len(calibrated) or max(2, min(_FULL_SIZE, len(order) // (1 + keeps_worst)))
    wanted = classes or usual_size
    size, phases = min(wanted, len(order)), light_phases(chosen)
    given = [each for each in order if each in calibrated] if size == len(calibrated) else []
    open_choice = size < len(order) and len(given) < size
    robust = settings.method == "robust"
    separation = measure_separation(used, order, phases) if robust and open_choice else None
    sets = _choose_sets(ranking, wanted, keeps_worst, settings, separation, given)
    # Where the run made the choice, it is the search whose trials are drawn again.
    shares = stability(counted if open_choice else single, separation, size, settings)

    verdict = judge_response(evidence, settings.significance)
    on_tests = rank_on == "all" and (len(chosen) > 1 or held_out is not None)
    left_out_visits = len(chosen) < len(sessions)
    labels = {
        f"{settings.method} score": settings != usual,
        f"{size} frequencies": size != min(usual_size, len(order)),
        "ranked on all sessions": on_tests,
        f"{name_numbers('visit', visit_numbers(chosen))} only": left_out_visits,
    }
    dependent = (
        "Ranked on all sessions, as published. The test trials are among them, so a decoder's "
        "accuracy on these profiles is not independent of the ranking."
    )
    return Profile(
        ranking=ranking,
        search_only=tuple(each for each in search if each.frequency not in kept),
        best=sets.best,
        worst=sets.worst,
        sessions=tuple(session.number for session in used),
        channels=channels,
        reliable=verdict.reliable,
        p_value=verdict.p_value,
        rank_on=rank_on,
        settings=settings,
        simulated=any(session.info.simulated for session in used),
        warnings=(
            *verdict.warnings,
            *missing_trials(chosen, used, ranking),
            *sets.warnings,
            *[dependent] * on_tests,
            *data_caveats(used, settings),
        ),
        visits=visit_numbers(used),
        phases=tuple(phases[each] for each in sets.best),
        stability=tuple(shares[each] for each in order) if set(order) <= set(shares) else (),
        confusion=tuple(map(tuple, separation.confusion().tolist())) if separation else (),
        phase_locked=separation is not None and separation.phase_locked,
        search=search if together and alike else (),
        labels=tuple(label for label, holds in labels.items() if holds),
    )


def _check_request(sessions: Sequence[Session], classes: int | None, rank_on: str) -> None:
    if not sessions:
        raise SsvepError("There is no session to rank. Record or import one first.")
    if classes is not None and classes < 2:
        raise SsvepError(f"A profile needs 2 classes or more (got {classes}).")
    if rank_on not in ("training", "all"):
        raise SsvepError(f'Rank on "training" or on "all" sessions (got "{rank_on}").')


def _without_tests(
    sessions: Sequence[Session], held_out: Collection[Fragment] | None
) -> list[Session]:
    if held_out is None:
        return list(sessions[:-1] or sessions)
    tests = {(each.session, each.index) for each in held_out if each.frequency is not None}
    trimmed = [
        replace(x, fragments=tuple(f for f in x.fragments if (f.session, f.index) not in tests))
        for x in sessions
    ]
    return [session for session in trimmed if session.stimuli] or trimmed


def _score_settings(
    sessions: Sequence[Session], used: Sequence[Session], method: Method | None
) -> ScoreSettings:
    """Take the newest visit's settings. With no baseline, the robust score is the default."""
    session = newest_visit(sessions)[0]
    if method is None and not any(each.baselines and each.stimuli for each in used):
        method = "robust"
    table = {**session.info.score, **({"method": method} if method else {})}
    return parse_settings(ScoreSettings, table, source=f"the score of session {session.number}")


def _score_sessions(
    sessions: Sequence[Session], settings: ScoreSettings, progress: Progress
) -> tuple[list[TrialScore], list[SessionResponse]]:
    scores: list[TrialScore] = []
    evidence = []
    shown = [each for each in sessions if each.stimuli]
    for done, session in enumerate(shown):
        progress("Scoring sessions", done, len(shown))
        band = ScoredBand(session.sfreq, session.info.mains, session.info.filter)
        scorer = SessionScorer(session.channels, band, settings)
        for fragment in session.fragments:
            scorer.add(fragment)
        if scorer.ready:
            scores += scorer.scores()
            evidence.append(scorer.evidence())
    if shown and not scores:
        said = (
            f"Session {shown[0].number} has no baseline, and the published coefficient takes its "
            'thresholds from one. Import it with an event map that marks a "baseline", or use'
        )
        raise SsvepError(
            f"{said} --score robust, which needs none.",
            plain=f"{said} the robust score, which needs none.",
        )
    progress("Scoring sessions", len(shown), len(shown))
    return scores, evidence


def _choose_sets(
    ranking: Sequence[Ranked],
    wanted: int,
    keeps_worst: bool,
    settings: ScoreSettings,
    separation: Separation | None,
    given: Sequence[float],
) -> FrequencySets:
    scores = {each.frequency: each.coefficient for each in ranking}
    order, size = list(scores), min(wanted, len(scores))
    if len(given) == size:
        sets = FrequencySets(tuple(given), weakest(order, given, size * keeps_worst, settings))
    else:
        confusion = separation.confusion() if separation else None
        sets = choose(scores, size, size * keeps_worst, settings, confusion)
    warnings = list(sets.warnings)
    if size < wanted:
        warnings.append(f"The profiles have {size} of {wanted} frequencies: there are no more.")
    passed_over = [each for each in order[:size] if each not in sets.best]
    if passed_over and not separation and not given:
        warnings.append(
            f"The best profile passes over {list_hz(passed_over)}: a stronger frequency lies too "
            "close, or shares a harmonic."
        )
    if shared := sorted(set(sets.best) & set(sets.worst)):
        warnings.append(
            f"The best and the worst profile overlap in {list_hz(shared)}, as each takes {size} of "
            f"{len(order)} frequencies. They differ less than separate profiles would."
        )
    return replace(sets, warnings=tuple(warnings))
