"""Which trials train, which validate and which test. A trial is only ever on one side."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.session import Fragment, Session
from ssvep_app.training.options import SplitBy

Fragments = tuple[Fragment, ...]


@dataclass(frozen=True, eq=False)
class Split:
    """Baselines and trials on three sides, each in time order."""

    train: Fragments
    validation: Fragments
    test: Fragments
    within_session: bool = False

    @property
    def sides(self) -> dict[str, Fragments]:
        """The three sides by name."""
        return {"train": self.train, "validation": self.validation, "test": self.test}

    def map(self, change: Callable[[Fragment], Fragment | None]) -> "Split":
        """Put what `change` gives in each fragment's place; None drops it."""
        train, validation, test = (
            tuple(new for new in map(change, side) if new is not None)
            for side in self.sides.values()
        )
        return Split(train, validation, test, self.within_session)


def split_sessions(sessions: Sequence[Session], by: SplitBy = "sessions") -> Split:
    """Let the last session test and the one before validate, or do so with each class's trials."""
    if by == "trials":
        earlier, test = _hold_out([each for session in sessions for each in session.fragments])
        return Split(*_hold_out(earlier), test, within_session=True)
    if len(sessions) < 2:
        raise SsvepError(
            "Training needs two sessions or more, so that one that it never saw can test it, and "
            f"there is {'only one' if sessions else 'none'}. Record or import another, or pass "
            "--split trials for a within-session result, which flatters."
        )
    *others, last = sessions
    if len(others) == 1:
        return Split(*_hold_out(others[0].fragments), last.fragments)
    train = tuple(each for session in others[:-1] for each in session.fragments)
    return Split(train, others[-1].fragments, last.fragments)


def keep_classes(split: Split, classes: Collection[float | None]) -> tuple[Split, list[str]]:
    """Keep the trials of some frequencies (None is rest), and name the classes that a side lacks.

    A class that cannot be trained is refused; so is one that holding out trials left too short.
    """
    kept = split.map(lambda each: each if each.frequency in classes else None)
    sessions = {side: {each.session for each in part} for side, part in split.sides.items()}
    shared = bool(sessions["train"] & sessions["validation"]) or not sessions["validation"]
    warnings = []
    for frequency in classes:
        name = "rest (baseline)" if frequency is None else f"{frequency:g} Hz"
        counts = {
            side: sum(each.frequency == frequency for each in part)
            for side, part in kept.sides.items()
        }
        if not counts["train"] or (shared and not counts["validation"]):
            raise SsvepError(_too_few(name, counts, split.within_session, rest=frequency is None))
        lacking = (side for side, count in counts.items() if not count)
        warnings += [f"The {side} session has no sound trial of {name}." for side in lacking]
    for side, part in kept.sides.items():
        if not any(each.frequency is not None for each in part):
            raise SsvepError(
                f"The {side} session has no sound trial of the chosen frequencies. "
                "Finish it with `ssvep run --resume`, or pass --split trials."
            )
    return kept, warnings


def _hold_out(fragments: Sequence[Fragment]) -> tuple[Fragments, Fragments]:
    """Set apart the last quarter of each class: at least one trial, and never its only one."""
    held: set[Fragment] = set()
    for frequency in {each.frequency for each in fragments}:
        trials = [each for each in fragments if each.frequency == frequency]
        if len(trials) > 1:
            held.update(trials[-max(1, len(trials) // 4) :])
    return (
        tuple(each for each in fragments if each not in held),
        tuple(each for each in fragments if each in held),
    )


def _too_few(name: str, counts: dict[str, int], within_session: bool, *, rest: bool) -> str:
    other = "leave out --idle" if rest else "choose fewer --classes"
    if within_session:
        return (
            f"Splitting by trials needs three trials of a class or more, and {name} has "
            f"{sum(counts.values())}. Record or import more, or {other}."
        )
    return (
        f"Too few sessions: {name} has {counts['train']} trial(s) to train on and "
        f"{counts['validation']} to validate on, and needs one of each. With only two sessions, "
        f"the first must hold two trials of each class. Record or import another, or {other}."
    )
