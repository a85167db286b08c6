"""The tuned form of the three networks: the function of `reference`, arranged for speed."""

import math
from collections.abc import Mapping

from ssvep_app.decoders.networks.architecture import (
    BATCH_NORM_EPSILON,
    BRANCH_DROPOUT,
    LAYER_NORM_EPSILON,
    Architecture,
    Tcn,
)
from ssvep_app.decoders.networks.backend import tf
from ssvep_app.decoders.networks.settings import AttentionSettings
from ssvep_app.decoders.networks.spectral import FirstStage, Tensor, average_pool, convolve, stretch


class Pass:
    """One pass of a batch through a network. With a `seed` it trains, and without it infers.

    The front end works on (maps, windows, samples). The head works on (branches, windows × steps,
    features), so that all of ATCNet's branches go through each operation together.
    """

    def __init__(
        self, network: Architecture, weights: Mapping[str, Tensor], seed: Tensor | None = None
    ) -> None:
        self.network = network
        self.weights = weights
        self.seed = seed
        self.statistics: dict[str, Tensor] = {}
        """The batch's means and variances by slot, after a training pass."""
        self._draws = 0
        self._steps = network.steps - network.branches + 1

    def logits(self, spectra: Tensor) -> Tensor:
        """Give (windows, classes) logits for the output of `FirstStage.spectra`."""
        network, maps, steps = self.network, self.network.maps, self._steps
        x = tf.transpose(self._front(spectra), (1, 2, 0))
        x = tf.reshape(x, (1, -1, network.steps * maps))
        x = tf.concat([stretch(x, at * maps, steps * maps) for at in range(network.branches)], 0)
        if tcn := network.tcn:
            x = tf.reshape(x, (network.branches, -1, maps))
            if network.attention:
                x = self._attend(x, network.attention)
            x = stretch(self._by_window(self._tcn(x, tcn)), (steps - 1) * tcn.filters, tcn.filters)
        return tf.reduce_mean(self._linear(x, "dense"), axis=0)

    def _front(self, spectra: Tensor) -> Tensor:
        weights, front, maps = self.weights, self.network.front, self.network.maps
        first = FirstStage(self.network)
        filters = spectra, weights["spatial.kernel"], weights["temporal.kernel"]
        if self.seed is None:
            x = first.infer(*filters, *self._affine("spatial_norm", weights))
        else:
            norm = weights["spatial_norm.gamma"], weights["spatial_norm.beta"]
            x, mean, variance = first.train(*filters, *norm)
            self._record("spatial_norm", mean, variance)
        if "second.kernel" in weights:
            kernel = weights["second.kernel"]
        else:
            kernel = weights["depthwise.kernel"][..., None] * weights["pointwise.kernel"]
        x = convolve(self._dropout(x, front.dropout), kernel)
        active = tf.nn.elu(self._batch_norm(tf.reshape(x, (maps, -1)), "second_norm"))
        x = average_pool(tf.reshape(active, (maps, -1, x.shape[-1])), front.pools[1])
        return self._dropout(x, front.dropout)

    def _attend(self, x: Tensor, attention: AttentionSettings) -> Tensor:
        heads, size = attention.heads, attention.head_size
        centred = x - tf.reduce_mean(x, axis=-1, keepdims=True)
        variance = tf.reduce_mean(centred * centred, axis=-1, keepdims=True)
        y = centred * tf.math.rsqrt(variance + LAYER_NORM_EPSILON)
        y = y * self.weights["layer_norm.gamma"] + self.weights["layer_norm.beta"]
        query, key, value = (
            tf.transpose(
                tf.reshape(self._linear(y, name), (-1, self._steps, heads, size)), (0, 2, 1, 3)
            )
            for name in ("query", "key", "value")
        )
        scores = tf.nn.softmax(tf.matmul(query, key, transpose_b=True) / math.sqrt(size))
        y = tf.transpose(tf.matmul(self._dropout(scores, attention.dropout), value), (0, 2, 1, 3))
        y = self._linear(tf.reshape(y, (self.network.branches, -1, heads * size)), "attended")
        return x + self._dropout(y, BRANCH_DROPOUT)

    def _tcn(self, x: Tensor, tcn: Tcn) -> Tensor:
        for block in range(tcn.blocks):
            y = x
            for layer in (2 * block, 2 * block + 1):
                y = self._linear(self._with_past(y, tcn.length, 2**block), f"causal{layer}")
                y = tf.nn.elu(self._batch_norm(y, f"causal{layer}_norm"))
                y = self._dropout(y, tcn.dropout)
            skip = x if x.shape[-1] == tcn.filters else self._linear(x, "skip")
            x = tf.nn.elu(skip + y)
        return x

    def _with_past(self, x: Tensor, length: int, dilation: int) -> Tensor:
        """Put each step's past beside it, which makes a causal convolution a matrix product."""
        width, reach = x.shape[-1], (length - 1) * dilation
        padded = tf.pad(self._by_window(x), [(0, 0), (0, 0), (reach * width, 0)])
        taps = [
            stretch(padded, at * width, self._steps * width) for at in range(0, reach + 1, dilation)
        ]
        return tf.concat([tf.reshape(tap, (self.network.branches, -1, width)) for tap in taps], -1)

    def _by_window(self, x: Tensor) -> Tensor:
        return tf.reshape(x, (self.network.branches, -1, self._steps * x.shape[-1]))

    def _linear(self, x: Tensor, name: str) -> Tensor:
        return tf.matmul(x, self.weights[f"{name}.kernel"]) + self.weights[f"{name}.bias"]

    def _batch_norm(self, x: Tensor, name: str) -> Tensor:
        """Normalize over axis 1, which holds windows and time in both layouts."""
        shape = (x.shape[0], 1, *x.shape[2:])
        if self.seed is not None:
            mean = tf.reduce_mean(x, axis=1)
            self._record(name, mean, tf.maximum(tf.reduce_mean(x * x, axis=1) - mean * mean, 0.0))
        scale, offset = self._affine(name, self.weights if self.seed is None else self.statistics)
        return x * tf.reshape(scale, shape) + tf.reshape(offset, shape)

    def _affine(self, name: str, statistics: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        precision = tf.math.rsqrt(statistics[f"{name}.variance"] + BATCH_NORM_EPSILON)
        scale = self.weights[f"{name}.gamma"] * precision
        return scale, self.weights[f"{name}.beta"] - statistics[f"{name}.mean"] * scale

    def _record(self, name: str, mean: Tensor, variance: Tensor) -> None:
        shape = self.weights[f"{name}.gamma"].shape
        self.statistics[f"{name}.mean"] = tf.reshape(mean, shape)
        self.statistics[f"{name}.variance"] = tf.reshape(variance, shape)

    def _dropout(self, x: Tensor, rate: float) -> Tensor:
        if self.seed is None or not rate:
            return x
        self._draws += 1
        # Random bits are dear, so each value gets 16. Each layer counts from a start of its own.
        bits = tf.raw_ops.StatelessRandomUniformFullIntV2(
            shape=[tf.size(x) // 2 + 1],
            key=self.seed,
            counter=tf.constant([0, self._draws], tf.uint64),
            alg=tf.random.Algorithm.PHILOX.value,
            dtype=tf.uint32,
        )
        draws = tf.reshape(tf.bitcast(bits, tf.int16), (-1,))[: tf.size(x)]
        kept = tf.cast(draws >= int(rate * 2**16) - 2**15, tf.float32) * (1 / (1 - rate))
        return tf.ensure_shape(x * tf.reshape(kept, tf.shape(x)), x.shape)
