"""A pipeline: steps in order, from a TOML file. What its steps learn is written into them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Self

import numpy as np
import tomli_w
from pydantic import Field

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, find_toml, parse_settings, read_toml
from ssvep_app.base.storage import check_version, write_text
from ssvep_app.preprocessing.checks import require_finite
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.steps.base import Step
from ssvep_app.preprocessing.steps.eyes import Ica, RegressEog
from ssvep_app.preprocessing.steps.filtering import BandFilter, Cutoff, Detrend, Notch
from ssvep_app.preprocessing.steps.rejection import CheckChannels, Despike, Reject
from ssvep_app.preprocessing.steps.scaling import AverageReference, Reference, ZScore
from ssvep_app.preprocessing.steps.shaping import Crop, Pick, Resample
from ssvep_app.preprocessing.windows import to_samples

FORMAT_VERSION = 2
"""Version 2 adds the step "reference". A pipeline without it is still written as version 1."""

AnyStep = Annotated[
    Detrend
    | Cutoff
    | BandFilter
    | Notch
    | AverageReference
    | Reference
    | ZScore
    | CheckChannels
    | Reject
    | Despike
    | RegressEog
    | Ica
    | Crop
    | Pick
    | Resample,
    Field(discriminator="step"),
]


class Pipeline(Settings):
    """Preprocessing steps in order. It is frozen: `fit` gives a new pipeline.

    Parameters
    ----------
    steps : sequence of dict
        Each names its step and gives its settings, as in a pipeline file.
    name, description : str
        For reports.
    fit_seconds : float, optional
        With no fit given, steps learn from this many opening seconds.
    fitted_on : tuple of str, optional
        The channels of its fit. `fit` sets it.
    format_version : int
        The version of the pipeline format.
    """

    format_version: int = Field(default=1, ge=1, le=FORMAT_VERSION)
    name: str = "custom"
    description: str = ""
    fit_seconds: float | None = Field(
        default=None, gt=0, description="With no fit given, fit on this opening stretch"
    )
    fitted_on: tuple[str, ...] | None = Field(default=None, description="The channels of its fit")
    steps: tuple[AnyStep, ...]

    @property
    def needs_fit(self) -> bool:
        """Whether a step has yet to learn from data."""
        return any(step.needs_fit for step in self.steps)

    def stages(self, signals: Signals) -> Iterator[tuple[Step, Signals]]:
        """Yield each step and its output. A step with no fit first learns from its own input."""
        if not signals.samples:
            raise SsvepError("The signal has no samples. Give a longer one.")
        step: Step
        for step in self.steps:
            if step.needs_fit:
                seconds = self.fit_seconds or signals.samples / signals.sfreq
                step = step.fit(signals.cut(0, max(2, to_samples(seconds, signals.sfreq))))
            signals = step.apply(signals)
            yield step, signals

    def fit(self, training: Signals) -> Self:
        """Learn afresh from all of `training`.

        Parameters
        ----------
        training : Signals
            The data to learn from, in µV.

        Returns
        -------
        Pipeline
            A fitted copy.
        """
        blank = self.forget().model_copy(update={"fit_seconds": None})
        return self.with_fit([step for step, _ in blank.stages(training)], training)

    def with_fit(self, steps: list[Step], signals: Signals) -> Self:
        """Take the steps that `stages` yielded for `signals`."""
        return self.model_copy(update={"steps": tuple(steps), "fitted_on": signals.channels})

    def forget(self) -> Self:
        """Drop all that was learned."""
        steps = tuple(step.forget() for step in self.steps)
        return self.model_copy(update={"steps": steps, "fitted_on": None})

    def apply(self, signals: Signals) -> Signals:
        """Run the fitted steps. Nothing is learned.

        Parameters
        ----------
        signals : Signals
            The data to clean, in µV.

        Returns
        -------
        Signals
            In µV, or in standard deviations after a z-score.
        """
        for step in self.steps:
            signals = step.apply(signals)
        return signals

    def warnings(self) -> list[str]:
        """Say what the user should know about the fit."""
        return [warning for step in self.steps for warning in step.warnings()]

    def require_trial_steps(self) -> None:
        """Refuse a pipeline that cannot run on each trial alone."""
        for step in self.steps:
            if step.whole_recording or (isinstance(step, Despike) and step.timed):
                raise SsvepError(
                    f'The step "{step.step}" of the pipeline "{self.name}" is for a whole '
                    "recording, and here it would run on each trial. Take it out."
                )

    def require_causal(self) -> None:
        """Refuse a pipeline that looks ahead."""
        if ahead := [step.step for step in self.steps if not step.causal]:
            raise SsvepError(
                f'The pipeline "{self.name}" cannot run on a stream, as these steps are not '
                f'causal: {", ".join(ahead)}. Use "realtime", or give filters phase = "causal".'
            )


class PipelineStream:
    """Runs a pipeline chunk by chunk, and keeps its filters' state between the chunks.

    Parameters
    ----------
    pipeline : Pipeline
        It must be fitted and causal.
    layout : Signals
        Gives the channels, their kinds, the rate and the mains. Its samples are not used.
    """

    def __init__(self, pipeline: Pipeline, layout: Signals) -> None:
        pipeline.require_causal()
        self._layout = layout = Signals(
            np.zeros((len(layout.channels), 1)),
            layout.sfreq,
            layout.channels,
            layout.kinds,
            layout.mains,
        )
        self._processors = []
        for step in pipeline.steps:
            self._processors.append((step.rows(layout), step.processor(layout)))
            layout = step.apply(layout)
        self._used = sorted({row for rows, _ in self._processors for row in rows})
        self._used_names = layout.names(self._used)

    def __call__(self, chunk: FloatArray) -> FloatArray:
        """Clean the next chunk. A chunk that is refused leaves the state as it was.

        Parameters
        ----------
        chunk : ndarray
            (channels, samples) in µV.

        Returns
        -------
        ndarray
            The same shape.
        """
        if chunk.ndim != 2 or len(chunk) != len(self._layout.channels):
            raise SsvepError(
                f"Give chunks as ({len(self._layout.channels)} channels, samples), "
                f"not as {chunk.shape}."
            )
        require_finite(chunk[self._used], self._layout.sfreq, self._used_names)
        chunk = chunk.astype(np.float64)
        for rows, process in self._processors:
            chunk[rows] = process(chunk[rows])
        return chunk


def load_pipeline(name_or_path: str | Path) -> Pipeline:
    """Read a pipeline file.

    Parameters
    ----------
    name_or_path : str or Path
        A shipped name, such as "offline", or the path of a TOML file.

    Returns
    -------
    Pipeline
        With its fit, if the file holds one.
    """
    path = find_toml(name_or_path, "pipelines")
    table = read_toml(path)
    check_version(table.get("format_version", 1), newest=FORMAT_VERSION, source=path)
    steps = table.get("steps")
    for number, step in enumerate(steps if isinstance(steps, list) else (), 1):
        if isinstance(step, dict) and "step" not in step:
            raise SsvepError(f'Step {number} of {path} has no name. Add one, as step = "notch".')
    return parse_settings(Pipeline, {"name": path.stem, **table}, source=path)


def save_pipeline(path: Path, pipeline: Pipeline) -> None:
    """Write a pipeline, with its fit if it has one, so that it loads back equal."""
    table = pipeline.model_dump(mode="json", exclude_none=True)
    steps = table.pop("steps")
    if any(isinstance(step, Reference) for step in pipeline.steps):
        table["format_version"] = 2
    text = tomli_w.dumps(table if steps else {**table, "steps": []})
    for step in steps:  # tomli_w would fold short steps into one line each
        learned = step.pop("learned", None)
        text += "\n[[steps]]\n" + tomli_w.dumps(step)
        if learned is not None:
            text += tomli_w.dumps({"steps": {"learned": learned}}).removeprefix("[steps]\n")
    write_text(path, text)
