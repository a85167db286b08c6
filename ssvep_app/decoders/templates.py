"""TRCA (Nakanishi et al. 2018) and TDCA (Liu et al. 2021), which match a person's own waveforms.

Both need trials that are locked in phase to their onset, and take one window from each.
"""

from abc import abstractmethod
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveInt
from scipy import special

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.decoders.base import (
    ClassicalDecoder,
    Labelled,
    Needs,
    calibrated_logits,
    fit_calibration,
)
from ssvep_app.decoders.cca import FilterBankSettings, reference
from ssvep_app.decoders.locking import locking_p_value
from ssvep_app.decoders.subspaces import best_filters, centred, scatter

_EARLY = (0.15, 0.25, 0.35, 0.5, 0.75)  # seconds of a window, at which live use is calibrated


class TemplateSettings(FilterBankSettings):
    """The keys that both decoders have."""

    latency: float = Field(
        default=0.14, ge=0, description="From a trial's onset to its window, seconds"
    )
    significance: float = Field(
        default=0.01, gt=0, le=1, description="Of the test for phase locking; 1 never refuses"
    )

    @property
    def needs(self) -> Needs:
        """One window a trial; validation trials calibrate, and then join the templates."""
        return Needs(onset_delay=self.latency, refit=True, phase=True)


class TrcaSettings(TemplateSettings):
    """`models/trca.toml`."""

    decoder: Literal["trca"] = "trca"


class TdcaSettings(TemplateSettings):
    """`models/tdca.toml`."""

    decoder: Literal["tdca"] = "tdca"
    harmonics: int = Field(default=3, ge=1, le=10)
    delays: int = Field(default=3, ge=0, le=20, description="Shifted copies, a sample apart")
    components: PositiveInt = Field(default=2, description="Filters kept in each band")
    ridge: float = Field(default=0.03, ge=0, description="Of each row's within-class power")


class TemplateDecoder(ClassicalDecoder):
    """Correlates a filtered window with each class's mean trial, band by band."""

    @property
    def uses_phase(self) -> bool:
        """Always."""
        return True

    def prepare(self, fragment: FloatArray) -> FloatArray:
        """Split the whole fragment into bands."""
        return self.settings.split(fragment, self.task)

    def fit(
        self,
        windows: FloatArray,
        labels: IntArray,
        *,
        validation: Labelled | None = None,
        progress: Progress = no_progress,
    ) -> Self:
        """Learn filters and templates from one window of each trial."""
        known = (windows, labels)
        if validation is not None:
            known = np.concatenate([windows, validation[0]]), np.r_[labels, validation[1]]
        self._check(labels, *known)
        self.state_ = {}
        self.refit(windows, labels)
        # A template matches the trials that it was made of too well to calibrate on them.
        unseen, truth = validation or known
        calibration = fit_calibration(self._scores(unseen), truth, idle=self.task.idle)
        self.state_["calibration"] = calibration
        sizes = [min(round(each * self.task.sfreq), unseen.shape[-1]) for each in _EARLY]
        flicker = truth < len(self.task.frequencies)
        early = np.concatenate([size * self._scores(unseen[flicker, :, :size]) for size in sizes])
        self.state_["early"] = fit_calibration(
            early, np.tile(truth[flicker], len(sizes)), idle=False
        )
        return self

    def refit(self, windows: FloatArray, labels: IntArray) -> Self:
        """Learn the filters and templates afresh, and keep the calibration."""
        filters, templates = [], []
        for band in self._bands(windows):
            classes = [
                self._expand(band[labels == label], frequency)
                for label, frequency in enumerate(self.task.frequencies)
            ]
            filters.append(self._filters(classes))
            templates.append([filters[-1] @ trials.mean(axis=0) for trials in classes])
        self.state_ |= {"filters": np.array(filters), "templates": np.array(templates)}
        return self

    def predict_proba(self, windows: FloatArray) -> FloatArray:
        """Give (windows, classes) probabilities."""
        calibration = self.state_["calibration"]
        logits = calibrated_logits(self._scores(windows), calibration, idle=self.task.idle)
        return special.softmax(logits, axis=1)

    @property
    def stops_early(self) -> bool:
        """Whether it knows how sure a part of a window is. One of format version 1 does not."""
        return "early" in self.state_

    def predict_early(self, start: FloatArray) -> FloatArray:
        """Give each frequency's probability from the first (rows, samples) of a window."""
        scores = self._scores(start[np.newaxis])[0]
        if not self.stops_early:
            return special.softmax(self.state_["calibration"][0] * scores)
        return special.softmax(self.state_["early"][0] * start.shape[-1] * scores)

    @abstractmethod
    def _filters(self, classes: list[FloatArray]) -> FloatArray:
        """Give (filters, rows) from each class's expanded trials in one band."""

    def _expand(self, trials: FloatArray, frequency: float) -> FloatArray:
        """Give trials as they are compared with the template of `frequency`."""
        return trials

    def _shorten(self, template: FloatArray, frequency: float, samples: int) -> FloatArray:
        """Give the template for the first samples of a window."""
        return template[:, :samples]

    def _bands(self, windows: FloatArray) -> FloatArray:
        return centred(self.settings.by_band(windows, self.task)).swapaxes(0, 1)

    def _scores(self, windows: FloatArray) -> FloatArray:
        learned = zip(self.state_["filters"], self.state_["templates"], strict=True)
        correlations = [
            [
                _correlate(
                    filters @ self._expand(band, frequency),
                    self._shorten(template, frequency, band.shape[-1]),
                )
                for frequency, template in zip(self.task.frequencies, templates, strict=True)
            ]
            for band, (filters, templates) in zip(self._bands(windows), learned, strict=True)
        ]
        return np.array(correlations).T @ self.settings.weights(self.task)

    def _check(self, training: IntArray, windows: FloatArray, labels: IntArray) -> None:
        name = self.settings.decoder.upper()
        for label, frequency in enumerate(self.task.frequencies):
            if (count := np.count_nonzero(training == label)) < 2:
                raise SsvepError(
                    f"{name} needs two training trials of each frequency or more, and "
                    f"{frequency:g} Hz has {count}. Record more, or use --model auto."
                )
        p_value = locking_p_value(self._bands(windows)[0], labels, self.task)
        if p_value > self.settings.significance:
            raise SsvepError(
                f"{name} needs trials that are phase-locked to their onset, and these show no "
                f"such locking (p = {p_value:.2g}): the flicker did not start at one phase, the "
                "markers jitter, or the response is too weak. Use --model auto, which needs none."
            )


class Trca(TemplateDecoder):
    """Ensemble TRCA: for each class, the filter under which its trials are most alike."""

    def _filters(self, classes: list[FloatArray]) -> FloatArray:
        totals = np.array([scatter(trials).mean(axis=0) for trials in classes])
        # The mean's scatter differs from the sum over pairs of trials by a multiple of the total,
        # which leaves the eigenvectors as they are.
        means = np.array([scatter(trials.mean(axis=0)) for trials in classes])
        return best_filters(means, totals)[1][:, 0]


class Tdca(TemplateDecoder):
    """Filters over channels and delays that set the classes' mean trials furthest apart."""

    def _expand(self, trials: FloatArray, frequency: float) -> FloatArray:
        """Stack delayed copies, then append their projection on the frequency's harmonics."""
        samples, delays = trials.shape[-1], self.settings.delays
        padded = np.pad(trials, ((0, 0), (0, 0), (0, delays)))
        stacked = np.hstack([padded[..., lag : lag + samples] for lag in range(delays + 1)])
        return self._with_projection(stacked, frequency)

    def _shorten(self, template: FloatArray, frequency: float, samples: int) -> FloatArray:
        return self._with_projection(template[:, :samples], frequency)

    def _with_projection(self, rows: FloatArray, frequency: float) -> FloatArray:
        basis = reference(frequency, self.settings.harmonics, self.task.sfreq, rows.shape[-1])
        return np.concatenate([rows, rows @ basis @ basis.T], axis=-1)

    def _filters(self, classes: list[FloatArray]) -> FloatArray:
        means = np.array([trials.mean(axis=0) for trials in classes])
        between = scatter(means - (means.mean(axis=0) if len(means) > 1 else 0)).mean(axis=0)
        deviations = np.concatenate([trials - trials.mean(axis=0) for trials in classes])
        within = scatter(deviations).mean(axis=0)
        within += self.settings.ridge * np.diag(np.diag(within))
        return best_filters(between, within)[1][: self.settings.components]


def _correlate(trials: FloatArray, template: FloatArray) -> FloatArray:
    flat, target = centred(trials.reshape(len(trials), -1)), centred(template.ravel())
    norms = np.linalg.norm(flat, axis=1) * np.linalg.norm(target)
    return flat @ target / (norms + np.finfo(float).tiny)
