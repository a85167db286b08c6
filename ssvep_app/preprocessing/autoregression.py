"""Autoregressive models: a feature of their own, and the way to continue a signal past its end."""

import numpy as np
from scipy import signal

from ssvep_app.base.arrays import FloatArray

# A noise floor, as a share of the power. Without it the model of a pure tone is ill-conditioned.
_FLOOR = 1e-9


def burg(data: FloatArray, order: int) -> FloatArray:
    """Fit x[t] = a₁·x[t−1] + a₂·x[t−2] + … by Burg's method, and give `a` on the last axis."""
    forward = backward = np.asarray(data, dtype=np.float64)
    floor = _FLOOR * np.vecdot(forward, forward) + np.finfo(np.float64).tiny
    weights = np.zeros((*data.shape[:-1], 0))
    for _ in range(order):
        forward, backward = forward[..., 1:], backward[..., :-1]
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward) + floor
        reflection = (2 * np.vecdot(forward, backward) / energy)[..., np.newaxis]
        weights = np.concatenate([weights - reflection * weights[..., ::-1], reflection], axis=-1)
        forward, backward = forward - reflection * backward, backward - reflection * forward
    return weights


def extrapolate(rows: FloatArray, count: int, order: int) -> FloatArray:
    """Predict the next `count` samples of each row of (rows, samples)."""
    mean = rows.mean(axis=-1, keepdims=True, dtype=np.float64)
    centred = rows - mean
    future = np.zeros((len(rows), count))
    for row, (past, weights) in enumerate(zip(centred, burg(centred, order), strict=True)):
        state = np.convolve(weights, past[-order:])[order - 1 :]
        future[row], _ = signal.lfilter([1.0], np.r_[1.0, -weights], future[row], zi=state)
    return future + mean
