"""Fits a network on scaled windows, in the tuned or the reference form, to one schedule."""

import math
from typing import NamedTuple

import numpy as np

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.decoders.networks import reference
from ssvep_app.decoders.networks.architecture import Architecture, Weights
from ssvep_app.decoders.networks.backend import keras, tf
from ssvep_app.decoders.networks.graphs import graphs_of
from ssvep_app.decoders.networks.schedule import Schedule
from ssvep_app.decoders.networks.settings import Recipe

_MEASURES = ("loss", "accuracy", "val_loss", "val_accuracy")


class Examples(NamedTuple):
    """Scaled float32 (windows, channels, samples), and their classes as int32."""

    windows: FloatArray
    labels: IntArray


class FitInputs(NamedTuple):
    """All that a fit needs."""

    network: Architecture
    start: Weights
    recipe: Recipe
    training: Examples
    validation: Examples | None
    rng: np.random.Generator


class TunedTrainer:
    """Runs each epoch as one call of the architecture's graph, on spectra computed once."""

    def __init__(self, job: FitInputs) -> None:
        self.job = job
        self.graphs = graphs_of(job.network)
        self.state = self.graphs.start(job.start)
        self.dropout = job.rng.spawn(1)[0]
        self.training = self._spectra(job.training)
        nothing = self.training[0][:, :0], self.training[1][:0]
        self.validation = self._spectra(job.validation) if job.validation else nothing

    def epoch(self, order: IntArray, rate: float) -> dict[str, float]:
        """Train on the windows in `order`, then validate."""
        recipe = self.job.recipe
        steps = math.ceil(len(order) / recipe.batch_size)
        self.state, measures = self.graphs.epoch(
            self.state,
            self.training,
            self.validation,
            order.astype(np.int32),
            recipe.batch_size,
            self.dropout.integers(2**64, size=(steps, 1), dtype=np.uint64),
            rate,
            recipe.momentum,
        )
        names = _MEASURES if self.job.validation else _MEASURES[:2]
        return dict(zip(names, measures.numpy().tolist(), strict=False))

    def weights(self) -> Weights:
        """Give the weights as they stand."""
        return self.graphs.weights(self.state)

    def _spectra(self, examples: Examples) -> tuple[tf.Tensor, tf.Tensor]:
        return self.graphs.spectra(examples.windows), tf.constant(examples.labels)


class ReferenceTrainer:
    """Runs each epoch through Keras's `fit`, on the layers in their published order."""

    def __init__(self, job: FitInputs) -> None:
        self.job = job
        seed = int(job.rng.spawn(1)[0].integers(2**30))
        self.model = reference.build(job.network, momentum=job.recipe.momentum, seed=seed)
        reference.set_weights(self.model, job.network, job.start)
        self.model.compile(
            keras.optimizers.Adam(job.recipe.learning_rate),
            keras.losses.SparseCategoricalCrossentropy(from_logits=True),
            metrics=["accuracy"],
            jit_compile=False,
        )

    def epoch(self, order: IntArray, rate: float) -> dict[str, float]:
        """Train on the windows in `order`, then validate."""
        job = self.job
        self.model.optimizer.learning_rate = rate
        history = self.model.fit(
            job.training.windows[order],
            job.training.labels[order],
            batch_size=job.recipe.batch_size,
            validation_data=tuple(job.validation) if job.validation else None,
            shuffle=False,
            verbose=0,
        ).history
        return {name: history[name][0] for name in _MEASURES if name in history}

    def weights(self) -> Weights:
        """Give the weights as they stand, converted to the tuned form."""
        return reference.get_weights(self.model, self.job.network)


def fit(job: FitInputs, *, form: str, progress: Progress = no_progress) -> tuple[Weights, Schedule]:
    """Train until the schedule ends. Give the best epoch's weights, and the schedule."""
    trainer = TunedTrainer(job) if form == "tuned" else ReferenceTrainer(job)
    schedule, best, task = Schedule(job.recipe), job.start, f"Training {job.network.name}"
    while not schedule.finished:
        progress(task, schedule.epochs, job.recipe.epochs)
        measures = trainer.epoch(job.rng.permutation(len(job.training.labels)), schedule.rate)
        if not np.isfinite(list(measures.values())).all():
            raise SsvepError(
                f"Training {job.network.name} diverged in epoch {schedule.epochs + 1}. "
                "Lower learning_rate in the model's file."
            )
        if schedule.record(measures):
            best = trainer.weights()
    progress(task, job.recipe.epochs, job.recipe.epochs)
    return best, schedule
