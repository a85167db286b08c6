"""What the decoders that are not networks share: their settings' base, storage and calibration."""

from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field
from scipy import optimize, special
from sklearn.utils.class_weight import compute_sample_weight

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.settings import Settings
from ssvep_app.decoders.base import Decoder, Needs

_STATE_FILE = "state.npz"
_LOG_GAIN_RANGE = (-3.0, 3.0)


class ClassicalSettings(Settings):
    """The keys that every such file under `models/` has."""

    format_version: Literal[1] = 1
    search: dict[str, Any] = Field(default={}, description="Values to try, by setting")

    @property
    def needs(self) -> Needs:
        """How the data is to be prepared."""
        return Needs()


class ClassicalDecoder(Decoder):
    """A decoder that keeps all it learns in `state_`, as named arrays."""

    state_: dict[str, FloatArray]

    @property
    def classes_(self) -> IntArray:
        """The classes, as scikit-learn's scorers ask for them."""
        return np.arange(self.task.n_classes)

    def save(self, folder: Path) -> None:
        """Write the arrays."""
        np.savez(folder / _STATE_FILE, allow_pickle=False, **self.state_)

    def restore(self, folder: Path) -> Self:
        """Read the arrays."""
        with np.load(folder / _STATE_FILE, allow_pickle=False) as stored:
            self.state_ = dict(stored)
        return self


def fit_calibration(scores: FloatArray, labels: IntArray, *, idle: bool) -> FloatArray:
    """Find the gain that turns (windows, frequencies) scores into logits, and the logit of rest.

    The gain is positive and shared, so the frequencies keep their order. Classes weigh equally.
    """
    spread = float(scores.std()) or 1.0
    weights = compute_sample_weight("balanced", labels)

    def unpack(point: FloatArray) -> FloatArray:
        gain = np.exp(point[0]) / spread
        return np.array([gain, gain * (scores.mean() + spread * point[1])])

    def loss(point: FloatArray) -> float:
        logs = special.log_softmax(calibrated_logits(scores, unpack(point), idle=idle), axis=1)
        return -float(np.average(logs[np.arange(len(labels)), labels], weights=weights))

    return unpack(optimize.minimize(loss, np.zeros(2), bounds=[_LOG_GAIN_RANGE, (-10, 10)]).x)


def calibrated_logits(scores: FloatArray, calibration: FloatArray, *, idle: bool) -> FloatArray:
    """Apply what `fit_calibration` found. With `idle`, rest is a last column."""
    gain, rest = calibration
    logits = gain * scores
    return np.column_stack([logits, np.full(len(scores), rest)]) if idle else logits
