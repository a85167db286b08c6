"""The filtering and windowing of one baseline or trial, the same live and offline."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator

from ssvep_app.base.arrays import BoolArray, FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.preprocessing.checks import require_finite
from ssvep_app.preprocessing.filters import HIGHEST_EDGE, butterworth, require_length, zero_phase
from ssvep_app.preprocessing.pipeline import Pipeline, load_pipeline
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.steps.rejection import Reject
from ssvep_app.preprocessing.windows import sliding_windows


class FragmentSettings(Settings):
    """The `[filter]` table of a protocol. The defaults are the published method."""

    band: tuple[float, float] = Field(default=(4.0, 60.0), description="Pass band, Hz")
    band_order: int = Field(
        default=8, ge=1, le=16, description="Butterworth order of the band-pass"
    )
    mains_width: float = Field(
        default=10.0, gt=0, description="Width of the stopped mains band, Hz"
    )
    mains_order: int = Field(
        default=4, ge=1, le=16, description="Butterworth order of the band-stop"
    )
    window: float = Field(default=2.048, gt=0, description="Length of a window, seconds")
    step: float = Field(
        default=0.256, gt=0, description="From one window's start to the next, seconds"
    )
    pipeline: Pipeline | None = Field(
        default=None, description="A pipeline's name or file; it runs before the filters above"
    )

    @field_validator("band")
    @classmethod
    def _rises(cls, band: tuple[float, float]) -> tuple[float, float]:
        if not 0 < band[0] < band[1]:
            raise ValueError("give two edges above 0 Hz, the lower one first")
        return band

    @field_validator("pipeline", mode="before")
    @classmethod
    def _resolve(cls, value: Any) -> Any:
        # A fit in the file may have seen the test session, so it is dropped.
        return load_pipeline(value).forget() if isinstance(value, str | Path) else value

    @field_validator("pipeline")
    @classmethod
    def _suits_trials(cls, pipeline: Pipeline | None) -> Pipeline | None:
        if pipeline is not None:
            pipeline.require_trial_steps()
        return pipeline

    def with_pipeline(self, name_or_path: str | Path) -> Self:
        """Give these settings with another pipeline, not yet fitted."""
        return parse_settings(
            type(self), {**dict(self), "pipeline": name_or_path}, source=name_or_path
        )

    def pass_band(self, sfreq: float) -> tuple[float, float]:
        """Give the pass band, pulled under half the rate."""
        return self.band[0], min(self.band[1], HIGHEST_EDGE * sfreq / 2)

    def mains_band(self, mains: float) -> tuple[float, float]:
        """Give the stopped band. Its edges belong to it."""
        return mains - self.mains_width / 2, mains + self.mains_width / 2

    def passes(self, frequency: float, sfreq: float, mains: float) -> bool:
        """Tell whether a harmonic is usable: not in the mains band, above the band or aliased."""
        low, high = self.mains_band(mains)
        return frequency <= self.band[1] and frequency < sfreq / 2 and not low <= frequency <= high


def filter_fragment(
    data: FloatArray, sfreq: float, mains: float, settings: FragmentSettings
) -> FloatArray:
    """Remove the mean, stop the mains and band-pass one fragment, forward and backward.

    The settings' pipeline runs first. Until `fit_fragments`, only its fixed steps do.
    """
    stages = _design(sfreq, mains, settings)
    require_length(max(stages, key=len), data.shape[-1])
    require_finite(data, sfreq)
    if settings.pipeline is not None:
        parts = data.reshape(-1, *np.atleast_2d(data).shape[-2:])
        cleaned = [_run(settings.pipeline, part, sfreq, mains).data for part in parts]
        data = np.reshape(cleaned, data.shape)
    filtered = _centred(data)
    for sos in stages:
        filtered = zero_phase(sos, filtered)
    return filtered


def fragment_windows(filtered: FloatArray, sfreq: float, settings: FragmentSettings) -> FloatArray:
    """View a filtered fragment as (windows, channels, samples)."""
    return sliding_windows(filtered, sfreq, settings.window, settings.step)


def fit_fragments(
    training: Sequence[FloatArray],
    sfreq: float,
    mains: float,
    settings: FragmentSettings,
    channels: Sequence[str],
) -> FragmentSettings:
    """Give the settings with their pipeline fitted on unfiltered training fragments."""
    if settings.pipeline is None:
        return settings
    signals = Signals.of([_centred(each) for each in training], sfreq, channels, mains=mains)
    return settings.model_copy(update={"pipeline": settings.pipeline.fit(signals)})


def sound_windows(
    data: FloatArray, sfreq: float, mains: float, settings: FragmentSettings
) -> BoolArray:
    """Tell for each window of an unfiltered fragment whether the pipeline found no artifact."""
    rejected, pipeline = None, settings.pipeline
    if pipeline is not None and any(isinstance(step, Reject) for step in pipeline.steps):
        rejected = _run(pipeline, data, sfreq, mains).rejected
    marks = np.zeros(data.shape[-1]) if rejected is None else rejected.astype(float)
    return fragment_windows(marks, sfreq, settings).max(axis=-1) == 0


def pipeline_warnings(settings: FragmentSettings) -> list[str]:
    """Say what the user should know about the pipeline's fit, or about its having none."""
    pipeline = settings.pipeline
    if pipeline is None:
        return []
    waiting = [step.step for step in pipeline.steps if not step.fixed]
    if pipeline.fitted_on is None and waiting:
        return [
            f'The scores leave out these steps of the pipeline "{pipeline.name}", which start '
            f"with training: {', '.join(waiting)}."
        ]
    return pipeline.warnings()


def _centred(data: FloatArray) -> FloatArray:
    return data - data.mean(axis=-1, keepdims=True, dtype=np.float64)


def _run(pipeline: Pipeline, data: FloatArray, sfreq: float, mains: float) -> Signals:
    signals = Signals.of(_centred(data), sfreq, pipeline.fitted_on, mains=mains)
    for step in pipeline.steps:
        if step.fixed or pipeline.fitted_on is not None:
            signals = step.apply(signals)
    return signals


def _design(sfreq: float, mains: float, settings: FragmentSettings) -> list[FloatArray]:
    band = settings.pass_band(sfreq)
    if band[0] >= band[1]:
        raise SsvepError(
            f"The pass band starts at {band[0]:g} Hz, which is not under half the sampling rate "
            f"of {sfreq:g} Hz. Lower the band, or record at a higher rate."
        )
    low, high = settings.mains_band(mains)
    high = min(high, HIGHEST_EDGE * sfreq / 2)
    stop = [butterworth(sfreq, "bandstop", (low, high), settings.mains_order)] if low < high else []
    return [*stop, butterworth(sfreq, "bandpass", band, settings.band_order)]
