"""CCA and filter-bank CCA (Chen et al. 2015), which choose a frequency with no training."""

from functools import lru_cache
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat
from scipy import signal, special

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.decoders.base import (
    ClassicalDecoder,
    ClassicalSettings,
    Labelled,
    Task,
    calibrated_logits,
    fit_calibration,
)
from ssvep_app.decoders.subspaces import centred, scatter, sinusoid_basis, whitener
from ssvep_app.preprocessing.filters import zero_phase


class CcaSettings(ClassicalSettings):
    """`models/cca.toml`."""

    decoder: Literal["cca"] = "cca"
    harmonics: int = Field(default=3, ge=1, le=10)


class FilterBankSettings(ClassicalSettings):
    """The keys of a decoder that splits the signal into bands with one upper edge."""

    edges: tuple[PositiveFloat, ...] = Field(
        default=(8.0, 16.0, 24.0, 32.0, 40.0), min_length=1, description="Lower edges, Hz"
    )
    order: int = Field(default=4, ge=1, le=10, description="Of the Chebyshev I filters")
    ripple: PositiveFloat = Field(default=0.5, description="dB")
    weight_power: float = Field(default=1.25, description="Band n weighs n^-power + offset")
    weight_offset: float = Field(default=0.25, ge=0)

    def bands(self, task: Task) -> tuple[tuple[float, float], ...]:
        """Give the bands that fit under the top of the task's pass band."""
        first, lowest = self.edges[0], min(task.frequencies)
        if lowest < first + 1:
            # Only the first edge moves: moving them all costs accuracy at every other frequency.
            first = min(0.75 * first, 6 / 7 * lowest)
        top = task.filter.pass_band(task.sfreq)[1]
        if first >= top:
            raise SsvepError(
                f"The first band starts at {first:g} Hz, and the signal ends at {top:g} Hz. "
                "Lower `edges` in the model's file."
            )
        return tuple((low, top) for low in (first, *self.edges[1:]) if low < top)

    def weights(self, task: Task) -> FloatArray:
        """Give each band's weight."""
        numbers = np.arange(1.0, len(self.bands(task)) + 1)
        return numbers**-self.weight_power + self.weight_offset

    def split(self, fragment: FloatArray, task: Task) -> FloatArray:
        """Filter (channels, samples) into (bands · channels, samples), with zero phase."""
        bank = _design(self.bands(task), self.order, self.ripple, task.sfreq)
        return np.concatenate([zero_phase(sos, fragment) for sos in bank], axis=-2)

    def by_band(self, windows: FloatArray, task: Task) -> FloatArray:
        """View windows cut from what `split` gave as (windows, bands, channels, samples)."""
        bands = len(self.bands(task))
        if windows.shape[1] % bands:
            raise SsvepError("This decoder takes bands: pass the signal through `prepare` first.")
        return windows.reshape(len(windows), bands, -1, windows.shape[-1])


class FbccaSettings(FilterBankSettings):
    """`models/fbcca.toml`."""

    decoder: Literal["fbcca"] = "fbcca"
    harmonics: int = Field(default=3, ge=1, le=10)


def squared_correlations(windows: FloatArray, task: Task, harmonics: int) -> FloatArray:
    """Give the largest squared canonical correlation of (..., channels, samples), by frequency."""
    windows = centred(windows)
    white = whitener(scatter(windows))
    overlaps = (
        white @ (windows @ reference(frequency, harmonics, task.sfreq, windows.shape[-1]))
        for frequency in task.frequencies
    )
    return np.stack([np.linalg.eigvalsh(scatter(each))[..., -1] for each in overlaps], axis=-1)


@lru_cache(maxsize=256)
def reference(frequency: float, harmonics: int, sfreq: float, samples: int) -> FloatArray:
    """Give an orthonormal basis of a frequency's harmonics, as far as the rate can hold them."""
    multiples = frequency * np.arange(1, harmonics + 1)
    return sinusoid_basis(multiples[multiples < sfreq / 2].tolist(), sfreq, samples)


class Cca(ClassicalDecoder):
    """Picks the frequency whose sines and cosines correlate best with some mix of the channels.

    Training sets only how sure the probabilities are and, with `idle`, where rest begins.
    """

    def scores(self, windows: FloatArray) -> FloatArray:
        """Give (windows, frequencies) evidence."""
        return squared_correlations(windows, self.task, self.settings.harmonics)

    def fit(
        self,
        windows: FloatArray,
        labels: IntArray,
        *,
        validation: Labelled | None = None,
        progress: Progress = no_progress,
    ) -> Self:
        """Calibrate the probabilities."""
        calibration = fit_calibration(self.scores(windows), labels, idle=self.task.idle)
        self.state_ = {"calibration": calibration}
        return self

    def predict_proba(self, windows: FloatArray) -> FloatArray:
        """Give (windows, classes) probabilities."""
        calibration = self.state_["calibration"]
        logits = calibrated_logits(self.scores(windows), calibration, idle=self.task.idle)
        return special.softmax(logits, axis=1)


class Fbcca(Cca):
    """CCA in several bands, so that a strong fundamental or alpha cannot drown the harmonics."""

    def prepare(self, fragment: FloatArray) -> FloatArray:
        """Split the whole fragment, so that no window holds the filters' edge effects alone."""
        return self.settings.split(fragment, self.task)

    def scores(self, windows: FloatArray) -> FloatArray:
        """Give the weighted sum of the bands' squared correlations."""
        by_band = super().scores(self.settings.by_band(windows, self.task))
        return self.settings.weights(self.task) @ by_band


@lru_cache(maxsize=16)
def _design(
    bands: tuple[tuple[float, float], ...], order: int, ripple: float, sfreq: float
) -> list[FloatArray]:
    return [
        signal.cheby1(order, ripple, band, "bandpass", fs=sfreq, output="sos") for band in bands
    ]
