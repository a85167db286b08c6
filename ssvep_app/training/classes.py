"""Which frequencies become the classes: a profile, all of them, or those that the user names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.personalization.choice import list_hz
from ssvep_app.personalization.common import CommonSet
from ssvep_app.personalization.profile import Profile, kept_frequencies, rank_sessions
from ssvep_app.recordings.session import Session
from ssvep_app.training.options import DataOptions
from ssvep_app.training.splits import split_sessions

CommonChoice = Callable[[Profile], CommonSet]
"""Gives the common set of the size and the score of a participant's own profile."""

_NEAR = 0.01  # Hz: 6.67 names 6.667


@dataclass(frozen=True)
class ClassChoice:
    """The frequencies, rising, and the ranking that they come from."""

    frequencies: tuple[float, ...]
    ranking: Profile | None = None
    warnings: tuple[str, ...] = ()

    @property
    def ranks(self) -> tuple[int, ...]:
        """Each frequency's place in the participant's own ranking, from 1."""
        order = [each.frequency for each in self.ranking.ranking] if self.ranking else []
        return tuple(order.index(each) + 1 for each in self.frequencies if order)

    @property
    def coefficients(self) -> tuple[float, ...]:
        """Each frequency's score in that ranking."""
        ranked = self.ranking.ranking if self.ranking else ()
        return tuple(ranked[rank - 1].coefficient for rank in self.ranks)


def choose_classes(
    sessions: Sequence[Session],
    options: DataOptions,
    common: CommonChoice | None,
    progress: Progress,
) -> ClassChoice:
    """Choose the frequencies. Unless the options say so, no test trial bears on that."""
    ranking, warnings = None, list[str]()
    if options.frequencies:
        chosen = _named(sessions, options.frequencies)
    elif options.set_name == "all":
        chosen = _all(sessions, options.classes)
    else:
        ranking = _rank(sessions, options, progress)
        chosen = ranking.worst if options.set_name == "worst" else ranking.best
        warnings += ranking.warnings
        if options.set_name == "common":
            if common is None:
                raise SsvepError("The common set is ranked on the other participants of a study.")
            shared = common(ranking)
            chosen, warnings = shared.frequencies, [*warnings, *shared.warnings]
        if not chosen:
            said = "The protocol kept only the best frequencies, so there is no worst profile."
            raise SsvepError(f"{said} Use --profile best.", plain=f"{said} Use the best one.")
    if len(chosen) + options.idle < 2 or not chosen:
        said = f"A decoder needs two classes or more, and there is {len(chosen) or 'no'} frequency."
        advice = "Name more" if options.frequencies else "Check the event map"
        raise SsvepError(
            f"{said} {advice}, or pass --idle to tell one frequency from rest.",
            plain=f"{said} {advice}.",
        )
    return ClassChoice(tuple(sorted(map(float, chosen))), ranking, tuple(warnings))


def _rank(sessions: Sequence[Session], options: DataOptions, progress: Progress) -> Profile:
    held_out = None
    if options.split == "trials":
        held_out = [each for each in split_sessions(sessions, "trials").test if each.frequency]
    return rank_sessions(
        sessions,
        classes=options.classes,
        rank_on=options.rank_on,
        score=options.score,
        held_out=held_out,
        progress=progress,
    )


def _all(sessions: Sequence[Session], size: int | None) -> tuple[float, ...]:
    kept = kept_frequencies(sessions)
    if size not in (None, len(kept)):
        said = f'The profile "all" takes all {len(kept)} frequencies, not {size}.'
        raise SsvepError(
            f"{said} Leave out --classes, or use --profile best.",
            plain=f"{said} Use the best profile for that.",
        )
    return kept


def _named(sessions: Sequence[Session], wanted: Sequence[float]) -> tuple[float, ...]:
    shown = sorted({each.frequency for s in sessions for each in s.fragments if each.frequency})
    found = set()
    for frequency in wanted:
        nearest = min(shown, key=lambda each: abs(each - frequency), default=0.0)
        if abs(nearest - frequency) >= _NEAR:
            raise SsvepError(
                f"There is no valid trial at {frequency:g} Hz. "
                f"Choose from those that there are: {list_hz(shown) if shown else 'none'}."
            )
        found.add(nearest)
    return tuple(found)
