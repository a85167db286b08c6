"""Correlations between signals, spectra or features."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError


@dataclass(frozen=True)
class Correlation:
    """Of two series. No p-value goes with it: neighbouring samples are not independent."""

    pearson: float
    spearman: float
    points: int


def correlate(first: FloatArray, second: FloatArray) -> Correlation:
    """Give Pearson's and Spearman's coefficients of two series of one length."""
    if len(first) < 3 or not np.ptp(first) or not np.ptp(second):
        raise SsvepError(
            "A correlation needs 3 points or more, in series that vary. One of these is constant "
            "or too short: choose another."
        )
    pearson = np.corrcoef(first, second)[0, 1]
    spearman = np.corrcoef(rankdata(first), rankdata(second))[0, 1]
    return Correlation(float(pearson), float(spearman), len(first))


def largest_correlation(rows: FloatArray, others: FloatArray) -> FloatArray:
    """Give each row's largest absolute correlation with one of `others`. A flat row has 0."""
    rows, others = (each - each.mean(axis=1, keepdims=True) for each in (rows, others))
    scale = np.outer(np.linalg.norm(rows, axis=1), np.linalg.norm(others, axis=1))
    return (np.abs(rows @ others.T) / np.maximum(scale, np.finfo(float).tiny)).max(axis=1)
