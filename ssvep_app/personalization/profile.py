"""A participant's profile: the frequencies ranked over sessions, with the best and the worst."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.settings import parse_settings
from ssvep_app.personalization.choice import FrequencySets, choose, list_hz
from ssvep_app.personalization.coefficient import ScoredBand
from ssvep_app.personalization.ranking import Ranked, rank_trials, scored_channels
from ssvep_app.personalization.reliability import SessionResponse, judge_response
from ssvep_app.personalization.scoring import SessionScorer, TrialScore
from ssvep_app.personalization.settings import Method, ScoreSettings
from ssvep_app.recordings.session import Session

RankOn = Literal["training", "all"]

_FULL_SIZE = 6


@dataclass(frozen=True)
class Profile:
    """The result of ranking. Every order in it has the strongest first."""

    ranking: tuple[Ranked, ...]
    search_only: tuple[Ranked, ...]
    """The frequencies that the search tried and did not keep."""
    best: tuple[float, ...]
    worst: tuple[float, ...]
    """Empty where the protocol kept only the best."""
    sessions: tuple[int, ...]
    """Those that were ranked on."""
    channels: tuple[str, ...]
    """The rows of each `Ranked.by_channel`."""
    reliable: bool
    """False where there is no response above chance: the orders then mean nothing."""
    p_value: float | None
    rank_on: RankOn
    settings: ScoreSettings
    simulated: bool
    warnings: tuple[str, ...]

    @property
    def score(self) -> Method:
        """The name of the score."""
        return self.settings.method


def kept_frequencies(sessions: Sequence[Session]) -> tuple[float, ...]:
    """Give the frequencies that the search kept, or with no search all that were shown, rising."""
    kept = {each for session in sessions for each in session.info.kept or ()}
    shown = {
        trial.frequency
        for session in sessions
        for trial in (*(each.trial for each in session.stimuli), *session.left_out)
    }
    return tuple(sorted(kept or (each for each in shown if each is not None)))


def rank_sessions(
    sessions: Sequence[Session],
    *,
    classes: int | None = None,
    rank_on: RankOn = "training",
    score: Method | None = None,
    progress: Progress = no_progress,
) -> Profile:
    """Rank one participant's frequencies, and choose `classes` best and worst.

    The last session is kept out, for testing, unless it is the only one or `rank_on` is "all".
    With no `score`, that of the protocol is used.
    """
    _check_request(sessions, classes, rank_on)
    sessions = sorted(sessions, key=lambda each: each.number)
    used = sessions if rank_on == "all" else sessions[:-1] or sessions
    settings = _score_settings(sessions[0], score)
    scores, evidence = _score_sessions(used, settings, progress)

    kept = kept_frequencies(sessions)
    everything = rank_trials(scores)
    ranking = tuple(each for each in everything if each.frequency in kept)
    if not ranking:
        raise SsvepError(
            f"There is no sound flicker trial to rank in {_name_sessions(used)}. "
            "Record or import a session that has some, and check its event map."
        )
    keeps_worst = all(session.info.keeps_worst for session in sessions)
    choice = _choose_sets(ranking, classes, keeps_worst, settings)
    verdict = judge_response(evidence, settings.significance)
    return Profile(
        ranking=ranking,
        search_only=tuple(each for each in everything if each.frequency not in kept),
        best=choice.best,
        worst=choice.worst,
        sessions=tuple(session.number for session in used),
        channels=scored_channels(scores),
        reliable=verdict.reliable,
        p_value=verdict.p_value,
        rank_on=rank_on,
        settings=settings,
        simulated=any(session.info.simulated for session in used),
        warnings=(
            *verdict.warnings,
            *_missing_trials(used, kept, ranking),
            *choice.warnings,
            *_caveats(used, len(sessions)),
        ),
    )


def _check_request(sessions: Sequence[Session], classes: int | None, rank_on: str) -> None:
    if not sessions:
        raise SsvepError("There is no session to rank. Record or import one first.")
    if classes is not None and classes < 2:
        raise SsvepError(f"A profile needs 2 classes or more (got {classes}).")
    if rank_on not in ("training", "all"):
        raise SsvepError(f'Rank on "training" or on "all" sessions (got "{rank_on}").')


def _score_settings(session: Session, method: Method | None) -> ScoreSettings:
    table = {**session.info.score, **({"method": method} if method else {})}
    return parse_settings(ScoreSettings, table, source=f"the score of session {session.number}")


def _score_sessions(
    sessions: Sequence[Session], settings: ScoreSettings, progress: Progress
) -> tuple[list[TrialScore], list[SessionResponse]]:
    scores: list[TrialScore] = []
    evidence = []
    for done, session in enumerate(sessions):
        progress("Scoring sessions", done, len(sessions))
        if not session.stimuli:
            continue
        band = ScoredBand(session.sfreq, session.info.mains, session.info.filter)
        scorer = SessionScorer(session.channels, band, settings)
        for fragment in session.fragments:
            scorer.add(fragment)
        if not scorer.ready:
            raise SsvepError(
                f"Session {session.number} has no baseline, and the published coefficient takes "
                'its thresholds from one. Import it with an event map that marks a "baseline", '
                "or use --score robust, which needs none."
            )
        scores += scorer.scores()
        evidence.append(scorer.evidence())
    progress("Scoring sessions", len(sessions), len(sessions))
    return scores, evidence


def _choose_sets(
    ranking: Sequence[Ranked], classes: int | None, keeps_worst: bool, settings: ScoreSettings
) -> FrequencySets:
    count = len(ranking)
    wanted = classes or max(2, min(_FULL_SIZE, count // 2 if keeps_worst else count))
    size = min(wanted, count)
    scores = {each.frequency: each.coefficient for each in ranking}
    choice = choose(scores, size, size * keeps_worst, settings)
    warnings = list(choice.warnings)
    if size < wanted:
        warnings.append(f"The profiles have {size} of {wanted} frequencies: there are no more.")
    if passed_over := [each for each in list(scores)[:size] if each not in choice.best]:
        warnings.append(
            f"The best profile passes over {list_hz(passed_over)}: a stronger frequency lies too "
            "close, or shares a harmonic."
        )
    if shared := sorted(set(choice.best) & set(choice.worst)):
        warnings.append(
            f"The best and the worst profile overlap in {list_hz(shared)}, as each takes {size} of "
            f"{count} frequencies. They differ less than separate profiles would."
        )
    return FrequencySets(choice.best, choice.worst, tuple(warnings))


def _missing_trials(
    sessions: Sequence[Session], kept: Sequence[float], ranking: Sequence[Ranked]
) -> Iterator[str]:
    ranked = sorted(each.frequency for each in ranking)
    if unranked := [each for each in kept if each not in ranked]:
        yield (
            f"Not ranked: {list_hz(unranked)}, with no sound trial in {_name_sessions(sessions)}."
        )
    for session in sessions:
        present = {fragment.frequency for fragment in session.stimuli}
        if missing := [each for each in ranked if each not in present]:
            yield (
                f"Session {session.number} has no sound trial at {list_hz(missing)}; "
                "the other sessions give the rank there."
            )


def _caveats(used: Sequence[Session], recorded: int) -> Iterator[str]:
    if len(used) == recorded > 1:
        yield (
            f"Ranked on all sessions, as published. Session {used[-1].number} also tests the "
            "decoders, so their accuracy on these profiles is not independent of the ranking."
        )
    if assumed := [session for session in used if session.info.mains_assumed]:
        yield (
            f"The mains frequency was not given, so {assumed[0].info.mains:g} Hz is assumed. "
            "If that is wrong, import again with --mains."
        )
    if bare := [session for session in used if session.stimuli and not session.baselines]:
        yield (
            f"There is no baseline in {_name_sessions(bare)}, so a frequency on the alpha peak "
            "may score too high."
        )


def _name_sessions(sessions: Sequence[Session]) -> str:
    numbers = ", ".join(str(session.number) for session in sessions)
    return f"session{'s' * (len(sessions) > 1)} {numbers}"
