"""Results pooled over people, each person counting once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ssvep_app.training.results.configuration import configuration_of, decoder_names
from ssvep_app.training.results.intervals import Interval
from ssvep_app.training.results.result import Result, latest
from ssvep_app.training.results.statistics import SHARES, Spread, diagonal_by_rank, paired_p_value

_PROFILES = ("best", "common", "worst", "all", "chosen")


@dataclass(frozen=True)
class Cohort:
    """The results that share one configuration: one for each person."""

    results: tuple[Result, ...]
    name: str = ""
    """The decoder, with what sets it apart from its namesakes."""

    @property
    def example(self) -> Result:
        """Any one of them, for what they share."""
        return self.results[0]

    def spread(self, figure: Callable[[Result], float], bounds: Interval = SHARES) -> Spread:
        """Summarise a figure that lies within `bounds` over the people."""
        return Spread.of([figure(result) for result in self.results], bounds)

    def diagonal(self) -> list[float]:
        """Give the mean confusion diagonal by rank, strongest frequency first."""
        shares = np.ma.masked_invalid([diagonal_by_rank(result) for result in self.results])
        return list(shares.mean(axis=0).filled(np.nan).tolist())


@dataclass(frozen=True)
class Contrast:
    """The best profile against another, on the same people, sessions and channels."""

    best: Cohort
    other: Cohort

    @property
    def differences(self) -> list[float]:
        """Each person's accuracy on the best profile, less that on the other."""
        pairs = zip(self.best.results, self.other.results, strict=True)
        return [best.accuracy - other.accuracy for best, other in pairs]

    @property
    def gain(self) -> Spread:
        """The differences over the people."""
        return Spread.of_gains(self.differences)

    @property
    def p_value(self) -> float | None:
        """The paired test's p, or None for one person."""
        return paired_p_value(self.differences)


@dataclass(frozen=True)
class ProfileComparison:
    """The profiles of one configuration side by side, for the people who have them all."""

    best: Cohort
    common: Cohort | None
    worst: Cohort | None

    @property
    def contrasts(self) -> list[Contrast]:
        """The best profile against each of the others."""
        return [Contrast(self.best, other) for other in (self.common, self.worst) if other]


def pool(results: Iterable[Result], names: Mapping[Any, str] | None = None) -> list[Cohort]:
    """Group each person's newest complete results by configuration.

    Give current results only. `names` come from `decoder_names`, where more results are shown.
    """
    complete = latest(result for result in results if not result.incomplete)
    names = names or decoder_names(complete)
    groups = defaultdict(list)
    for result in sorted(complete, key=lambda each: each.subject):
        groups[result.configuration].append(result)
    return sorted((Cohort(tuple(each), names[key]) for key, each in groups.items()), key=_order)


def contrasts(cohorts: Sequence[Cohort], against: str = "worst") -> list[Contrast]:
    """Pair the cohorts that differ in their profile alone: best, and `against`."""
    pairs = (
        _matched(each["best"], each[against]) for each in _siblings(cohorts) if against in each
    )
    return [Contrast(*pair) for pair in pairs if pair[0].results]


def compare_profiles(cohorts: Sequence[Cohort]) -> list[ProfileComparison]:
    """Put best, common and worst side by side, wherever best has one of the others."""
    found = []
    for group in (each for each in _siblings(cohorts) if len(each) > 1):
        same = dict(zip(group, _matched(*group.values()), strict=True))
        if same["best"].results:
            found.append(ProfileComparison(same["best"], same.get("common"), same.get("worst")))
    return found


def _siblings(cohorts: Sequence[Cohort]) -> list[dict[str, Cohort]]:
    groups: dict[Any, dict[str, Cohort]] = defaultdict(dict)
    for cohort in (each for each in cohorts if each.example.score is not None):
        own = configuration_of(cohort.example)
        groups[own._replace(profile="")][own.profile] = cohort
    return [group for group in groups.values() if "best" in group]


def _matched(*cohorts: Cohort) -> list[Cohort]:
    """Keep the people who were tested on the same data in all of these."""
    shared = set.intersection(*(set(map(_data, each.results)) for each in cohorts))
    return [
        replace(each, results=tuple(result for result in each.results if _data(result) in shared))
        for each in cohorts
    ]


def _data(result: Result) -> tuple[object, ...]:
    return result.subject, result.channels, tuple(result.split.sessions["test"])


def _order(cohort: Cohort) -> tuple[object, ...]:
    first = cohort.example
    condition = (first.labels, first.idle, cohort.name, first.n_classes)
    return (*condition, _PROFILES.index(first.profile))
