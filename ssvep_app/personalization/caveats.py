"""What a reader must know about the data behind a profile. No sentence names a flag."""

from collections.abc import Iterator, Sequence

from ssvep_app.personalization.candidates import kept_frequencies, name_numbers, select_visits
from ssvep_app.personalization.choice import list_hz
from ssvep_app.personalization.ranking import Ranked
from ssvep_app.personalization.settings import ScoreSettings
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.session import Session


def name_sessions(sessions: Sequence[Session]) -> str:
    """Write the numbers of some sessions for a message."""
    return name_numbers("session", [each.number for each in sessions])


def missing_trials(
    sessions: Sequence[Session], used: Sequence[Session], ranking: Sequence[Ranked]
) -> Iterator[str]:
    """Name the trials that a visit should have had, and that the `used` sessions lack."""
    ranked = sorted(each.frequency for each in ranking)
    if unranked := [each for each in kept_frequencies(sessions) if each not in ranked]:
        yield f"Not ranked: {list_hz(unranked)}, with no valid trial in {name_sessions(used)}."
    for session in used:
        due = kept_frequencies(select_visits(sessions, [session.info.visit]))
        present = {fragment.frequency for fragment in session.stimuli}
        if missing := [each for each in ranked if each in due and each not in present]:
            yield (
                f"Session {session.number} has no valid trial at {list_hz(missing)}; "
                "the other sessions give the rank there."
            )


def data_caveats(used: Sequence[Session], settings: ScoreSettings) -> Iterator[str]:
    """Say what was assumed, and where the data is less than the score asks for."""
    if assumed := [session for session in used if session.info.mains_assumed]:
        yield (
            f"The mains frequency was not given, so {assumed[0].info.mains:g} Hz is assumed. "
            "If that is wrong, import the recordings again with the right one."
        )
    published = settings.method == "published"
    if bare := [session for session in used if session.stimuli and not session.baselines]:
        yield f"There is no baseline in {name_sessions(bare)}, " + (
            "so K leaves those trials out. The robust score needs none."
            if published
            else "so the robust score ranks without one. A frequency on the alpha peak may "
            "score too high."
        )
    if published and (short := [each for each in used if each.baselines and _short(each)]):
        yield (
            f"Trials or baselines in {name_sessions(short)} are shorter than the "
            f"{short[0].info.filter.window:g} s window, so K uses shorter windows and is coarse. "
            "The robust score suits short trials better."
        )


def _short(session: Session) -> bool:
    baseline = max(each.data.shape[-1] for each in session.baselines)
    shortest = min([baseline, *(each.data.shape[-1] for each in session.stimuli)])
    return shortest < to_samples(session.info.filter.window, session.sfreq)
