"""Which sessions and frequencies a profile draws on. Only what was shown counts, never the EEG."""

from collections.abc import Collection, Iterable, Sequence

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.session import Session, Trial

CALIBRATION = "calibration"


def select_visits(sessions: Sequence[Session], visits: Collection[int] | None) -> list[Session]:
    """Give the sessions of some visits, or with None of all, in order."""
    ordered = sorted(sessions, key=lambda each: each.number)
    if visits is None:
        return ordered
    held = visit_numbers(ordered)
    if not visits or any(each not in held for each in visits):
        unknown = ", ".join(str(each) for each in visits if each not in held)
        said = f"There is no visit {unknown}" if unknown else "No visit was named"
        said += f": this participant has {name_numbers('visit', held)}."
        raise SsvepError(f"{said} Check --visits.", plain=said)
    return [each for each in ordered if each.info.visit in visits]


def visit_numbers(sessions: Iterable[Session]) -> tuple[int, ...]:
    """Give the visits that these sessions belong to, rising."""
    return tuple(sorted({each.info.visit for each in sessions}))


def newest_visit(sessions: Sequence[Session]) -> list[Session]:
    """Give the sessions of the last visit that settled its frequencies.

    A run that stopped during its search did not, so it yields to an earlier visit.
    """
    visits = [select_visits(sessions, [number]) for number in visit_numbers(sessions)]
    settled = [
        visit
        for visit in visits
        if _shown(visit) and any(each.info.kept or not each.info.unfinished for each in visit)
    ]
    return (settled or visits or [[]])[-1]


def kept_frequencies(sessions: Sequence[Session]) -> tuple[float, ...]:
    """Give the frequencies that the newest visit kept, or with no search showed, rising."""
    visit = newest_visit(sessions)
    kept = {each for session in visit for each in session.info.kept or ()}
    return tuple(sorted(kept or _shown(visit)))


def calibrated_frequencies(sessions: Sequence[Session]) -> tuple[float, ...]:
    """Give the chosen frequencies that the newest visit showed together, rising."""
    chosen = [each for each in newest_visit(sessions) if each.info.kept]
    return tuple(sorted(_shown(chosen, CALIBRATION)))


def light_phases(sessions: Sequence[Session]) -> dict[float, float]:
    """Give each frequency's phase in its last calibration trial, or else in its last trial."""
    trials = sorted(_trials(sessions), key=lambda trial: trial.stage == CALIBRATION)
    return {trial.frequency: trial.phase for trial in trials if trial.frequency is not None}


def name_numbers(noun: str, numbers: Sequence[int]) -> str:
    """Write "session 2", "sessions 1, 3" or "sessions 1 to 5"."""
    unbroken = len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1
    listed = f"{numbers[0]} to {numbers[-1]}" if unbroken else ", ".join(map(str, numbers))
    return f"{noun}{'s' * (len(numbers) > 1)} {listed}"


def _trials(sessions: Iterable[Session]) -> list[Trial]:
    return [
        trial
        for session in sessions
        for trial in (*session.left_out, *(each.trial for each in session.stimuli))
    ]


def _shown(sessions: Iterable[Session], stage: str | None = None) -> set[float]:
    return {
        trial.frequency
        for trial in _trials(sessions)
        if trial.frequency is not None and stage in (None, trial.stage)
    }
