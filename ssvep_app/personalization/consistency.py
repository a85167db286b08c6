"""How a person's order of frequencies held from visit to visit. It describes, and never chooses."""

from collections.abc import Sequence
from dataclasses import dataclass

from scipy import stats

from ssvep_app.base.errors import SsvepError
from ssvep_app.personalization.candidates import select_visits, visit_numbers
from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.personalization.ranking import Ranked
from ssvep_app.recordings.session import Session

_FEWEST = 3  # shared frequencies that give a correlation


@dataclass(frozen=True)
class VisitRanking:
    """One visit, ranked alone on all its sessions."""

    visit: int
    days: int | None
    sessions: tuple[int, ...]
    ranking: tuple[Ranked, ...]
    reliable: bool
    shared: int
    """How many of its frequencies the first visit ranked too."""
    agreement: float | None
    """Spearman's correlation with the first visit, over those."""


def rank_visits(sessions: Sequence[Session]) -> list[VisitRanking]:
    """Rank each visit with the robust score, which has no ceiling and needs no baseline."""
    found: list[VisitRanking] = []
    for visit in visit_numbers(sessions):
        own = select_visits(sessions, [visit])
        try:
            profile = rank_sessions(own, rank_on="all", score="robust")
        except SsvepError:  # It has no valid trial.
            continue
        first = {each.frequency: each.coefficient for each in found[0].ranking} if found else {}
        pairs = [
            (first[each.frequency], each.coefficient)
            for each in profile.ranking
            if each.frequency in first
        ]
        comparable = len(pairs) >= _FEWEST and profile.reliable and found[0].reliable
        found.append(
            VisitRanking(
                visit=visit,
                days=own[0].info.days,
                sessions=profile.sessions,
                ranking=profile.ranking,
                reliable=profile.reliable,
                shared=len(pairs),
                agreement=float(stats.spearmanr(pairs).statistic) if comparable else None,
            )
        )
    return found
