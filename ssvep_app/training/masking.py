"""Frequency masking: some training windows keep only the bands round their own harmonics."""

import numpy as np

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.decoders.base import Task
from ssvep_app.decoders.networks.settings import MaskingSettings
from ssvep_app.preprocessing.filters import butterworth, zero_phase


def mask_windows(
    windows: FloatArray,
    labels: IntArray,
    sessions: IntArray,
    task: Task,
    settings: MaskingSettings,
    rng: np.random.Generator,
) -> FloatArray:
    """Mask a random share of each session's flicker windows. It uses the labels: training only."""
    chosen = np.zeros(len(windows), dtype=bool)
    for session in np.unique(sessions):
        flicker = np.flatnonzero((sessions == session) & (labels < len(task.frequencies)))
        chosen[rng.choice(flicker, round(settings.share * len(flicker)), replace=False)] = True
    masked = windows.copy()
    for label, frequency in enumerate(task.frequencies):
        rows = chosen & (labels == label)
        harmonics = task.harmonics(frequency, settings.harmonics)
        if rows.any() and harmonics:
            bands = (_design(each, task.sfreq, settings) for each in harmonics)
            masked[rows] = sum(zero_phase(sos, windows[rows]) for sos in bands)
    return masked


def _design(centre: float, sfreq: float, settings: MaskingSettings) -> FloatArray:
    low = max(centre - settings.half_width, 0.1 * centre)
    high = min(centre + settings.half_width, (centre + sfreq / 2) / 2)
    return butterworth(sfreq, "bandpass", (low, high), settings.order)
