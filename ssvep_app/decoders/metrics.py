"""Accuracy, kappa and information transfer rate. A confusion matrix has true classes in rows."""

import math

import numpy as np

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.errors import SsvepError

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


def information_transfer_rate(accuracy: float, n_classes: int, seconds: float) -> float:
    """Give Wolpaw's rate in bits a minute, for one decision every `seconds`.

    It assumes equally likely classes and evenly spread errors. At chance or below it is 0.
    """
    if not 0 <= accuracy <= 1 or n_classes < 1 or not seconds > 0:
        raise SsvepError(
            "An information transfer rate needs an accuracy from 0 to 1, a class or more and a "
            f"time above 0 s; got {accuracy:g}, {n_classes} and {seconds:g} s."
        )
    if accuracy <= 1 / n_classes:
        return 0.0
    bits = math.log2(n_classes) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (n_classes - 1))
    return max(bits, 0.0) * 60 / seconds
