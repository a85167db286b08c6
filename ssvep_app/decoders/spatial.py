"""A calibrated decoder: spatial filters for each harmonic, then logistic regression."""

from functools import lru_cache
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat
from scipy import optimize, special
from sklearn.utils.class_weight import compute_sample_weight

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.decoders.base import ClassicalDecoder, ClassicalSettings, Labelled, Needs, Task
from ssvep_app.decoders.subspaces import best_filters, scatter, whitener

_HARMONICS_TO_AVOID = 4
_CLEARANCE = 0.75  # bin widths between a noise bin and any harmonic
_ABOVE_NOISE = 1.5  # the SNR from which a source counts as a response, not as sampling error
_WEIGHT_FLOOR = 0.02
_UNBIDDEN = (
    0.3  # of the noise: what a harmonic shows while another frequency flickers, as alpha does
)
_LIVE_NOISE_BINS = 12
_TINY = 1e-30
# How much freer or tighter than a harmonic's own weight the other coefficients are held.
_SHARED_PENALTY, _BIAS_PENALTY, _CROSS_PENALTY = 0.05, 0.5, 4.0


class SpatialSettings(ClassicalSettings):
    """`models/spatial.toml`."""

    decoder: Literal["spatial"] = "spatial"
    harmonics: int = Field(default=3, ge=1, le=10)
    noise_bins: int = Field(default=24, ge=2, le=64, description="Beside each harmonic")
    ridge: float = Field(default=0.003, ge=0, description="Of each channel's noise power")
    pooling: float = Field(
        default=1.5, ge=0, description="Weight of the scalp pattern that all harmonics share"
    )
    noise_power: float = Field(
        default=0.75, ge=0, le=1, description="0 uses a harmonic's power, 1 its SNR in the window"
    )
    recency: float = Field(
        default=0.4, ge=0, le=1, description="A window's samples weigh from 1 − this to 1 + this"
    )
    penalty: PositiveFloat = Field(default=50.0, description="L2, on the regression")

    @property
    def needs(self) -> Needs:
        """Nothing is chosen on validation data, so the final fit learns from it too."""
        return Needs(refit=True)


class Spatial(ClassicalDecoder):
    """Learns where on the scalp each harmonic stands out from the noise beside it.

    It uses power alone, so windows may start anywhere. It sees only narrow bands round the
    harmonics, so it cannot tell rest by the alpha rhythm or by a session's slow drift.
    """

    settings: SpatialSettings

    def fit(
        self,
        windows: FloatArray,
        labels: IntArray,
        *,
        validation: Labelled | None = None,
        progress: Progress = no_progress,
    ) -> Self:
        """Learn the filters and the regression."""
        owners, probes = _probes(self.task, self.settings, windows.shape[-1])
        sums = self._sums(windows, probes)
        filters = _learn_filters(sums, labels == owners[:, np.newaxis], self.settings)
        self.state_ = {"probes": probes, "filters": filters}
        features = self._features(sums)
        centre, spread = features.mean(axis=0), features.std(axis=0).mean() or 1.0
        membership = np.eye(self.task.n_classes)[owners]
        slopes, bias = _regress(
            (features - centre) / spread, labels, membership, self.settings.penalty
        )
        self.state_ |= {"slopes": slopes / spread, "bias": bias - centre @ slopes / spread}
        return self

    def refit(self, windows: FloatArray, labels: IntArray) -> Self:
        """Learn afresh."""
        return self.fit(windows, labels)

    def predict_proba(self, windows: FloatArray) -> FloatArray:
        """Give (windows, classes) probabilities."""
        features = self._features(self._sums(windows, self.state_["probes"]))
        return special.softmax(features @ self.state_["slopes"] + self.state_["bias"], axis=1)

    def _sums(self, windows: FloatArray, probes: FloatArray) -> np.ndarray:
        """Weigh later samples more: a response builds up, and the one before it dies away."""
        ramp = 1 + self.settings.recency * np.linspace(-1, 1, windows.shape[-1])
        return _sums(windows * ramp, probes, self.task.sfreq)

    def _features(self, sums: np.ndarray) -> FloatArray:
        power = _power(self.state_["filters"], sums)
        noise = power[..., 1:].mean(axis=-1) + _TINY
        return np.sqrt(power[..., 0] / noise**self.settings.noise_power).T


def harmonic_power(
    windows: FloatArray, filters: np.ndarray, task: Task
) -> tuple[IntArray, FloatArray]:
    """Apply the filters of a default `Spatial` to windows of any length.

    Gives each harmonic's class, and (harmonics, windows, bins): its own power, then its noise.
    """
    owners, probes = _default_probes(task, windows.shape[-1])
    return owners, _power(filters, _sums(windows, probes, task.sfreq))


def _sums(windows: FloatArray, probes: FloatArray, sfreq: float) -> np.ndarray:
    """Give complex (harmonics, windows, channels, bins); bin 0 is the harmonic itself."""
    sums = (windows @ _basis(tuple(probes.ravel()), sfreq, windows.shape[-1])).view(complex)
    return np.moveaxis(sums.reshape(*windows.shape[:2], *probes.shape), 2, 0)


def _power(filters: np.ndarray, sums: np.ndarray) -> FloatArray:
    return (np.abs(filters[:, np.newaxis] @ sums) ** 2).sum(axis=2)


@lru_cache(maxsize=8)
def _default_probes(task: Task, samples: int) -> tuple[IntArray, FloatArray]:
    return _probes(task, SpatialSettings(noise_bins=_LIVE_NOISE_BINS), samples)


@lru_cache(maxsize=8)
def _basis(probes: tuple[float, ...], sfreq: float, samples: int) -> FloatArray:
    """Give the Fourier sums as a real matrix, kept because it costs more than a live decision."""
    return np.exp(-2j * np.pi * np.outer(np.arange(samples), np.array(probes) / sfreq)).view(float)


def _probes(task: Task, settings: SpatialSettings, samples: int) -> tuple[IntArray, FloatArray]:
    """Give each harmonic's class, and a row of Hz: the harmonic, then the nearest quiet bins."""
    width = task.sfreq / samples
    busy = np.outer(task.frequencies, np.arange(1, _HARMONICS_TO_AVOID + 1)).ravel()
    steps = np.arange(1, 4 * settings.noise_bins)
    offsets = width * np.column_stack([-steps, steps]).ravel()
    owners, rows = [], []
    for label, frequency in enumerate(task.frequencies):
        for harmonic in task.harmonics(frequency, settings.harmonics) or [frequency]:
            near = harmonic + offsets
            crowded = np.abs(near[:, np.newaxis] - busy).min(axis=1) < _CLEARANCE * width
            stopped = np.array(
                [
                    each < task.filter.band[0]
                    or not task.filter.passes(each, task.sfreq, task.mains)
                    for each in near
                ]
            )
            quiet_first = np.argsort(2 * stopped + crowded, kind="stable")
            owners.append(label)
            rows.append([harmonic, *near[quiet_first[: settings.noise_bins]]])
    return np.array(owners), np.array(rows)


def _learn_filters(sums: np.ndarray, shown: np.ndarray, settings: SpatialSettings) -> np.ndarray:
    """Give complex (harmonics, sources, channels) filters, each weighted by its source's SNR.

    `shown` tells, as (harmonics, windows), where a harmonic's own frequency flickered.
    """
    signal, noise = np.stack(
        [_covariances(*each, settings.ridge) for each in zip(sums, shown, strict=True)], axis=1
    )
    # A few trials fix a scalp pattern poorly, so each harmonic borrows from all the others.
    snr, filters = best_filters(signal, noise)
    patterns = noise @ filters.conj().swapaxes(1, 2)
    response = scatter(patterns * np.sqrt(np.maximum(snr - _ABOVE_NOISE, 0))[:, np.newaxis])
    level = np.trace(noise, axis1=1, axis2=2).real[:, np.newaxis, np.newaxis] + _TINY
    shared = (response.real / level).mean(axis=0)

    snr, filters = best_filters(signal + settings.pooling * level * shared, noise)
    weights = np.maximum(snr, 0) / (snr.sum(axis=1, keepdims=True) + _TINY) + _WEIGHT_FLOOR
    return np.sqrt(weights / weights.sum(axis=1, keepdims=True))[..., np.newaxis] * filters


def _covariances(sums: np.ndarray, shown: np.ndarray, ridge: float) -> np.ndarray:
    """Give one harmonic's signal and noise covariance, with noisy windows weighted down."""

    def regular(covariance: FloatArray) -> FloatArray:
        return covariance + ridge * np.diag(np.diag(covariance))

    local = scatter(sums[..., 1:]).real / (sums.shape[-1] - 1)
    white = whitener(regular(local.mean(axis=0)))
    loudness = np.einsum("cd,wdc->w", white.T @ white, local) + _TINY
    # The floor keeps a stretch of dead signal from taking all the weight.
    loudness = np.maximum(loudness / np.median(loudness), 0.1)[:, np.newaxis, np.newaxis]
    at_harmonic = scatter(sums[..., :1]) / loudness
    signal = at_harmonic[shown].sum(axis=0) / max(shown.sum(), 1)
    unbidden = at_harmonic[~shown].sum(axis=0).real / max((~shown).sum(), 1)
    noise = (1 - _UNBIDDEN) * (local / loudness).mean(axis=0) + _UNBIDDEN * unbidden
    return np.stack([signal, regular(noise)])


def _regress(
    features: FloatArray, labels: IntArray, membership: FloatArray, penalty: float
) -> tuple[FloatArray, FloatArray]:
    """Fit a softmax whose prior is that every harmonic speaks, equally, for its own frequency.

    scikit-learn's regression can only shrink towards zero, which wastes that knowledge.
    """
    n_classes = membership.shape[1]
    targets = np.eye(n_classes)[labels]
    weights = compute_sample_weight("balanced", labels)[:, np.newaxis]
    strength = np.where(membership, 1.0, _CROSS_PENALTY).ravel()
    strength = penalty * np.r_[_SHARED_PENALTY, np.full(n_classes, _BIAS_PENALTY), strength]

    def unpack(point: FloatArray) -> tuple[FloatArray, FloatArray]:
        free = point[1 + n_classes :].reshape(membership.shape)
        return point[0] * membership + free, point[1 : 1 + n_classes]

    def loss(point: FloatArray) -> tuple[float, FloatArray]:
        slopes, bias = unpack(point)
        logs = special.log_softmax(features @ slopes + bias, axis=1)
        errors = weights * (np.exp(logs) - targets)
        by_slope = features.T @ errors
        gradient = np.r_[(by_slope * membership).sum(), errors.sum(axis=0), by_slope.ravel()]
        value = strength @ point**2 / 2 - (weights * targets * logs).sum()
        return float(value), gradient + strength * point

    return unpack(optimize.minimize(loss, np.zeros(len(strength)), jac=True, method="L-BFGS-B").x)
