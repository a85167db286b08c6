"""The fits behind one result, in order: the search, then the repeats and the baselines."""

from collections.abc import Generator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from pydantic import Field, PositiveInt

from ssvep_app.base.settings import Settings
from ssvep_app.base.storage import versions
from ssvep_app.decoders.registry import ModelSpec, find_model
from ssvep_app.training.dataset import Dataset
from ssvep_app.training.fit import FitOrder, digest_of
from ssvep_app.training.results import Candidate, Fit, Result, WindowRecord
from ssvep_app.training.windows import Preprocessing, choose_preprocessing, cut_windows

BASELINES = ("cca", "fbcca")
Stages = Generator[list[FitOrder], list[Fit], Result]
"""Yields fits that may run in any order and anywhere, is sent their outcomes, and returns."""


class FitOptions(Settings):
    """How long and how often a decoder is trained."""

    recipe: Literal["default", "published"] = "default"
    epochs: PositiveInt | None = None
    repeats: int = Field(default=4, ge=1, le=1000)
    seed: int = Field(default=0, ge=0, le=2**30)

    def seeds(self, spec: ModelSpec) -> range:
        """Give the repeats' seeds. A decoder with nothing random in it is fitted once."""
        return range(self.seed, self.seed + self.repeats) if spec.needs.seeded else range(1)


@dataclass(frozen=True, eq=False)
class TrainingJob:
    """One model on one participant's profile."""

    dataset: Dataset
    spec: ModelSpec
    options: FitOptions

    def count_fits(self) -> int:
        """Count the model's own fits. The baselines' are mostly shared with other jobs."""
        return len(self.spec.candidates()) + len(self.options.seeds(self.spec))

    def stages(self) -> Stages:
        """Ask for the fits, and make the result of them."""
        spec, search = self.spec, []
        seeds = self.options.seeds(spec)
        if candidates := spec.candidates():
            tried = yield [self._order(each, seeds[0], tested=False) for _, each in candidates]
            winner = best_on_validation(tried)
            spec = candidates[winner][1]
            search = [
                Candidate(
                    values=values,
                    validation_accuracy=fit.validation_accuracy,
                    validation_loss=fit.validation_loss,
                    chosen=place == winner,
                )
                for place, ((values, _), fit) in enumerate(zip(candidates, tried, strict=True))
            ]
        repeats = [self._order(spec, seed) for seed in seeds]
        shared = repeats[0].preprocessing
        baselines = [FitOrder(self.dataset, shared, find_model(name), 0) for name in BASELINES]
        fits = yield repeats + baselines
        return self._result(repeats, fits, search)

    def _order(self, spec: ModelSpec, seed: int, *, tested: bool = True) -> FitOrder:
        preprocessing = choose_preprocessing(self.dataset, spec.needs)
        return FitOrder(self.dataset, preprocessing, spec, seed, tested)

    def _result(self, repeats: list[FitOrder], fits: list[Fit], search: list[Candidate]) -> Result:
        dataset, options = self.dataset, self.options
        spec, preprocessing = repeats[0].spec, repeats[0].preprocessing
        task = preprocessing.task
        ranked_on_all = dataset.score is not None and dataset.options.rank_on == "all"
        labels = [ranked_on_all, dataset.split.within_session, dataset.simulated]
        how = [dataset.options.profile, dataset.score, labels, self.spec.table()]
        return Result(
            subject=dataset.subject,
            model=spec.name,
            profile=dataset.options.profile,
            frequencies=task.frequencies,
            idle=task.idle,
            ranks=dataset.ranks,
            coefficients=dataset.coefficients,
            score=dataset.score,
            ranked_on_all=ranked_on_all,
            simulated=dataset.simulated,
            recipe=options.recipe if spec.is_network else "default",
            epochs=options.epochs if spec.is_network else None,
            split=dataset.split_record(),
            windows=self._test_windows(preprocessing),
            fits=tuple(fits[: len(repeats)]),
            baselines=dict(zip(BASELINES, fits[len(repeats) :], strict=True)),
            search=tuple(search),
            channels=dataset.channels,
            sfreq=task.sfreq,
            mains=task.mains,
            filter=task.filter.model_dump(mode="json"),
            settings=spec.table(),
            seed=options.seed,
            inputs=dataset.digest,
            key=digest_of([order.key for order in repeats], how),
            versions=versions(),
            created=datetime.now(UTC).isoformat(timespec="microseconds"),
            warnings=dataset.warnings,
        )

    def _test_windows(self, preprocessing: Preprocessing) -> WindowRecord:
        plain = find_model(BASELINES[0]).build(preprocessing.task)
        windows = cut_windows(self.dataset.split.test, preprocessing, plain)
        return WindowRecord(
            length=preprocessing.task.filter.window,
            trials=windows.trials,
            starts=windows.starts.round(6).tolist(),
            labels=windows.labels.tolist(),
        )


def best_on_validation(fits: list[Fit]) -> int:
    """Give the place of the fit with the best validation accuracy; the lower loss breaks a tie."""
    merits = [(-fit.validation_accuracy, fit.validation_loss) for fit in fits]
    return merits.index(min(merits))
