"""The three networks in plain Keras, in the published layer order, and weights to and from them.

EEGNet is from Lawhern et al. 2018, EEG-TCNet from Ingolfsson et al. 2020 and ATCNet from
Altaheri et al. 2023. Each model takes (windows, channels, samples) and gives logits.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any, Literal

import numpy as np

from ssvep_app.decoders.networks.architecture import (
    BATCH_NORM_EPSILON,
    BRANCH_DROPOUT,
    LAYER_NORM_EPSILON,
    SECOND_LENGTH,
    TEMPORAL_GAIN,
    Architecture,
    Tcn,
    Weights,
)
from ssvep_app.decoders.networks.backend import keras
from ssvep_app.decoders.networks.settings import AttentionSettings

layers = keras.layers


def build(network: Architecture, *, momentum: float = 0.99, seed: int = 0) -> Any:
    """Build the Keras model. `seed` fixes its dropout."""
    return _Builder(network, momentum, seed).model()


def set_weights(model: Any, network: Architecture, weights: Weights) -> None:
    """Make a model from `build` compute what the tuned form does with `weights`."""
    for name, branch, variable in _variables(model, network):
        value = weights[name] if branch is None else weights[name][branch]
        variable.assign(value.reshape(variable.shape))
    ones = np.ones(network.front.filters)
    pure_gain = [TEMPORAL_GAIN * ones, 0 * ones, 0 * ones, ones - BATCH_NORM_EPSILON]
    model.get_layer("temporal_norm").set_weights(pure_gain)


def get_weights(model: Any, network: Architecture) -> Weights:
    """Give the weights with which the tuned form predicts what a model from `build` does."""
    weights = {slot.name: np.empty(slot.shape, np.float32) for slot in network.slots}
    for name, branch, variable in _variables(model, network):
        target = weights[name] if branch is None else weights[name][branch]
        target[...] = variable.value.numpy().reshape(target.shape)
    # The first batch norm is a scale, which joins the temporal filter, and an offset, which
    # passes through the spatial filter into the next batch norm's mean.
    gamma, beta, mean, variance = (
        variable.value.numpy() for variable in model.get_layer("temporal_norm").weights
    )
    scale = gamma / np.sqrt(variance + BATCH_NORM_EPSILON)
    offset = np.repeat(beta - scale * mean, network.front.depth)
    weights["temporal.kernel"] *= scale / TEMPORAL_GAIN
    weights["spatial_norm.mean"] -= offset * weights["spatial.kernel"].sum(axis=0)
    return weights


def _variables(model: Any, network: Architecture) -> Iterator[tuple[str, int | None, Any]]:
    """Pair each slot, and branch if it has them, with the Keras variable that holds it."""
    by_layer: dict[str, list[str]] = {}
    for slot in network.slots:
        owner = slot.name.partition(".")[0]
        by_layer.setdefault(_SHARED_LAYERS.get(owner, owner), []).append(slot.name)
    for layer in model.layers:
        owner, _, branch = layer.name.partition("-")
        if owner in by_layer:
            for name, variable in zip(by_layer[owner], layer.weights, strict=True):
                yield name, int(branch) if branch else None, variable


_SHARED_LAYERS = dict.fromkeys(("query", "key", "value", "attended"), "attention") | dict.fromkeys(
    ("depthwise", "pointwise"), "separable"
)


class _Builder:
    def __init__(self, network: Architecture, momentum: float, seed: int) -> None:
        self.network = network
        self.momentum = momentum
        self.seeds = count(seed)

    def model(self) -> Any:
        network = self.network
        windows = keras.Input((network.channels, network.samples))
        features = self.front(windows)
        logits = [self.head(features, branch) for branch in range(network.branches)]
        mean = layers.Average()(logits) if len(logits) > 1 else logits[0]
        return keras.Model(windows, mean, name=network.name)

    def front(self, x: Any) -> Any:
        network, front = self.network, self.network.front
        same = {"padding": "same", "use_bias": False}
        plain = self.rules("convolution", [0, 1, 2])
        # Time goes on the first axis: oneDNN has no fast gradient for a long kernel on the second.
        x = layers.Reshape((network.samples, network.channels, 1))(layers.Permute((2, 1))(x))
        x = layers.Conv2D(front.filters, (front.length, 1), name="temporal", **same, **plain)(x)
        x = self.batch_norm(x, "temporal_norm")
        x = layers.DepthwiseConv2D(
            (1, network.channels),
            depth_multiplier=front.depth,
            use_bias=False,
            name="spatial",
            **self.rules("spatial", [1], "depthwise"),
        )(x)
        x = self.pool(self.batch_norm(x, "spatial_norm"), front.pools[0])
        if network.name == "atcnet":
            x = layers.Conv2D(network.maps, (SECOND_LENGTH, 1), name="second", **same, **plain)(x)
        else:
            x = layers.SeparableConv2D(network.maps, (SECOND_LENGTH, 1), name="separable", **same)(
                x
            )
        x = self.pool(self.batch_norm(x, "second_norm"), front.pools[1])
        return layers.Reshape((network.steps, network.maps))(x)

    def head(self, x: Any, branch: int) -> Any:
        network = self.network
        if network.attention:
            x = layers.Cropping1D((branch, network.branches - 1 - branch))(x)
            x = self.attend(x, network.attention, branch)
        if network.tcn:
            x = layers.Cropping1D((x.shape[1] - 1, 0))(self.tcn(x, network.tcn, branch))
        dense = layers.Dense(network.classes, name=f"dense-{branch}", **self.rules("dense", [0]))
        return dense(layers.Flatten()(x))

    def attend(self, x: Any, attention: AttentionSettings, branch: int) -> Any:
        y = layers.LayerNormalization(epsilon=LAYER_NORM_EPSILON, name=f"layer_norm-{branch}")(x)
        y = layers.MultiHeadAttention(
            attention.heads,
            attention.head_size,
            dropout=attention.dropout,
            seed=next(self.seeds),
            name=f"attention-{branch}",
        )(y, y)
        return layers.Add()([x, self.dropout(y, BRANCH_DROPOUT)])

    def tcn(self, x: Any, tcn: Tcn, branch: int) -> Any:
        plain = self.rules("convolution", [0, 1])
        for block in range(tcn.blocks):
            y = x
            for layer in (2 * block, 2 * block + 1):
                y = layers.Conv1D(
                    tcn.filters,
                    tcn.length,
                    dilation_rate=2**block,
                    padding="causal",
                    kernel_initializer="he_uniform",
                    name=f"causal{layer}-{branch}",
                    **plain,
                )(y)
                y = self.batch_norm(y, f"causal{layer}_norm-{branch}")
                y = self.dropout(layers.Activation("elu")(y), tcn.dropout)
            if x.shape[-1] != tcn.filters:
                x = layers.Conv1D(tcn.filters, 1, name=f"skip-{branch}", **plain)(x)
            x = layers.Activation("elu")(layers.Add()([x, y]))
        return x

    def pool(self, x: Any, size: int) -> Any:
        x = layers.AveragePooling2D((size, 1))(layers.Activation("elu")(x))
        return self.dropout(x, self.network.front.dropout)

    def batch_norm(self, x: Any, name: str) -> Any:
        options = {"momentum": self.momentum, "epsilon": BATCH_NORM_EPSILON}
        return layers.BatchNormalization(name=name, **options)(x)

    def dropout(self, x: Any, rate: float) -> Any:
        return layers.Dropout(rate, seed=next(self.seeds))(x)

    def rules(
        self, layer: Literal["spatial", "convolution", "dense"], axes: list[int], of: str = "kernel"
    ) -> dict[str, Any]:
        l2, max_norm = self.network.rules(layer)
        return {
            f"{of}_regularizer": keras.regularizers.L2(l2) if l2 else None,
            f"{of}_constraint": keras.constraints.MaxNorm(max_norm, axes) if max_norm else None,
        }
