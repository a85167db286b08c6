"""A network's sizes, and the table of its weights with their starts, penalties and limits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.decoders.networks.settings import (
    AttentionSettings,
    FrontSettings,
    NetworkName,
    NetworkSettings,
    for_classes,
)

Weights = dict[str, FloatArray]
"""All that a network has learned, by name, in the shapes of `Architecture.slots`."""

SECOND_LENGTH = 16
BRANCH_DROPOUT = 0.3
BATCH_NORM_EPSILON = 1e-3
LAYER_NORM_EPSILON = 1e-6
TEMPORAL_GAIN = 4.0
"""Stands in for the first batch norm, lifting the signal clear of the second one's epsilon."""


@dataclass(frozen=True)
class Slot:
    """One array of weights. Those of the head have the branches on their first axis."""

    name: str
    shape: tuple[int, ...]
    fill: float = 0.0
    spread: float = 0.0
    """It starts uniform within `fill` ± `spread`."""
    l2: float = 0.0
    max_norm: float | None = None
    axes: tuple[int, ...] = ()
    """The axes of one filter, over which `max_norm` holds."""
    trainable: bool = True

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)


@dataclass(frozen=True)
class Tcn:
    """A temporal convolutional network, sized for the number of classes."""

    blocks: int
    length: int
    filters: int
    dropout: float


@dataclass(frozen=True)
class Architecture:
    """All that fixes a network's graph. Equal architectures share one trace."""

    name: NetworkName
    channels: int
    samples: int
    classes: int
    front: FrontSettings
    tcn: Tcn | None = None
    attention: AttentionSettings | None = None
    penalized: bool = False

    @classmethod
    def of(cls, settings: NetworkSettings, *, channels: int, samples: int, classes: int) -> Self:
        """Size a network for its windows, or refuse windows that are too short for it."""
        tcn = None
        if table := settings.tcn:
            length, filters = (
                for_classes(table.length, classes),
                for_classes(table.filters, classes),
            )
            tcn = Tcn(table.blocks, length, filters, table.dropout)
        name, attention = settings.decoder, settings.attention
        penalized = name == "atcnet" and settings.training.penalty
        built = cls(name, channels, samples, classes, settings.front, tcn, attention, penalized)
        if built.steps < built.branches:
            needed = math.prod(settings.front.pools) * built.branches
            raise SsvepError(
                f"{settings.decoder} needs windows of {needed} samples or more, and these have "
                f"{samples}. Use longer windows, or lower front.pools"
                f"{' or attention.branches' if settings.attention else ''} in the model's file."
            )
        return built

    @property
    def maps(self) -> int:
        """The width of the front end, F1·D."""
        return self.front.filters * self.front.depth

    @property
    def steps(self) -> int:
        """The length of the front end's output."""
        return self.samples // math.prod(self.front.pools)

    @property
    def branches(self) -> int:
        """The number of heads whose logits are averaged."""
        return self.attention.branches if self.attention else 1

    def rules(
        self, layer: Literal["spatial", "convolution", "dense"]
    ) -> tuple[float, float | None]:
        """Give the L2 penalty and the max-norm that the authors put on a kind of layer."""
        if self.name == "atcnet":
            return (
                (0.5 * self.penalized, None) if layer == "dense" else (0.009 * self.penalized, 0.6)
            )
        return 0.0, {"spatial": 1.0, "convolution": None, "dense": 0.25}[layer]

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        """The arrays of the tuned form, which has no batch norm after the temporal filters."""
        return (*self._front_slots(), *self._head_slots())

    def initial_weights(self, rng: np.random.Generator) -> Weights:
        """Draw a random start, from the distributions that the Keras layers use."""
        return {
            slot.name: (slot.fill + slot.spread * rng.uniform(-1, 1, slot.shape)).astype(np.float32)
            for slot in self.slots
        }

    def _front_slots(self) -> Iterator[Slot]:
        filters, length, maps = self.front.filters, self.front.length, self.maps
        plain = self.rules("convolution")
        yield _kernel("temporal", (length, filters), length * (1 + filters), plain, (0,))
        fans = self.channels * (filters + self.front.depth)
        yield _kernel("spatial", (self.channels, maps), fans, self.rules("spatial"), (0,))
        yield from _batch_norm("spatial_norm", (maps,))
        if self.name == "atcnet":
            shape = (SECOND_LENGTH, maps, maps)
            yield _kernel("second", shape, 2 * SECOND_LENGTH * maps, plain, (0, 1))
        else:
            yield _kernel("depthwise", (SECOND_LENGTH, maps), SECOND_LENGTH * (maps + 1))
            yield _kernel("pointwise", (maps, maps), 2 * maps)
        yield from _batch_norm("second_norm", (maps,))

    def _head_slots(self) -> Iterator[Slot]:
        branches, width = self.branches, self.maps
        if self.attention:
            heads, size = self.attention.heads, self.attention.head_size
            yield Slot("layer_norm.gamma", (branches, 1, width), fill=1.0)
            yield Slot("layer_norm.beta", (branches, 1, width))
            for name in ("query", "key", "value"):
                yield from self._linear(name, width, heads * size, width + heads * size)
            yield from self._linear("attended", heads * size, width, width + heads * size)
        if self.tcn:
            filters, plain = self.tcn.filters, self.rules("convolution")
            if width != filters:
                yield from self._linear("skip", width, filters, width + filters, plain)
            for layer in range(2 * self.tcn.blocks):
                inputs = self.tcn.length * width
                yield from self._linear(f"causal{layer}", inputs, filters, inputs, plain)
                yield from _batch_norm(f"causal{layer}_norm", (branches, 1, filters))
                width = filters
        else:
            width *= self.steps
        fans = width + self.classes
        yield from self._linear("dense", width, self.classes, fans, self.rules("dense"))

    def _linear(
        self,
        name: str,
        inputs: int,
        outputs: int,
        fans: int,
        rules: tuple[float, float | None] = (0.0, None),
    ) -> Iterator[Slot]:
        yield _kernel(name, (self.branches, inputs, outputs), fans, rules, (1,))
        yield Slot(f"{name}.bias", (self.branches, 1, outputs))


def _kernel(
    name: str,
    shape: tuple[int, ...],
    fans: int,
    rules: tuple[float, float | None] = (0.0, None),
    axes: tuple[int, ...] = (),
) -> Slot:
    """`fans` is fan-in plus fan-out for Glorot's start, and fan-in alone for He's."""
    l2, max_norm = rules
    spread = math.sqrt(6 / fans)
    return Slot(f"{name}.kernel", shape, spread=spread, l2=l2, max_norm=max_norm, axes=axes)


def _batch_norm(name: str, shape: tuple[int, ...]) -> Iterator[Slot]:
    yield Slot(f"{name}.gamma", shape, fill=1.0)
    yield Slot(f"{name}.beta", shape)
    yield Slot(f"{name}.mean", shape, trainable=False)
    yield Slot(f"{name}.variance", shape, fill=1.0, trainable=False)
