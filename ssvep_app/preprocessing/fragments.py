"""The filtering and windowing of one baseline or trial, the same live and offline."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from ssvep_app.base.arrays import BoolArray, FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.preprocessing.checks import require_finite
from ssvep_app.preprocessing.filters import HIGHEST_EDGE, butterworth, require_length, zero_phase
from ssvep_app.preprocessing.pipeline import Pipeline, load_pipeline
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.steps.eyes import Ica, RegressEog
from ssvep_app.preprocessing.steps.rejection import Reject
from ssvep_app.preprocessing.windows import sliding_windows

_SHORTEST_WINDOW, _SHORTEST_STEP, _LONGEST = 0.05, 0.001, 120.0  # seconds
_LOWEST_EDGE = 0.01  # Hz


class FragmentSettings(Settings):
    """The `[filter]` table of a protocol. The defaults are the published method.

    Attributes
    ----------
    band : (float, float)
        The pass band, in Hz.
    band_order, mains_order : int
        The Butterworth orders of the band-pass and of the band-stop.
    mains_width : float
        The width of the stopped mains band, in Hz.
    window, step : float
        The length of a window, and the time from one window's start to the next, in seconds.
    pipeline : Pipeline or None
        It runs before these filters.
    eog_rows : tuple of str
        The EOG channels that a fitted pipeline reads. They are the last rows of its input.
    """

    band: tuple[float, float] = Field(default=(4.0, 60.0), description="Pass band, Hz")
    band_order: int = Field(
        default=8, ge=1, le=16, description="Butterworth order of the band-pass"
    )
    mains_width: float = Field(
        default=10.0, ge=0.01, lt=100, description="Width of the stopped mains band, Hz"
    )
    mains_order: int = Field(
        default=4, ge=1, le=16, description="Butterworth order of the band-stop"
    )
    window: float = Field(default=2.048, description="Length of a window, seconds")
    step: float = Field(default=0.256, description="From one window's start to the next, seconds")
    pipeline: Pipeline | None = Field(
        default=None, description="A pipeline's name or file; it runs before the filters above"
    )
    eog_rows: tuple[str, ...] = Field(default=(), exclude_if=lambda names: not names)

    @field_validator("window", "step")
    @classmethod
    def _is_sensible(cls, seconds: float, info: ValidationInfo) -> float:
        least = _SHORTEST_WINDOW if info.field_name == "window" else _SHORTEST_STEP
        if not least <= seconds <= _LONGEST:
            raise ValueError(f"give seconds, from {least:g} to {_LONGEST:g}")
        return seconds

    @model_validator(mode="after")
    def _has_eog_only_from_a_fit(self) -> Self:
        fitted = self.pipeline.fitted_on if self.pipeline else None
        if self.eog_rows and (fitted or ())[-len(self.eog_rows) :] != self.eog_rows:
            raise ValueError("eog_rows: leave it out; training finds the EOG channels itself")
        return self

    @field_validator("band")
    @classmethod
    def _rises(cls, band: tuple[float, float]) -> tuple[float, float]:
        if not _LOWEST_EDGE <= band[0] < band[1]:
            raise ValueError(f"give two edges of {_LOWEST_EDGE:g} Hz or more, the lower one first")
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

    @property
    def reads_eog(self) -> bool:
        """Whether the pipeline has a step that can use EOG channels."""
        steps = self.pipeline.steps if self.pipeline else ()
        return any(isinstance(step, RegressEog | Ica) for step in steps)

    def with_pipeline(self, name_or_path: str | Path) -> Self:
        """Give these settings with another pipeline, not yet fitted."""
        return parse_settings(
            type(self),
            {**dict(self), "pipeline": name_or_path, "eog_rows": ()},
            source=name_or_path,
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

    The settings' pipeline runs first. Until `fit_fragments`, only its fixed steps do. The rows
    of `settings.eog_rows` come last in `data`, and are not in the result.
    """
    stages = _design(sfreq, mains, settings)
    require_length(max(stages, key=len), data.shape[-1])
    require_finite(data, sfreq)
    if settings.pipeline is not None:
        parts = data.reshape(-1, *np.atleast_2d(data).shape[-2:])
        cleaned = [_run(settings.pipeline, part, sfreq, mains, settings.eog_rows) for part in parts]
        data = np.reshape([each.data for each in cleaned], data.shape)
        if settings.eog_rows:
            data = data[..., : -len(settings.eog_rows), :]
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
    eog: Sequence[str] = (),
) -> FragmentSettings:
    """Fit the pipeline on unfiltered training fragments, whose rows are `channels`, then `eog`."""
    if settings.pipeline is None:
        return settings
    blind = (each for each in settings.pipeline.steps if isinstance(each, RegressEog))
    if not eog and any(step.eog is None for step in blind):
        raise SsvepError(
            f'The pipeline "{settings.pipeline.name}" subtracts the EOG, and no good EOG channel '
            'is in every session. Name an EEG channel above the eyes with eog = ["Fp1"] in its '
            '"regress_eog" step, or use a pipeline without that step.'
        )
    centred = [_centred(each) for each in training]
    signals = Signals.of(centred, sfreq, (*channels, *eog), eog=eog, mains=mains)
    fitted = settings.pipeline.fit(signals)
    return settings.model_copy(update={"pipeline": fitted, "eog_rows": tuple(eog)})


def sound_windows(
    data: FloatArray, sfreq: float, mains: float, settings: FragmentSettings
) -> BoolArray:
    """Tell for each window of an unfiltered fragment whether the pipeline found no artifact."""
    rejected, pipeline = None, settings.pipeline
    if pipeline is not None and any(isinstance(step, Reject) for step in pipeline.steps):
        rejected = _run(pipeline, data, sfreq, mains, settings.eog_rows).rejected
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
    notes = pipeline.warnings()
    if (
        pipeline.fitted_on is not None
        and pipeline.fit_seconds
        and any(getattr(step, "learned", None) is not None for step in pipeline.steps)
    ):
        notes.append("The pipeline was fitted on all training trials; fit_seconds is for streams.")
    if settings.eog_rows:
        notes.append(
            f"The pipeline reads the EOG ({', '.join(settings.eog_rows)}). Live use of this model "
            "needs those channels in the stream too."
        )
    if any(
        isinstance(each, RegressEog) and each.method != "least_squares" for each in pipeline.steps
    ):
        notes.append(
            'Adaptive EOG regression starts afresh in each trial. With method = "least_squares" it '
            "is learned once, from all training trials."
        )
    return notes


def _centred(data: FloatArray) -> FloatArray:
    return data - data.mean(axis=-1, keepdims=True, dtype=np.float64)


def _run(
    pipeline: Pipeline, data: FloatArray, sfreq: float, mains: float, eog: Sequence[str]
) -> Signals:
    signals = Signals.of(_centred(data), sfreq, pipeline.fitted_on, eog=eog, mains=mains)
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
