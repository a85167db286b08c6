"""What is done to the channels before a network sees them, learned from training windows."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.preprocessing import StandardScaler

from ssvep_app.base.arrays import FloatArray

_RIDGE = 1e-3  # of a channel's variance; a flat or duplicated channel is not blown up


@dataclass(frozen=True, eq=False)
class Scaling:
    """Standardizes each channel, and may then whiten them: `matrix` @ (window − `mean`)."""

    mean: FloatArray
    matrix: FloatArray

    @classmethod
    def fit(cls, windows: FloatArray, *, whiten: bool) -> Self:
        """Learn from (windows, channels, samples)."""
        samples = np.moveaxis(windows, 1, -1).reshape(-1, windows.shape[1])
        scaler = StandardScaler().fit(samples)
        matrix = np.diag(1 / scaler.scale_)
        if whiten:
            standard = scaler.transform(samples)
            values, vectors = np.linalg.eigh(standard.T @ standard / len(standard))
            matrix = (vectors / np.sqrt(values + _RIDGE)) @ vectors.T @ matrix
        return cls(scaler.mean_, matrix)

    def apply(self, windows: FloatArray) -> FloatArray:
        """Give scaled windows, as float32."""
        return (self.matrix @ (windows - self.mean[:, None])).astype(np.float32)
