"""Results pooled over people, each person counting once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ssvep_app.training.results import Result, latest
from ssvep_app.training.statistics import Spread, diagonal_by_rank, paired_p_value

_PROFILES = ("best", "worst", "all")


@dataclass(frozen=True)
class Cohort:
    """The results that share one configuration: one for each person."""

    results: tuple[Result, ...]

    @property
    def example(self) -> Result:
        """Any one of them, for what they share."""
        return self.results[0]

    def spread(self, figure: Callable[[Result], float]) -> Spread:
        """Summarise a figure over the people."""
        return Spread.of([figure(result) for result in self.results])

    def diagonal(self) -> list[float]:
        """Give the mean confusion diagonal by rank, strongest frequency first."""
        shares = np.ma.masked_invalid([diagonal_by_rank(result) for result in self.results])
        return list(shares.mean(axis=0).filled(np.nan).tolist())


@dataclass(frozen=True)
class Contrast:
    """The best profile against the worst, for the people who have both."""

    best: Cohort
    worst: Cohort

    @property
    def differences(self) -> list[float]:
        """Each person's accuracy on the best profile, less that on the worst."""
        pairs = zip(self.best.results, self.worst.results, strict=True)
        return [best.accuracy - worst.accuracy for best, worst in pairs]

    @property
    def gain(self) -> Spread:
        """The differences over the people."""
        return Spread.of(self.differences)

    @property
    def p_value(self) -> float | None:
        """The paired test's p, or None for one person."""
        return paired_p_value(self.differences)


def pool(results: Iterable[Result]) -> list[Cohort]:
    """Group each person's newest results by configuration. Simulated ones stay apart."""
    groups = defaultdict(list)
    for result in sorted(latest(results), key=_order):
        groups[result.configuration].append(result)
    return [Cohort(tuple(group)) for group in groups.values()]


def contrasts(cohorts: Sequence[Cohort]) -> list[Contrast]:
    """Pair the cohorts that differ in their profile alone."""
    by_configuration = {cohort.example.configuration: cohort for cohort in cohorts}
    found = []
    for best in (cohort for cohort in cohorts if cohort.example.profile == "best"):
        opposite = best.example.model_copy(update={"profile": "worst"}).configuration
        if worst := by_configuration.get(opposite):
            both = {r.subject for r in best.results} & {r.subject for r in worst.results}
            if both:
                found.append(Contrast(_only(best, both), _only(worst, both)))
    return found


def _only(cohort: Cohort, subjects: set[str]) -> Cohort:
    return Cohort(tuple(result for result in cohort.results if result.subject in subjects))


def _order(result: Result) -> tuple[object, ...]:
    condition = (result.labels, result.idle, result.model, result.recipe, result.n_classes)
    return (*condition, _PROFILES.index(result.profile), result.subject)
