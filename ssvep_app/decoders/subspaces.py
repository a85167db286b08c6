"""The linear algebra of spatial filters. Leading axes are batches; values may be complex."""

from collections.abc import Sequence

import numpy as np

from ssvep_app.base.arrays import FloatArray

_RANK_TOLERANCE = 1e-10


def centred(signals: FloatArray) -> FloatArray:
    """Remove each row's mean."""
    return signals - signals.mean(axis=-1, keepdims=True)


def scatter(signals: np.ndarray) -> np.ndarray:
    """Give the (rows, rows) sums of products of (rows, samples)."""
    return signals @ _adjoint(signals)


def whitener(covariance: np.ndarray) -> np.ndarray:
    """Give rows that turn `covariance` into the identity.

    Directions with no variance, as from a flat channel or an average reference, become zero.
    """
    values, vectors = np.linalg.eigh(covariance)
    alive = values > _RANK_TOLERANCE * values[..., -1:]
    scales = alive / np.sqrt(np.where(alive, values, 1.0))
    return scales[..., np.newaxis] * _adjoint(vectors)


def best_filters(signal: np.ndarray, noise: np.ndarray) -> tuple[FloatArray, np.ndarray]:
    """Solve the generalized eigenproblem: give the power ratios, falling, and filters as rows."""
    white = whitener(noise)
    ratios, vectors = np.linalg.eigh(white @ signal @ _adjoint(white))
    return ratios[..., ::-1], _adjoint(vectors[..., ::-1]) @ white


def sinusoid_basis(frequencies: Sequence[float], sfreq: float, samples: int) -> FloatArray:
    """Give orthonormal (samples, 2 · frequencies) columns that span those sines and cosines."""
    phases = 2 * np.pi * np.outer(frequencies, np.arange(samples) / sfreq)
    return np.linalg.qr(centred(np.vstack([np.sin(phases), np.cos(phases)])).T)[0]


def _adjoint(matrix: np.ndarray) -> np.ndarray:
    flipped = matrix.swapaxes(-1, -2)
    return flipped.conj() if np.iscomplexobj(matrix) else flipped
