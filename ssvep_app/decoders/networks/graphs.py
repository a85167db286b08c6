"""A network's traced functions: a whole epoch with its validation, and prediction.

They hold no variables and no data. Weights go in and come out as flat vectors, so one trace serves
every fit of an architecture, Adam is a handful of operations, and a finished fit leaves nothing.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.decoders.networks.architecture import Architecture, Slot, Weights
from ssvep_app.decoders.networks.backend import tf
from ssvep_app.decoders.networks.spectral import FirstStage, Tensor
from ssvep_app.decoders.networks.tuned import Pass

_BETA_1, _BETA_2, _EPSILON = 0.9, 0.999, 1e-7  # Keras's
_INFERENCE_BATCH = 32


class FitState(NamedTuple):
    """Where a fit stands."""

    trainable: Tensor
    statistics: Tensor
    first_moment: Tensor
    second_moment: Tensor
    steps: Tensor


@lru_cache(maxsize=12)
def graphs_of(network: Architecture) -> "Graphs":
    """Give an architecture's graphs, which are traced once in a process."""
    return Graphs(network)


class Graphs:
    """The functions of one architecture, each traced at its first use."""

    def __init__(self, network: Architecture) -> None:
        self.network = network
        self._first = FirstStage(network)
        self._trainable = [slot for slot in network.slots if slot.trainable]
        self._statistics = [slot for slot in network.slots if not slot.trainable]
        self._l2 = np.concatenate([np.full(s.size, s.l2, np.float32) for s in self._trainable])
        self._vectors = [
            tf.TensorSpec([sum(slot.size for slot in slots)])
            for slots in (self._trainable, self._statistics)
        ]
        self._windows = tf.TensorSpec([None, network.channels, network.samples])

    def flatten(self, weights: Weights) -> list[FloatArray]:
        """Give the trainable weights and the batch norms' statistics, as two vectors."""
        return [
            np.concatenate([weights[slot.name].ravel() for slot in slots], dtype=np.float32)
            for slots in (self._trainable, self._statistics)
        ]

    def start(self, weights: Weights) -> FitState:
        """Give the state of a fit that begins at `weights`."""
        trainable, statistics = map(tf.constant, self.flatten(weights))
        zeros = tf.zeros_like(trainable)
        return FitState(trainable, statistics, zeros, zeros, tf.constant(0.0))

    def weights(self, state: FitState) -> Weights:
        """Give a state's weights by name."""
        slots = self._trainable + self._statistics
        values = np.concatenate([state.trainable.numpy(), state.statistics.numpy()])
        parts = np.split(values, np.cumsum([slot.size for slot in slots[:-1]]))
        return {s.name: part.reshape(s.shape) for s, part in zip(slots, parts, strict=True)}

    @cached_property
    def spectra(self) -> Callable[..., Tensor]:
        """(windows) -> their spectra, as `epoch` takes them."""
        return _trace(self._first.spectra, self._windows)

    @cached_property
    def predict(self) -> Callable[..., Tensor]:
        """(trainable, statistics, windows) -> logits."""

        def predict(trainable: Tensor, statistics: Tensor, windows: Tensor) -> Tensor:
            named = self._named(trainable, statistics)
            return Pass(self.network, named).logits(self._first.spectra(windows))

        return _trace(predict, *self._vectors, self._windows)

    @cached_property
    def epoch(self) -> Callable[..., tuple[FitState, Tensor]]:
        """Train for an epoch and validate; see `_epoch`."""
        number, indices = tf.TensorSpec([]), tf.TensorSpec([None], tf.int32)
        trainable, statistics = self._vectors
        state = FitState(trainable, statistics, trainable, trainable, number)
        examples = tf.TensorSpec([self.network.channels, None, 2 * self._first.bins]), indices
        size, seeds = tf.TensorSpec([], tf.int32), tf.TensorSpec([None, 1], tf.uint64)
        return _trace(self._epoch, state, examples, examples, indices, size, seeds, number, number)

    def _epoch(
        self,
        state: FitState,
        training: tuple[Tensor, Tensor],
        validation: tuple[Tensor, Tensor],
        order: Tensor,
        batch_size: Tensor,
        seeds: Tensor,
        rate: Tensor,
        momentum: Tensor,
    ) -> tuple[FitState, Tensor]:
        """Take one step for each seed, on the training windows in `order`.

        Examples are spectra and labels. Beside the new state come the loss and accuracy of the
        training windows, then those of the validation windows.
        """
        spectra, labels = training

        def step(index: Tensor, state: FitState, totals: Tensor) -> tuple[Tensor, FitState, Tensor]:
            batch = order[index * batch_size : (index + 1) * batch_size]
            examples = tf.gather(spectra, batch, axis=1), tf.gather(labels, batch)
            state, sums = self._step(state, *examples, seeds[index], rate, momentum)
            return index + 1, state, totals + sums

        _, state, totals = _loop(tf.shape(seeds)[0], step, state, tf.zeros(3))
        means = totals[:2] / totals[2], self._validate(state, *validation)
        return state, tf.concat(means, 0)

    def _step(
        self,
        state: FitState,
        spectra: Tensor,
        labels: Tensor,
        seed: Tensor,
        rate: Tensor,
        momentum: Tensor,
    ) -> tuple[FitState, Tensor]:
        with tf.GradientTape() as tape:
            tape.watch(state.trainable)
            forward = Pass(self.network, _split(state.trainable, self._trainable), seed)
            sums = self._sums(forward.logits(spectra), labels, state.trainable)
            loss = sums[0] / sums[2]
        gradient = tape.gradient(loss, state.trainable)

        steps = state.steps + 1
        first = state.first_moment + (gradient - state.first_moment) * (1 - _BETA_1)
        second = state.second_moment + (gradient * gradient - state.second_moment) * (1 - _BETA_2)
        rate *= tf.sqrt(1 - _BETA_2**steps) / (1 - _BETA_1**steps)
        moved = _split(
            state.trainable - rate * first / (tf.sqrt(second) + _EPSILON), self._trainable
        )
        trainable = _join([_limit(moved[slot.name], slot) for slot in self._trainable])

        seen = _join([forward.statistics[slot.name] for slot in self._statistics])
        statistics = momentum * state.statistics + (1 - momentum) * seen
        return FitState(trainable, statistics, first, second, steps), tf.stack(sums)

    def _validate(self, state: FitState, spectra: Tensor, labels: Tensor) -> Tensor:
        named = self._named(state.trainable, state.statistics)

        def step(index: Tensor, totals: Tensor) -> tuple[Tensor, Tensor]:
            batch = slice(index * _INFERENCE_BATCH, (index + 1) * _INFERENCE_BATCH)
            logits = Pass(self.network, named).logits(spectra[:, batch])
            return index + 1, totals + tf.stack(self._sums(logits, labels[batch], state.trainable))

        _, totals = _loop(-(-tf.size(labels) // _INFERENCE_BATCH), step, tf.zeros(3))
        return totals[:2] / totals[2]

    def _sums(self, logits: Tensor, labels: Tensor, trainable: Tensor) -> list[Tensor]:
        """Sum a batch's loss, its hits and its windows. As in Keras, loss includes the penalty."""
        count = tf.cast(tf.size(labels), tf.float32)
        loss = tf.reduce_sum(tf.nn.sparse_softmax_cross_entropy_with_logits(labels, logits))
        if self._l2.any():
            loss += count * tf.reduce_sum(trainable * trainable * self._l2)
        hits = tf.equal(tf.argmax(logits, axis=1, output_type=tf.int32), labels)
        return [loss, tf.reduce_sum(tf.cast(hits, tf.float32)), count]

    def _named(self, trainable: Tensor, statistics: Tensor) -> dict[str, Tensor]:
        return _split(trainable, self._trainable) | _split(statistics, self._statistics)


def _trace(function: Callable[..., Any], *signature: Any) -> Callable[..., Any]:
    return tf.function(function, input_signature=signature, autograph=False)


def _loop(count: Tensor, step: Callable[..., Any], *carried: Any) -> Any:
    return tf.while_loop(
        lambda index, *_: index < count, step, (0, *carried), parallel_iterations=1
    )


def _split(vector: Tensor, slots: Sequence[Slot]) -> dict[str, Tensor]:
    parts = tf.split(vector, [slot.size for slot in slots])
    return {s.name: tf.reshape(part, s.shape) for s, part in zip(slots, parts, strict=True)}


def _join(arrays: Sequence[Tensor]) -> Tensor:
    return tf.concat([tf.reshape(array, (-1,)) for array in arrays], 0)


def _limit(value: Tensor, slot: Slot) -> Tensor:
    if slot.max_norm is None:
        return value
    norm = tf.sqrt(tf.reduce_sum(value * value, axis=slot.axes, keepdims=True))
    return value * (slot.max_norm / tf.maximum(norm, slot.max_norm))
