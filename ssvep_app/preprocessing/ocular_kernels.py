"""The compiled loops of adaptive ocular regression.

Every estimator is θ ← θ + k·e with a gain k that depends on the EOG alone, so the gains are
computed once and all EEG channels follow them. Inputs are (samples, EOG channels). The RLS
loops hold no literal floats, which would turn float32 arithmetic into float64.
"""

from typing import Any

import numpy as np
from numba import njit

from ssvep_app.base.arrays import FloatArray

_PLAIN, _UD, _ROOT = range(3)
FORMS = {"rls": _PLAIN, "ud": _UD, "sqrt": _ROOT}

_compiled = njit(cache=True, nogil=True, error_model="numpy")


@_compiled
def follow_gains(
    eeg: FloatArray, inputs: FloatArray, gains: FloatArray, weights: FloatArray
) -> FloatArray:
    """Turn `eeg` into the errors, in place, and move `weights` on."""
    for channel in range(eeg.shape[0]):
        for time in range(eeg.shape[1]):
            error = eeg[channel, time]
            for i in range(inputs.shape[1]):
                error -= weights[channel, i] * inputs[time, i]
            for i in range(inputs.shape[1]):
                weights[channel, i] += gains[time, i] * error
            eeg[channel, time] = error
    return eeg


@_compiled
def lms_gains(
    inputs: FloatArray, energy: FloatArray, forgetting: float, floor: float, step_size: float
) -> FloatArray:
    """Give 2μx. `energy` holds the running sum of xᵀx; a `step_size` of 0 sets μ from it."""
    gains = np.empty_like(inputs)
    for time in range(len(inputs)):
        power = 0.0
        for value in inputs[time]:
            power += value * value
        energy[0] = forgetting * energy[0] + power
        step = 2 * (step_size if step_size > 0 else 1 / (energy[0] + floor))
        if step * power > 1:  # a larger step overshoots, and a blink would make it diverge
            step = 1 / power
        for i in range(inputs.shape[1]):
            gains[time, i] = step * inputs[time, i]
    return gains


@_compiled
def rls_gains(
    form: int, inputs: FloatArray, factor: FloatArray, forgetting: Any, top_up: Any, seen: int
) -> FloatArray:
    """Give Px / (γ + xᵀPx), and move the covariance `factor` on.

    Forgetting inflates P without limit in a direction that the EOG does not excite. So after each
    sample, one axis in turn gets an observation of size `top_up` that agrees with the weights.
    """
    size = inputs.shape[1]
    gains = np.empty_like(inputs)
    axis, unused, scratch = np.zeros((3, size), inputs.dtype)
    one = forgetting / forgetting
    for time in range(len(inputs)):
        _update(form, factor, inputs[time], forgetting, gains[time], scratch)
        axis[(seen + time) % size] = top_up
        _update(form, factor, axis, one, unused, scratch)
        axis[(seen + time) % size] = 0
    return gains


@_compiled
def _update(
    form: int, factor: FloatArray, x: FloatArray, gamma: Any, gain: FloatArray, f: FloatArray
) -> None:
    if form == _UD:
        total = _update_ud(factor, x, gamma, gain, f)
    elif form == _ROOT:
        total = _update_root(factor, x, gamma, gain, f)
    else:
        total = _update_plain(factor, x, gamma, gain)
    for i in range(len(x)):
        gain[i] /= total


# Each form leaves Px in `px`, updates its factor, and returns γ + xᵀPx.


@_compiled
def _update_plain(p: FloatArray, x: FloatArray, gamma: Any, px: FloatArray) -> Any:
    """P ← (P − PxxᵀP / (γ + xᵀPx)) / γ."""
    total = gamma
    for i in range(len(x)):
        px[i] = 0
        for j in range(len(x)):
            px[i] += p[i, j] * x[j]
        total += x[i] * px[i]
    for i in range(len(x)):
        for j in range(len(x)):
            p[i, j] = (p[i, j] - px[i] * px[j] / total) / gamma
    return total


@_compiled
def _update_ud(ud: FloatArray, x: FloatArray, gamma: Any, px: FloatArray, f: FloatArray) -> Any:
    """Bierman's update of P = UDUᵀ, with D on the diagonal of `ud` and U above it."""
    for j in range(len(x)):
        f[j] = x[j]
        for i in range(j):
            f[j] += ud[i, j] * x[i]
    total = gamma
    for j in range(len(x)):
        before = total
        px[j] = ud[j, j] * f[j]
        total = before + px[j] * f[j]
        ud[j, j] *= before / (total * gamma)
        for i in range(j):
            above = ud[i, j]
            ud[i, j] = above - px[i] * f[j] / before
            px[i] += above * px[j]
    return total


@_compiled
def _update_root(s: FloatArray, x: FloatArray, gamma: Any, px: FloatArray, f: FloatArray) -> Any:
    """Carlson's update of P = SSᵀ, with S upper triangular."""
    for j in range(len(x)):
        f[j] = 0
        for i in range(j + 1):
            f[j] += s[i, j] * x[i]
    total = gamma
    for j in range(len(x)):
        before = total
        total = before + f[j] * f[j]
        shrink = np.sqrt(before / (total * gamma))
        px[j] = 0
        for i in range(j + 1):
            old = s[i, j]
            s[i, j] = shrink * (old - px[i] * f[j] / before)
            px[i] += old * f[j]
    return total
