"""What the first session shows next, and which frequencies are kept after it.

Both follow from the seed, the rounds so far and their scores alone, so a run can be resumed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings
from ssvep_app.experiment.recording.adaptive_search import estimate_curve, open_frequencies
from ssvep_app.personalization.choice import FrequencySets, choose
from ssvep_app.personalization.ranking import rank_trials
from ssvep_app.personalization.scoring import TrialScore
from ssvep_app.personalization.settings import ScoreSettings

Hertz = Annotated[float, Field(ge=1, le=200)]

_ROUND = 4  # trials of the adaptive strategy between one look at the scores and the next


class SelectionSettings(Settings):
    """How a protocol searches for frequencies. The defaults are the published method."""

    strategy: Literal["published", "adaptive", "none"] = Field(
        default="published",
        description="Refine the search at its ends, spend trials on open choices, or do not search",
    )
    low: Hertz = Field(default=7.0, description="The search's lowest frequency, Hz")
    high: Hertz = Field(default=26.0, description="The search's highest frequency, Hz")
    step: float = Field(default=1.0, ge=0.1, description="Between the search's frequencies, Hz")
    frequencies: tuple[Hertz, ...] | None = Field(
        default=None, description="The search's frequencies, in place of low, high and step"
    )
    phases: tuple[float, ...] | None = Field(
        default=None, description="Radians, one for each of frequencies, where there is no search"
    )
    refine: int = Field(
        default=3, ge=0, description="How many of the strongest, and of the weakest, are refined"
    )
    refine_step: float = Field(
        default=0.5, ge=0.05, description="From a refined frequency to its neighbours, Hz"
    )
    extra_trials: int = Field(
        default=12, ge=0, le=1000, description="The most adaptive trials after the search"
    )
    keep_best: int = Field(default=6, ge=1, description="Strongest frequencies that are kept")
    keep_worst: int = Field(default=6, ge=0, description="Weakest frequencies that are kept")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g})")
        if self.frequencies is not None and not 0 < len(self.frequencies) == len(self.grid()):
            raise ValueError("frequencies needs one value or more, each once")
        if self.phases is not None and len(self.phases) != len(self.frequencies or ()):
            raise ValueError("phases needs one value for each of frequencies")
        if self.strategy == "adaptive" and self.keep_worst:
            raise ValueError("the adaptive strategy drops weak frequencies: set keep_worst = 0")
        return self

    def grid(self) -> tuple[float, ...]:
        """Give the frequencies of the search, rising."""
        if self.frequencies is not None:
            return tuple(sorted(set(self.frequencies)))
        count = int((self.high - self.low) / self.step + 1e-9) + 1
        return tuple(round(self.low + index * self.step, 6) for index in range(count))

    def neighbours(self, frequencies: Sequence[float]) -> tuple[float, ...]:
        """Give what refinement tries beside these: inside the range, and not in the search."""
        grid = self.grid()
        beside = {
            round(each + side * self.refine_step, 6) for each in frequencies for side in (-1, 1)
        }
        return tuple(sorted(each for each in beside - set(grid) if grid[0] < each < grid[-1]))

    def candidates(self) -> tuple[float, ...]:
        """Give every frequency that may be shown, rising."""
        refines = self.refine and self.strategy == "published"
        return tuple(sorted(self.grid() + (self.neighbours(self.grid()) if refines else ())))

    def most_trials(self) -> int:
        """Give the greatest number of trials that the first session can have."""
        searched = len(self.grid())
        if self.strategy == "adaptive":
            return searched + self.extra_trials
        if self.strategy == "none":
            return searched
        refined = self.refine * (2 if self.keep_worst else 1)
        return min(searched + 2 * refined, len(self.candidates()))

    @property
    def n_kept(self) -> int:
        """The greatest number of frequencies that are kept."""
        shown = min(self.most_trials(), len(self.candidates()))
        return shown if self.strategy == "none" else min(self.keep_best + self.keep_worst, shown)


@dataclass(frozen=True)
class Round:
    """Trials to show in this order. `stage` names the part of the protocol, such as "search"."""

    stage: str
    frequencies: tuple[float, ...]


class Selector:
    """Plans the search. A trial that was skipped or faulty simply has no score."""

    def __init__(
        self, settings: SelectionSettings, seed: int, score: ScoreSettings | None = None
    ) -> None:
        self.settings, self.seed, self.score = settings, seed, score or ScoreSettings()
        if settings.strategy == "adaptive" and self.score.method != "robust":
            raise SsvepError(
                "The adaptive strategy needs a score that does not saturate. "
                'Set method = "robust" under [score] in the protocol.'
            )

    def next_round(self, rounds: Sequence[Round], scores: Sequence[TrialScore]) -> Round | None:
        """Give the round that follows the finished `rounds`, or None when the search is over."""
        if not rounds:
            stage, frequencies = "search", self.settings.grid()
        elif self.settings.strategy == "adaptive":
            stage, frequencies = "adaptive", self._still_open(rounds, scores)
        else:
            stage, frequencies = "refinement", self._refined(scores) if len(rounds) == 1 else ()
        order = np.random.default_rng([self.seed, 1, len(rounds)]).permutation(len(frequencies))
        return Round(stage, tuple(frequencies[each] for each in order)) if frequencies else None

    def keep(self, scores: Sequence[TrialScore]) -> FrequencySets:
        """Choose the frequencies of the later sessions from the first session's scores."""
        if not scores:
            raise SsvepError(
                "The search has no valid trial, so no frequency can be chosen. "
                "Check the electrodes and the stream with a set-up check, then start a new visit."
            )
        if self.settings.strategy == "adaptive":
            values = estimate_curve(scores, sorted({each.frequency for each in scores})).scores()
        else:
            values = {each.frequency: each.coefficient for each in rank_trials(scores)}
        return choose(values, self.settings.keep_best, self.settings.keep_worst, self.score)

    def _refined(self, scores: Sequence[TrialScore]) -> tuple[float, ...]:
        order = [each.frequency for each in rank_trials(scores)]
        count = self.settings.refine
        weakest = order[::-1][:count] if self.settings.keep_worst else []
        return self.settings.neighbours(order[:count] + weakest)

    def _still_open(
        self, rounds: Sequence[Round], scores: Sequence[TrialScore]
    ) -> tuple[float, ...]:
        left = self.settings.most_trials() - sum(len(each.frequencies) for each in rounds)
        if left <= 0 or not scores:
            return ()
        curve = estimate_curve(scores, self.settings.grid())
        return open_frequencies(curve, self.settings.keep_best, min(left, _ROUND), self.score)
