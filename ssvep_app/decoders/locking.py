"""A test of whether trials start at one phase of their response, as templates need."""

from collections.abc import Sequence

import numpy as np

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.decoders.base import Task
from ssvep_app.decoders.subspaces import centred, scatter, whitener
from ssvep_app.preprocessing.spectra import fourier_sums

_ROTATIONS = 1999
_HARMONICS = 3


def locking_p_value(windows: FloatArray, labels: IntArray, task: Task) -> float:
    """Test windows of filtered EEG, each from the start of another trial."""
    windows = centred(windows)
    white = whitener(scatter(windows).mean(axis=0))
    sums = []
    for label, frequency in enumerate(task.frequencies):
        multiples = frequency * np.arange(1, _HARMONICS + 1)
        passed = np.isin(multiples, task.harmonics(frequency, _HARMONICS))
        sums.append(
            passed * (white @ fourier_sums(windows[labels == label], multiples, task.sfreq))
        )
    return agreement_p_value(sums)


def agreement_p_value(classes: Sequence[np.ndarray]) -> float:
    """Give the chance that trials with random phases would agree as well as these do.

    A class is the Fourier sums (trials, rows, harmonics 1, 2 …). Every trial counts the same,
    however loud it is.
    """
    rng = np.random.default_rng(0)
    agreement = np.zeros(1 + _ROTATIONS)
    for trials in classes:
        sizes = np.linalg.norm(trials, axis=(1, 2), keepdims=True) + np.finfo(float).tiny
        sums = (trials / sizes).transpose(2, 0, 1)
        cycles = rng.random((1 + _ROTATIONS, len(trials)))
        cycles[0] = 0
        turn = np.exp(2j * np.pi * cycles)
        for order, harmonic in enumerate(sums if len(trials) > 1 else (), start=1):
            agreement += (np.abs(turn**order @ harmonic) ** 2).sum(axis=1)
    return float(np.mean(agreement >= agreement[0]))
