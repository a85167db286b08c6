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


def sample_span(start: float, stop: float | None, sfreq: float, samples: int) -> tuple[int, int]:
    """Turn seconds into a first sample and the one after the last. None is the signal's end."""
    first = max(0, to_samples(start, sfreq))
    last = samples if stop is None else min(samples, to_samples(stop, sfreq))
    if last <= first:
        end = "the end" if stop is None else f"{stop:g} s"
        raise SsvepError(
            f"There are no samples from {start:g} s to {end} in a signal of {samples / sfreq:g} s. "
            "Choose a stretch inside it."
        )
    return first, last
