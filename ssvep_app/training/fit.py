"""One fit, which needs no disk and can run on any machine, and the fits behind one result."""

import math
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, cached_property

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.storage import versions
from ssvep_app.decoders import metrics
from ssvep_app.decoders.base import Decoder
from ssvep_app.decoders.registry import ModelSpec, find_model
from ssvep_app.training.dataset import Dataset
from ssvep_app.training.options import FitOptions
from ssvep_app.training.results.predictions import Prediction, WindowRecord
from ssvep_app.training.results.result import Candidate, Fit, Result
from ssvep_app.training.results.sources import digest_of as digest_of
from ssvep_app.training.windows import (
    Preprocessing,
    Windows,
    choose_preprocessing,
    cut_windows,
    fit_decoder,
    refit_decoder,
)

BASELINES = ("cca", "fbcca")
_DECIMALS = 6
_versions = cache(versions)


@dataclass(frozen=True, eq=False)
class FitOrder:
    """All that a fit depends on. One that is not `tested` stops at the validation data."""

    dataset: Dataset
    preprocessing: Preprocessing
    spec: ModelSpec
    seed: int
    tested: bool = True

    @cached_property
    def key(self) -> str:
        """A digest that is equal where the outcome is."""
        task = self.preprocessing.task
        return digest_of(
            _versions(),
            [self.dataset.subject, self.dataset.digest],
            [self.preprocessing.sfreq, self.preprocessing.onset_delay],
            [task.frequencies, task.sfreq, task.mains, task.idle],
            task.filter.model_dump(mode="json"),
            self.spec.table(),
            [self.seed, self.tested],
        )


def run_fit(order: FitOrder, progress: Progress = no_progress) -> tuple[Decoder, Fit]:
    """Train a decoder. The test trials are cut only once it is final."""
    started = time.perf_counter()
    split, preprocessing, needs = order.dataset.split, order.preprocessing, order.spec.needs
    decoder = order.spec.build(preprocessing.task, order.seed)

    fit_decoder(decoder, order.dataset, preprocessing, needs, progress)
    validation = cut_windows(split.validation, preprocessing, decoder)
    checked = _probabilities(decoder, validation, order.spec.name)

    answers = Prediction(probabilities=(), predicted=())
    if order.tested:
        refit_decoder(decoder, order.dataset, preprocessing, needs)
        test = cut_windows(split.test, preprocessing, decoder)
        answers = predict_windows(decoder, test, order.spec.name)

    history = getattr(decoder, "history_", {})
    return decoder, Fit(
        seed=order.seed,
        probabilities=answers.probabilities,
        predicted=answers.predicted,
        validation_accuracy=float(np.mean(checked.argmax(axis=1) == validation.labels)),
        validation_loss=metrics.cross_entropy(validation.labels, checked),
        history={name: tuple(map(_finite, curve)) for name, curve in history.items()},
        choices=getattr(decoder, "choices_", {}),
        seconds=time.perf_counter() - started,
    )


def predict_windows(decoder: Decoder, windows: Windows, name: str) -> Prediction:
    """Give the answers of the decoder `name`, as they are stored."""
    probabilities = _probabilities(decoder, windows, name)
    return Prediction(
        probabilities=tuple(map(tuple, probabilities.round(_DECIMALS).tolist())),
        predicted=probabilities.argmax(axis=1).tolist(),
    )


def window_record(windows: Windows, length: float) -> WindowRecord:
    """Name the test windows, as they are stored."""
    return WindowRecord(
        length=length,
        trials=windows.trials,
        starts=windows.starts.round(_DECIMALS).tolist(),
        labels=windows.labels.tolist(),
    )


def _probabilities(decoder: Decoder, windows: Windows, name: str) -> FloatArray:
    probabilities = np.asarray(windows.probabilities(decoder), dtype=float)
    if not np.isfinite(probabilities).all():
        raise SsvepError(
            f"Training {name} diverged: its outputs are not numbers. "
            "Look for flat or saturated channels, or lower the learning rate in its file."
        )
    return probabilities


def _finite(value: float) -> float | None:
    return round(float(value), _DECIMALS) if math.isfinite(value) else None


@dataclass(frozen=True, eq=False)
class TrainingJob:
    """One model on one participant's profile. A phase's fits may run in any order, anywhere."""

    dataset: Dataset
    spec: ModelSpec
    options: FitOptions
    model_file: str | None = None
    """What `spec` was read from."""

    @property
    def seeds(self) -> range:
        """The repeats' seeds. A decoder with nothing random in it is fitted once."""
        first, count = self.options.seed, self.options.repeats
        return range(first, first + count) if self.spec.needs.seeded else range(1)

    def search_orders(self) -> list[FitOrder]:
        """Give the first phase: a fit for each candidate of the model's search, if it has one."""
        return [
            self._order(each, self.seeds[0], tested=False) for _, each in self.spec.candidates()
        ]

    def final_orders(self, searched: list[Fit]) -> list[FitOrder]:
        """Give the second phase: the repeats of the search's winner, then the baselines."""
        spec = self.spec.candidates()[best_on_validation(searched)][1] if searched else self.spec
        repeats = [self._order(spec, seed) for seed in self.seeds]
        shared = repeats[0].preprocessing
        return repeats + [FitOrder(self.dataset, shared, find_model(name), 0) for name in BASELINES]

    def _order(self, spec: ModelSpec, seed: int, *, tested: bool = True) -> FitOrder:
        preprocessing = choose_preprocessing(self.dataset, spec.needs)
        return FitOrder(self.dataset, preprocessing, spec, seed, tested)

    def result(self, searched: list[Fit], fits: list[Fit]) -> Result:
        """Make the result of both phases' outcomes."""
        repeats = self.final_orders(searched)[: -len(BASELINES)]
        dataset, options = self.dataset, self.options
        spec, preprocessing = repeats[0].spec, repeats[0].preprocessing
        task = preprocessing.task
        ranked_on_all = dataset.score is not None and dataset.options.rank_on == "all"
        network = options if spec.is_network else FitOptions()
        asked = dataset.options.model_dump(mode="json", include={"channels", "visits"})
        how = [
            [dataset.options.set_name, dataset.score, ranked_on_all, asked],
            [dataset.split.within_session, dataset.simulated, dataset.unfinished],
            [self.spec.table(), network.recipe, network.epochs],
            [each.model_dump() for each in dataset.sources],
        ]
        search = (
            Candidate(
                values=values,
                validation_accuracy=searched[place].validation_accuracy,
                validation_loss=searched[place].validation_loss,
                chosen=place == best_on_validation(searched),
            )
            for place, (values, _) in enumerate(self.spec.candidates())
        )
        return Result(
            subject=dataset.subject,
            model=spec.name,
            profile=dataset.options.set_name,
            set_labels=dataset.set_labels,
            unfinished=dataset.unfinished,
            options=dataset.options,
            model_file=self.model_file,
            sources=dataset.sources,
            frequencies=task.frequencies,
            idle=task.idle,
            ranks=dataset.ranks,
            coefficients=dataset.coefficients,
            score=dataset.score,
            ranked_on_all=ranked_on_all,
            simulated=dataset.simulated,
            recipe=network.recipe,
            epochs=network.epochs,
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
            versions=_versions(),
            created=datetime.now(UTC).isoformat(timespec="microseconds"),
            warnings=dataset.warnings,
        )

    def _test_windows(self, preprocessing: Preprocessing) -> WindowRecord:
        plain = find_model(BASELINES[0]).build(preprocessing.task)
        windows = cut_windows(self.dataset.split.test, preprocessing, plain)
        return window_record(windows, preprocessing.task.filter.window)


def best_on_validation(fits: list[Fit]) -> int:
    """Give the place of the fit with the best validation accuracy; the lower loss breaks a tie."""
    merits = [(-fit.validation_accuracy, fit.validation_loss) for fit in fits]
    return merits.index(min(merits))
