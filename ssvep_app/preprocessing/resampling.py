"""Changing the sampling rate."""

from fractions import Fraction

import numpy as np
from scipy import signal

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError


def resample(data: FloatArray, sfreq: float, new_sfreq: float) -> FloatArray:
    """Resample the last axis, with an anti-alias filter. The first sample keeps its time."""
    if sfreq == new_sfreq:
        return data
    if min(sfreq, new_sfreq) <= 0 or not 1e-3 <= new_sfreq / sfreq <= 1e3:
        raise SsvepError(
            f"Cannot resample from {sfreq:g} Hz to {new_sfreq:g} Hz. "
            "Choose a rate within a factor of 1000 of the signal's."
        )
    ratio = Fraction(new_sfreq / sfreq).limit_denominator(20_000)
    # The filter's phases differ a little in gain, which would turn a large offset into a ripple.
    mean = data.mean(axis=-1, keepdims=True, dtype=np.float64)
    ends = "antireflect" if data.shape[-1] > 1 else "edge"
    return mean + signal.resample_poly(
        data - mean, ratio.numerator, ratio.denominator, axis=-1, padtype=ends
    )
