"""The one set that ranks best over a study's other participants: what a lab would fix for all."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.personalization.choice import choose, list_hz
from ssvep_app.personalization.profile import Profile
from ssvep_app.personalization.store import rank_participant
from ssvep_app.recordings.study import Study, subject_label

ProfileCache = dict[tuple[str, str, str], Profile | str]
"""By participant, score and `rank_on`: the profile, or why there is none."""


@dataclass(frozen=True)
class CommonSet:
    """Frequencies that were chosen without the participant's own EEG, strongest first."""

    frequencies: tuple[float, ...]
    subjects: tuple[str, ...]
    """The participants who were ranked."""
    warnings: tuple[str, ...] = ()


def common_set(
    study: Study,
    subject: str,
    own: Profile,
    *,
    cache: ProfileCache | None = None,
    progress: Progress = no_progress,
) -> CommonSet:
    """Rank the others without their test sessions, and choose among the frequencies of `own`.

    `own` gives the size and the score too. One `cache` over many calls ranks each person once.
    """
    cache = {} if cache is None else cache
    people = [each for each in study.subjects() if each != subject_label(subject)]
    others, notes = {}, []
    for done, other in enumerate(people):
        progress("Ranking the other participants", done, len(people))
        key = (other, own.score, own.rank_on)
        if key not in cache:
            try:
                # The smallest size leaves a choice, so that the confusion is measured.
                cache[key] = rank_participant(
                    study, other, classes=2, rank_on=own.rank_on, score=own.score
                )
            except SsvepError as error:
                cache[key] = error.plain
        if isinstance(found := cache[key], str):
            notes.append(f"The common set leaves out participant {other}. {found}")
        elif not found.reliable:
            notes.append(f"The common set leaves out participant {other}: no reliable response.")
        elif found.simulated == own.simulated:
            others[other] = found
    if not others:
        kind = "simulated" if own.simulated else "real"
        said = " ".join(
            [
                f"The common set is ranked on the study's other {kind} participants, and there "
                "is none with a response.",
                *notes[:1],
                "Add a participant, or",
            ]
        )
        raise SsvepError(
            f"{said} name a set with --frequencies.", plain=f"{said} use the best set."
        )
    frequencies, warnings = choose_common(list(others.values()), own)
    return CommonSet(frequencies, tuple(others), (*notes, *warnings))


def choose_common(others: Sequence[Profile], own: Profile) -> tuple[tuple[float, ...], list[str]]:
    """Choose by the rule that chose each person's own set, from the means over `others`."""
    size, scores = len(own.best), mean_scores(others)
    recorded = {each.frequency for each in own.ranking}
    shared = {hz: value for hz, value in scores.items() if hz in recorded}
    if len(shared) < size:
        raise SsvepError(
            f"The other participants saw only {len(shared)} of this participant's frequencies, "
            f"and the common set needs {size}. Choose fewer classes, or record everyone with the "
            "same frequencies."
        )
    settings = others[0].settings
    chosen = choose(shared, size, 0, settings, _mean_confusion(others, list(shared))).best
    warnings = []
    if absent := [each for each in list(scores)[:size] if each not in recorded]:
        warnings.append(
            f"The common set cannot take {list_hz(absent)}, where the others respond best, as "
            "this participant's sessions do not repeat those. It is chosen among the frequencies "
            "that were kept for this participant, so it is partly personal."
        )
    return chosen, warnings


def mean_scores(profiles: Iterable[Profile]) -> dict[float, float]:
    """Give each frequency's mean score over people, strongest first.

    Each person's own level is taken off first, since not everyone saw every frequency.
    """
    relative, levels = defaultdict(list), []
    for profile in profiles:
        tried = profile.search or (*profile.ranking, *profile.search_only)
        # As in one person's ranking, the margin only breaks ties.
        values = {each.frequency: each.coefficient + 1e-7 * each.margin_db for each in tried}
        levels.append(np.mean(list(values.values())))
        for frequency, value in values.items():
            relative[frequency].append(value - levels[-1])
    means = {hz: float(np.mean(each) + np.mean(levels)) for hz, each in relative.items()}
    return dict(sorted(means.items(), key=lambda item: (-item[1], item[0])))


def _mean_confusion(profiles: Sequence[Profile], order: Sequence[float]) -> FloatArray | None:
    """Average the people's confusion, if every one of them has it for all these frequencies."""
    matrices = []
    for profile in profiles:
        ranked = [each.frequency for each in profile.ranking]
        if not profile.confusion or not set(order) <= set(ranked):
            return None
        places = [ranked.index(each) for each in order]
        matrices.append(np.array(profile.confusion)[np.ix_(places, places)])
    return np.mean(matrices, axis=0)
