"""What a run gives back: the frequencies of a recording, or the decisions of a model in use."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.decoders.metrics import information_transfer_rate
from ssvep_app.experiment.operator.status import FrequencyScore

_NOTABLE_SHIFT = 0.005  # seconds


@dataclass(frozen=True)
class RunResult:
    """How a recording ended.

    Attributes
    ----------
    finished : bool
        Every session of the protocol is recorded.
    message : str
        How it ended, and how to go on.
    study : Path
        The study's folder.
    subject : str
        The participant's ID.
    simulated : bool
        The participant is simulated.
    seed : int
        The seed of the trials' order.
    sessions : tuple of int
        The participant's sessions that the study holds, from all visits.
    trials, left_out : int
        The visit's valid trials, and those that were faulty, interrupted or skipped.
    best, worst : tuple of float
        The sets that `ssvep profile` names by default, in Hz, strongest first.
    ranking : tuple of FrequencyScore
        The live ranking, over all sessions of this visit. It includes the test session.
    warnings : tuple of str
        The run's alerts, and doubts about the ranking.
    visit : int
        The visit, from 1.
    headline : str
        The result in a sentence or two.
    profile_ranking : tuple of FrequencyScore
        The ranking behind `best`: that of `ssvep profile`, without the test session.
    model_path : Path or None
        The model that the protocol trained, if it did.
    accuracy : float or None
        That model's share of right test windows, from 0 to 1.
    """

    finished: bool
    message: str
    study: Path
    subject: str
    simulated: bool
    seed: int
    sessions: tuple[int, ...]
    trials: int
    left_out: int
    best: tuple[float, ...]
    worst: tuple[float, ...]
    ranking: tuple[FrequencyScore, ...]
    warnings: tuple[str, ...]
    visit: int = 1
    headline: str = ""
    profile_ranking: tuple[FrequencyScore, ...] = ()
    model_path: Path | None = None
    accuracy: float | None = None


@dataclass(frozen=True)
class Outcome:
    """One showing of a feedback trial.

    Attributes
    ----------
    trial : int
        Its place in the order, from 1.
    target : float or None
        The cued frequency in Hz, or None in an idle trial.
    seconds : float
        The length of the flicker, which in a cued trial ends at the decision.
    decoded : tuple of float
        The decisions, in Hz. A cued trial has one at most.
    confidences : tuple of float
        The decoder's probability of each, from 0 to 1.
    fault : str or None
        Why it is left out of the figures, if it is.
    """

    trial: int
    target: float | None
    seconds: float
    decoded: tuple[float, ...]
    confidences: tuple[float, ...]
    fault: str | None = None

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
    """How well the user was in control. A figure with no trial behind it is None.

    Attributes
    ----------
    cued, right, wrong, undecided : int
        The valid cued trials, and what came of them.
    left_out : int
        The trials that were faulty, interrupted or skipped.
    accuracy : float or None
        Right over cued, from 0 to 1: a trial with no decision counts against it.
    seconds_to_decide : float or None
        The median length of the flicker, over the trials with a decision.
    bits_per_minute : float or None
        Wolpaw's rate at that accuracy, for whole trials with their cue, feedback and rest.
    rest_seconds : float
        The flicker of the valid idle trials.
    false_commands : int
        The decisions in those.
    false_commands_per_minute : float or None
        The same as a rate.
    """

    cued: int
    right: int
    wrong: int
    undecided: int
    left_out: int
    accuracy: float | None
    seconds_to_decide: float | None
    bits_per_minute: float | None
    rest_seconds: float
    false_commands: int
    false_commands_per_minute: float | None

    def lines(self) -> list[str]:
        """Put the figures into words.

        Returns
        -------
        list of str
            A sentence for each figure that is not None.
        """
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
    """How a feedback run went.

    Attributes
    ----------
    finished : bool
        Every trial was shown.
    message : str
        How it ended.
    subject : str
        The participant's ID.
    simulated : bool
        The participant is simulated.
    seed : int
        The seed of the run.
    model_path : Path
        The model that decoded.
    frequencies : tuple of float
        The model's frequencies, in Hz.
    threshold : float
        The standard deviations above rest that a self-paced decision needed.
    figures : Figures
        Accuracy, speed and false commands.
    trials : tuple of Outcome
        Each showing of a trial, in time order.
    path : Path
        The folder with the recording and feedback.json.
    warnings : tuple of str
        The run's alerts.
    phase_shift : float or None
        Seconds by which the response came later than in training, if the model uses phase.
    """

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
    phase_shift: float | None = None


@dataclass(frozen=True)
class FreeSelection:
    """A light that the user chose in free use.

    Attributes
    ----------
    time : float
        Seconds from the start of the first burst.
    frequency : float
        Hz.
    label : str
        The user's name for the light.
    seconds : float
        From the onset of its burst to the selection.
    confidence : float
        The decoder's probability of this light, from 0 to 1.
    """

    time: float
    frequency: float
    label: str
    seconds: float
    confidence: float

    def __str__(self) -> str:
        return f"{self.label} ({self.frequency:g} Hz), after {self.seconds:.1f} s"


@dataclass(frozen=True)
class FreeResult:
    """What was selected in free use.

    Attributes
    ----------
    finished : bool
        It ran to its end, or was stopped after its first burst.
    message : str
        How it ended.
    subject : str
        The participant's ID.
    simulated : bool
        The participant is simulated.
    seed : int
        The seed of the run.
    model_path : Path
        The model that decoded.
    frequencies : tuple of float
        The model's frequencies, in Hz.
    threshold : float
        The standard deviations above rest that a self-paced decision needed.
    labels : tuple of str
        The name of each frequency.
    bursts : int
        How many bursts of flicker were shown.
    selections : tuple of FreeSelection
        In time order.
    path : Path
        The folder with the recording and feedback.json.
    warnings : tuple of str
        The run's alerts.
    phase_shift : float or None
        Seconds by which the response came later than in training, if the model uses phase.
    """

    finished: bool
    message: str
    subject: str
    simulated: bool
    seed: int
    model_path: Path
    frequencies: tuple[float, ...]
    threshold: float
    labels: tuple[str, ...]
    bursts: int
    selections: tuple[FreeSelection, ...]
    path: Path
    warnings: tuple[str, ...]
    phase_shift: float | None = None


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


def feedback_lines(result: FeedbackResult) -> list[str]:
    """Put a run's figures into sentences, with its phase shift if that is of any size."""
    shift = result.phase_shift or 0.0
    when = f"{1000 * abs(shift):.0f} ms {'later' if shift > 0 else 'earlier'}"
    said = [f"The response came {when} than in training."] if abs(shift) >= _NOTABLE_SHIFT else []
    return [*result.figures.lines(), *said]
