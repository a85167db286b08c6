"""The start of the response, which differs from the steady state and from light to light."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from ssvep_app.base.arrays import FloatArray
from ssvep_app.decoders.base import Epoch, Task
from ssvep_app.decoders.response import BLOCK, ResponseModel, unit_power
from ssvep_app.decoders.subspaces import best_filters, scatter

EARLIEST = 0.06
"""Seconds after the onset before which no response reaches the scalp."""

_LONGEST = 1.5  # seconds
_STRONGEST = 0.6  # seconds, over which the transient's scalp patterns are learned
_STEADY_WEIGHT = 2.0  # of the steady response's patterns among them
_RIDGE = 1e-6


def fit_transients(model: ResponseModel, trials: Sequence[Epoch], task: Task) -> FloatArray:
    """Give (frequencies, rows, samples): the mean of what whitened trials add to the steady state.

    A mean of few trials is mostly noise. A Wiener filter keeps the scalp patterns, frequencies and
    times in which the trials of a light agree more than noise would, judged over all the lights.
    """
    trials = [each for each in trials if each.as_in_use]
    labels = np.array([each.label for each in trials], dtype=int)
    counts = np.bincount(labels, minlength=len(task.frequencies))
    if counts.max() < 2:
        return model.transients
    samples = min(round(_LONGEST * model.rate), *(each.data.shape[-1] for each in trials))
    steady = model.waveforms(np.array(task.phases), samples)
    rests = unit_power(np.array([each.data[:, :samples] for each in trials])) - steady[labels]
    rests[..., : round(EARLIEST * model.rate)] = 0
    means = np.zeros_like(steady)
    np.add.at(means, labels, rests / counts[labels, None, None])
    # Both are scaled to the noise of one trial.
    seen = (means * np.sqrt(counts)[:, None, None])[counts > 0]
    spread = (rests - means[labels]) * np.sqrt(len(trials) / (len(trials) - len(seen)))
    typical = counts[counts > 0].mean()

    early = slice(round(_STRONGEST * model.rate))
    noise = _covariance(spread[..., early])
    noise += (_RIDGE * np.trace(noise) or 1.0) * np.eye(len(noise))
    response = _covariance(seen[..., early]) - noise
    shares, filters = best_filters(response + _STEADY_WEIGHT * typical * _covariance(steady), noise)
    shares = np.maximum(shares, 0)

    size = 2 * max(1, round(BLOCK * model.rate / 2))
    stft = signal.ShortTimeFFT(np.sqrt(signal.get_window("hann", size)), size // 2, model.rate)
    floor = (np.abs(stft.stft(filters @ spread)) ** 2).mean(axis=(0, 1))
    floor = np.median(floor, axis=-1, keepdims=True) + np.finfo(float).eps
    excess = (np.abs(stft.stft(filters @ seen)) ** 2).mean(axis=0) / floor - 1
    excess *= (stft.f <= task.filter.band[1])[:, None]
    shape = np.tensordot(shares, excess, 1) / (shares @ shares + np.finfo(float).tiny)
    snr = np.multiply.outer(shares, np.maximum(ndimage.gaussian_filter(shape, 1), 0))
    snr = np.multiply.outer(counts / typical, snr)
    kept = stft.istft(stft.stft(filters @ means) * snr / (1 + snr), k1=samples)
    return np.linalg.pinv(filters) @ kept


def _covariance(signals: FloatArray) -> FloatArray:
    return scatter(signals).mean(axis=0) / signals.shape[-1]
