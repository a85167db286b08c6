"""Accuracy and Cohen's kappa, from a confusion matrix with true classes in its rows."""

import numpy as np

from ssvep_app.base.arrays import FloatArray, IntArray

_LEAST_PROBABILITY = 1e-7


def confusion_matrix(labels: IntArray, predicted: IntArray, n_classes: int) -> IntArray:
    """Count the windows of each true class (rows) by their predicted class (columns)."""
    cells = np.bincount(labels * n_classes + predicted, minlength=n_classes**2)
    return cells.reshape(n_classes, n_classes)


def accuracy(confusion: IntArray) -> float:
    """Give the share of windows that are right, from 0 to 1."""
    return float(np.trace(confusion) / confusion.sum())


def kappa(confusion: IntArray) -> float:
    """Give Cohen's kappa: 0 at the agreement that the class counts alone give, 1 at best."""
    expected = confusion.sum(axis=0) @ confusion.sum(axis=1) / confusion.sum() ** 2
    return float((accuracy(confusion) - expected) / (1 - expected)) if expected < 1 else 0.0


def cross_entropy(labels: IntArray, probabilities: FloatArray) -> float:
    """Give the mean negative log probability of the true class."""
    true = probabilities[np.arange(len(labels)), labels]
    return float(-np.log(np.maximum(true, _LEAST_PROBABILITY)).mean())
