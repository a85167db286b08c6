"""What a run gives back: the ranking of a recording, or the trials and figures of feedback."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.decoders.metrics import information_transfer_rate
from ssvep_app.experiment.operator.status import FrequencyScore


@dataclass(frozen=True)
class RunResult:
    """How a run ended. `ranking` is the live one, over all its sessions."""

    finished: bool
    message: str
    study: Path
    subject: str
    simulated: bool
    seed: int
    sessions: tuple[int, ...]
    """Those that the study now holds."""
    trials: int
    left_out: int
    best: tuple[float, ...]
    worst: tuple[float, ...]
    ranking: tuple[FrequencyScore, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Outcome:
    """One showing of a trial. `target` is the cued frequency, or None where the user rested."""

    trial: int
    target: float | None
    seconds: float
    """Of flicker, which in a cued trial ends at the decision."""
    decoded: tuple[float, ...]
    """A cued trial has one at most."""
    confidences: tuple[float, ...]
    fault: str | None = None
    """Why it is left out of the figures, if it is."""

    def __str__(self) -> str:
        if self.target is None:
            count = len(self.decoded)
            came = f"rest, {count} false command{'s' * (count != 1)} in {self.seconds:.0f} s"
        elif self.decoded:
            verdict = (
                "right" if self.decoded[0] == self.target else f"{self.decoded[0]:g} Hz, wrong"
            )
            came = f"{self.target:g} Hz cued, decoded {verdict} in {self.seconds:.1f} s"
        else:
            came = f"{self.target:g} Hz cued, no decision"
        return f"Trial {self.trial}: {came}" + (f" (left out: {self.fault})" if self.fault else "")


@dataclass(frozen=True)
class Figures:
    """How well the user was in control. A figure with no trial behind it is None."""

    cued: int
    right: int
    wrong: int
    undecided: int
    left_out: int
    accuracy: float | None
    """Right over cued: a trial with no decision counts against it."""
    seconds_to_decide: float | None
    """The median from the flicker's onset to its end, over the trials with a decision."""
    bits_per_minute: float | None
    """Wolpaw's rate at that accuracy, for whole trials with their cue, feedback and rest."""
    rest_seconds: float
    false_commands: int
    false_commands_per_minute: float | None

    def lines(self) -> list[str]:
        """Put each figure that there is into a sentence."""
        lines = []
        if self.accuracy is not None:
            lines.append(
                f"Accuracy {self.accuracy:.0%}: of {self.cued} cued trials, {self.right} right, "
                f"{self.wrong} wrong and {self.undecided} undecided."
            )
        if self.seconds_to_decide is not None:
            lines.append(f"Time to decide {self.seconds_to_decide:.1f} s (median).")
        if self.bits_per_minute is not None:
            lines.append(f"{self.bits_per_minute:.1f} bits a minute, pauses included.")
        if self.false_commands_per_minute is not None:
            lines.append(
                f"{self.false_commands_per_minute:.1f} false commands a minute "
                f"({self.false_commands} in {self.rest_seconds:.0f} s of rest)."
            )
        if self.left_out:
            lines.append(f"Left out: {self.left_out} faulty, interrupted or skipped.")
        return lines


@dataclass(frozen=True)
class FeedbackResult:
    """How a feedback run went. It is stored in the folder `path`."""

    finished: bool
    message: str
    subject: str
    simulated: bool
    seed: int
    model_path: Path
    frequencies: tuple[float, ...]
    threshold: float
    figures: Figures
    trials: tuple[Outcome, ...]
    path: Path
    warnings: tuple[str, ...]


def add_up(outcomes: Sequence[Outcome], n_frequencies: int, pauses: float) -> Figures:
    """Give the figures of the valid trials. `pauses` are a trial's seconds without flicker."""
    valid = [each for each in outcomes if each.fault is None]
    cued = [each for each in valid if each.target is not None]
    idle = [each for each in valid if each.target is None]
    decided = [each for each in cued if each.decoded]
    right = sum(each.decoded[0] == each.target for each in decided)
    rest, false = sum(each.seconds for each in idle), sum(len(each.decoded) for each in idle)
    rate = None
    if cued:
        pace = statistics.fmean(each.seconds for each in cued) + pauses
        rate = information_transfer_rate(right / len(cued), n_frequencies, pace)
    return Figures(
        cued=len(cued),
        right=right,
        wrong=len(decided) - right,
        undecided=len(cued) - len(decided),
        left_out=len(outcomes) - len(valid),
        accuracy=right / len(cued) if cued else None,
        seconds_to_decide=statistics.median(e.seconds for e in decided) if decided else None,
        bits_per_minute=rate,
        rest_seconds=rest,
        false_commands=false,
        false_commands_per_minute=60 * false / rest if rest else None,
    )
