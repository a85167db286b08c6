"""What a model knows of the person at rest, from which live use sets its threshold."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.settings import Settings
from ssvep_app.decoders.base import Task
from ssvep_app.decoders.evidence import RestEvidence, measure_rest
from ssvep_app.decoders.response import ResponseModel
from ssvep_app.decoders.spatial import harmonic_power
from ssvep_app.personalization.coefficient import ratio
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.training.dataset import Dataset
from ssvep_app.training.windows import Preprocessing

_LEVEL_TRIALS = 12

_Rows = tuple[tuple[float, ...], ...]


class RestLevel(Settings):
    """What the baselines outside the test side showed. The default knows nothing.

    Attributes
    ----------
    seconds : float
        The length of the baselines.
    sessions : tuple of int
        The sessions that they come from.
    amplitude : float
        The RMS of the filtered EEG, in µV.
    evidence : RestEvidence
        How the live evidence behaved in them.
    filters, spans, means, deviations : tuple
        The same for a model of format version 1: its spatial filters, the seconds over which it
        gathers evidence, and that evidence's mean and standard deviation at rest.
    """

    seconds: float = Field(default=0.0, ge=0)
    sessions: tuple[int, ...] = ()
    amplitude: float = Field(default=0.0, ge=0)
    evidence: RestEvidence = RestEvidence()
    filters: tuple[_Rows, ...] = Field(
        default=(), description="For each harmonic and source: each channel's two complex parts"
    )
    spans: tuple[Annotated[float, Field(ge=0.05, le=30)], ...] = Field(
        default=(1.0, 2.0, 4.0), min_length=1, max_length=10
    )
    means: _Rows = Field(default=(), description="By span and frequency")
    deviations: tuple[PositiveFloat, ...] = Field(default=(), description="By frequency")


def calibrate_rest(
    dataset: Dataset, preprocessing: Preprocessing, response: ResponseModel
) -> RestLevel:
    """Measure the baselines outside the test side."""
    baselines = [each.data[: response.channels] for each in dataset.rest]
    newest = (dataset.split.train + dataset.split.validation)[-_LEVEL_TRIALS:]
    return RestLevel(
        seconds=sum(each.shape[-1] for each in baselines) / preprocessing.sfreq,
        sessions=tuple(sorted({each.session for each in dataset.rest})),
        amplitude=float(np.median([typical_level(preprocessing.filtered(t.data)) for t in newest])),
        evidence=measure_rest(response, baselines),
    )


def typical_level(filtered: FloatArray) -> float:
    """Give the median channel's RMS."""
    return float(np.median(filtered.std(axis=-1)))


class RestScorer:
    """For a model of format version 1: the standard deviations by which responses are over rest."""

    def __init__(self, rest: RestLevel, task: Task) -> None:
        self._rest, self._task = rest, _plain(task)
        self._filters = np.array(rest.filters).view(complex)

    def __call__(self, filtered: FloatArray) -> FloatArray:
        """Give each frequency's most over the spans at the end of (channels, samples) that fit."""
        rest, best = self._rest, np.full(len(self._task.frequencies), -math.inf)
        for span, means in zip(rest.spans, rest.means, strict=True):
            size = to_samples(span, self._task.sfreq)
            if size <= filtered.shape[-1]:
                power = harmonic_power(filtered[np.newaxis, :, -size:], self._filters, self._task)
                best = np.maximum(best, _strength(*power)[0] - means)
        return best / rest.deviations


def _plain(task: Task) -> Task:
    """Leave out what has no bearing on the filters, so that the task is quick to hash."""
    return replace(task, idle=False, filter=task.filter.model_copy(update={"pipeline": None}))


def _strength(owners: IntArray, power: FloatArray) -> FloatArray:
    """Give (windows, frequencies): the cube root, which is near normal, of the harmonics' SNR."""
    snr = ratio(power[..., 0], power[..., 1:].mean(axis=-1))
    membership = np.eye(owners.max() + 1)[owners]
    return np.cbrt(snr.T @ membership / membership.sum(axis=0))
