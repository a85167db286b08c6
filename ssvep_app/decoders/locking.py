"""A test of whether trials start at one phase of their response, as template decoders need."""

import numpy as np

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.decoders.base import Task
from ssvep_app.decoders.subspaces import centred, scatter, whitener
from ssvep_app.preprocessing.spectra import fourier_sums

_ROTATIONS = 1999
_HARMONICS = 3


def locking_p_value(windows: FloatArray, labels: IntArray, task: Task) -> float:
    """Give the chance that trials with random phases would agree as well as these do.

    Each window must be a different trial. Every trial counts the same, however loud it is.
    """
    windows = centred(windows)
    white = whitener(scatter(windows).mean(axis=0))
    rng = np.random.default_rng(0)
    agreement = np.zeros(1 + _ROTATIONS)
    for label, frequency in enumerate(task.frequencies):
        trials = windows[labels == label]
        harmonics = np.array(task.harmonics(frequency, _HARMONICS))
        if len(trials) < 2 or not len(harmonics):
            continue
        sums = white @ fourier_sums(trials, harmonics, task.sfreq)
        sums /= np.linalg.norm(sums, axis=1, keepdims=True) + np.finfo(float).tiny
        shifts = rng.uniform(0, 1 / frequency, (1 + _ROTATIONS, len(trials), 1))
        shifts[0] = 0
        turns = np.exp(2j * np.pi * shifts * harmonics)
        agreement += (np.abs(np.einsum("rth,tch->rch", turns, sums)) ** 2).sum(axis=(1, 2))
    return float(np.mean(agreement >= agreement[0]))
