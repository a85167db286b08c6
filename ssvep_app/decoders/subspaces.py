"""The linear algebra of spatial filters. Leading axes are batches."""

from collections.abc import Sequence

import numpy as np

from ssvep_app.base.arrays import FloatArray

_RANK_TOLERANCE = 1e-10


def centred(signals: FloatArray) -> FloatArray:
    """Remove each row's mean."""
    return signals - signals.mean(axis=-1, keepdims=True)


def scatter(signals: FloatArray) -> FloatArray:
    """Give the (rows, rows) sums of products of (rows, samples)."""
    return signals @ signals.swapaxes(-1, -2)


def whitener(covariance: FloatArray) -> FloatArray:
    """Give rows that turn `covariance` into the identity.

    Directions with no variance, as from a flat channel or an average reference, become zero.
    """
    values, vectors = np.linalg.eigh(covariance)
    alive = values > _RANK_TOLERANCE * values[..., -1:]
    scales = alive / np.sqrt(np.where(alive, values, 1.0))
    return scales[..., np.newaxis] * vectors.swapaxes(-1, -2)


def best_filters(signal: FloatArray, noise: FloatArray, count: int) -> FloatArray:
    """Give the `count` rows that pass the most of one covariance against another, best first."""
    white = whitener(noise)
    _, vectors = np.linalg.eigh(white @ signal @ white.swapaxes(-1, -2))
    return vectors[..., ::-1][..., :count].swapaxes(-1, -2) @ white


def sinusoid_basis(frequencies: Sequence[float], sfreq: float, samples: int) -> FloatArray:
    """Give orthonormal (samples, 2 · frequencies) columns that span those sines and cosines."""
    phases = 2 * np.pi * np.outer(frequencies, np.arange(samples) / sfreq)
    return np.linalg.qr(centred(np.vstack([np.sin(phases), np.cos(phases)])).T)[0]
