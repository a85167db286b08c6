"""Pipelines and single steps inside scikit-learn."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ssvep_app.base.arrays import BoolArray, FloatArray
from ssvep_app.preprocessing.pipeline import Pipeline, load_pipeline
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.steps.base import Step


class Preprocessor(TransformerMixin, BaseEstimator):
    """A scikit-learn step that runs a pipeline on each trial alone.

    `fit` learns from (trials, channels, samples) in µV. `transform` learns nothing, and gives
    the cleaned trials in the same layout.

    Parameters
    ----------
    pipeline : Pipeline, str or Path
        A pipeline, a shipped name or a TOML file. One step will do too.
    sfreq : float
        The sampling rate in Hz.
    channels : sequence of str, optional
        The rows' names, where a step names channels.
    eog : sequence of str
        The channels that are EOG.
    mains : float
        Hz; 50 by default.
    """

    def __init__(
        self,
        pipeline: Pipeline | Step | str | Path,
        sfreq: float,
        *,
        channels: Sequence[str] | None = None,
        eog: Sequence[str] = (),
        mains: float = 50.0,
    ) -> None:
        self.pipeline = pipeline
        self.sfreq = sfreq
        self.channels = channels
        self.eog = eog
        self.mains = mains

    def fit(self, trials: FloatArray, labels: object = None) -> Self:
        """Learn from training trials. The result is `pipeline_`."""
        pipeline = self.pipeline
        if isinstance(pipeline, Step):
            pipeline = Pipeline.model_validate({"steps": [pipeline]})
        elif not isinstance(pipeline, Pipeline):
            pipeline = load_pipeline(pipeline)
        pipeline.require_trial_steps()
        self.pipeline_ = pipeline.forget()
        if self.pipeline_.needs_fit:
            self.pipeline_ = self.pipeline_.fit(self._signals(trials))
        return self

    def transform(self, trials: FloatArray) -> FloatArray:
        """Give the cleaned trials, the rejected ones among them."""
        return self.clean(trials)[0]

    def clean(self, trials: FloatArray) -> tuple[FloatArray, BoolArray]:
        """Give the cleaned trials, and for each whether it holds an artifact."""
        check_is_fitted(self)
        count = len(trials)
        cleaned = self.pipeline_.apply(self._signals(trials))
        marks = np.zeros(count, bool) if cleaned.rejected is None else cleaned.rejected
        return np.stack(np.split(cleaned.data, count, axis=1)), np.any(
            marks.reshape(count, -1), axis=1
        )

    def _signals(self, trials: FloatArray) -> Signals:
        return Signals.of(list(trials), self.sfreq, self.channels, eog=self.eog, mains=self.mains)
