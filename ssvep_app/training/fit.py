"""One fit of one decoder: the unit of work, which needs no disk and can run on any machine."""

import hashlib
import json
import math
import time
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.storage import versions
from ssvep_app.decoders import metrics
from ssvep_app.decoders.base import Decoder, Labelled
from ssvep_app.decoders.registry import ModelSpec
from ssvep_app.training.dataset import Dataset
from ssvep_app.training.results import Fit
from ssvep_app.training.splits import Fragments
from ssvep_app.training.windows import Preprocessing, cut_windows, training_windows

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


def digest_of(*parts: Any) -> str:
    """Give the SHA-256 digest of plain values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def run_fit(order: FitOrder, progress: Progress = no_progress) -> tuple[Decoder, Fit]:
    """Train a decoder. The test trials are cut only once it is final."""
    started = time.perf_counter()
    split, preprocessing, needs = order.dataset.split, order.preprocessing, order.spec.needs
    decoder = order.spec.build(preprocessing.task, order.seed)

    def examples(trials: Fragments) -> Labelled:
        rejected = order.dataset.rejected
        return training_windows(trials, preprocessing, decoder, needs, order.seed, rejected)

    validation = cut_windows(split.validation, preprocessing, decoder)
    decoder.fit(*examples(split.train), validation=validation.labelled, progress=progress)
    checked = _predict(decoder, validation.data, order)

    probabilities: FloatArray = np.empty((0, preprocessing.task.n_classes))
    if order.tested:
        if needs.refit:
            decoder.refit(*examples(split.train + split.validation))
        test = cut_windows(split.test, preprocessing, decoder)
        probabilities = _predict(decoder, test.data, order)

    history = getattr(decoder, "history_", {})
    return decoder, Fit(
        seed=order.seed,
        probabilities=tuple(map(tuple, probabilities.round(_DECIMALS).tolist())),
        predicted=probabilities.argmax(axis=1).tolist(),
        validation_accuracy=float(np.mean(checked.argmax(axis=1) == validation.labels)),
        validation_loss=metrics.cross_entropy(validation.labels, checked),
        history={name: tuple(map(_finite, curve)) for name, curve in history.items()},
        choices=getattr(decoder, "choices_", {}),
        seconds=time.perf_counter() - started,
    )


def _predict(decoder: Decoder, windows: FloatArray, order: FitOrder) -> FloatArray:
    probabilities = np.asarray(decoder.predict_proba(windows), dtype=float)
    if not np.isfinite(probabilities).all():
        raise SsvepError(
            f"Training {order.spec.name} diverged: its outputs are not numbers. "
            "Look for flat or saturated channels, or lower the learning rate in its file."
        )
    return probabilities


def _finite(value: float) -> float | None:
    return round(float(value), _DECIMALS) if math.isfinite(value) else None
