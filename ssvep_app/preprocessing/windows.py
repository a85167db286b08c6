"""Overlapping windows of a signal."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError


def to_samples(seconds: float, sfreq: float) -> int:
    """Round a length of time to samples."""
    return round(seconds * sfreq)


def sliding_windows(data: FloatArray, sfreq: float, length: float, step: float) -> FloatArray:
    """View (channels, samples) as (windows, channels, samples). `length` and `step` are seconds."""
    size, hop = to_samples(length, sfreq), max(1, to_samples(step, sfreq))
    if data.shape[-1] < size:
        raise SsvepError(
            f"A stretch of {data.shape[-1] / sfreq:g} s is shorter than the {length:g} s window. "
            "Use longer trials or a shorter window."
        )
    return np.moveaxis(sliding_window_view(data, size, axis=-1)[..., ::hop, :], -2, 0)
