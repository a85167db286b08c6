"""Which trials train, which validate and which test. A trial is only ever on one side."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from ssvep_app.base.errors import SsvepError
from ssvep_app.personalization.candidates import CALIBRATION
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


def require_split(sessions: Sequence[Session], by: SplitBy) -> None:
    """Refuse to split one session by sessions."""
    if by == "sessions" and len(sessions) < 2:
        said = (
            "Training needs two sessions or more, so that one that it never saw can test it, and "
            f"there is {'only one' if sessions else 'none'}. Record or import another, or"
        )
        caution = "for a within-session result, which overestimates accuracy."
        raise SsvepError(
            f"{said} pass --split trials {caution}", plain=f"{said} split by trials {caution}"
        )


def split_sessions(
    sessions: Sequence[Session], by: SplitBy = "sessions", frequencies: Collection[float] = ()
) -> Split:
    """Let the last session test and the one before validate, or do so with each class's trials.

    A session with none of `frequencies` does not validate. Neither does the only earlier session,
    or the only earlier calibration: most of that trains, and its last trials validate.
    """
    require_split(sessions, by)
    if by == "trials":
        earlier, test = _hold_out([each for session in sessions for each in session.fragments])
        return Split(*_hold_out(earlier), test, within_session=True)
    *others, last = sessions
    useful = [s for s in others if any(each.frequency in frequencies for each in s.fragments)]
    useful = useful or others
    calibrations = [s for s in useful if any(f.trial.stage == CALIBRATION for f in s.stimuli)]
    held = useful[-1].fragments
    if len(useful) == 1:
        held = _hold_out(held)[1]
    elif calibrations == useful[-1:]:
        held = _hold_out(held, lone=True)[1]
    validating = set(held)
    train = tuple(
        each for session in others for each in session.fragments if each not in validating
    )
    return Split(train, held, last.fragments)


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
            raise _too_few(name, counts, split.within_session, rest=frequency is None)
        lacking = (side for side, count in counts.items() if not count)
        warnings += [f"The {side} session has no valid trial of {name}." for side in lacking]
    for side, part in kept.sides.items():
        if not any(each.frequency is not None for each in part):
            said = f"The {side} session has no valid trial of the chosen frequencies."
            raise SsvepError(
                f"{said} Finish it with `ssvep run --resume`, choose the --visits that have them, "
                "or pass --split trials.",
                plain=f"{said} Resume the run to finish it, or split by trials.",
            )
    return kept, warnings


def _hold_out(fragments: Sequence[Fragment], *, lone: bool = False) -> tuple[Fragments, Fragments]:
    """Set apart the last quarter of each class: at least one trial, but a `lone` one on request."""
    held: set[Fragment] = set()
    for frequency in {each.frequency for each in fragments}:
        trials = [each for each in fragments if each.frequency == frequency]
        if len(trials) > 1 or lone:
            held.update(trials[-max(1, len(trials) // 4) :])
    return (
        tuple(each for each in fragments if each not in held),
        tuple(each for each in fragments if each in held),
    )


def _too_few(name: str, counts: dict[str, int], within_session: bool, *, rest: bool) -> SsvepError:
    if within_session:
        said = (
            f"Splitting by trials needs three trials of a class or more, and {name} has "
            f"{sum(counts.values())}. Record or import more"
        )
    else:
        said = (
            f"Too few sessions: {name} has {counts['train']} trial(s) to train on and "
            f"{counts['validation']} to validate on, and needs one of each. With only two "
            "sessions, the first must hold two trials of each class. Record or import another"
        )
    other = "leave out --idle" if rest else "choose other --frequencies"
    return SsvepError(f"{said}, or {other}.", plain=f"{said}.")
