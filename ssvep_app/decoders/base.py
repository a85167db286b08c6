"""What every decoder is: a scikit-learn classifier of (windows, channels, samples)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field
from scipy import optimize, special
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.class_weight import compute_sample_weight

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.settings import Settings
from ssvep_app.decoders.networks.settings import MaskingSettings
from ssvep_app.preprocessing.fragments import FragmentSettings

Labelled = tuple[FloatArray, IntArray]
"""Windows and their classes."""

_STATE_FILE = "state.npz"
_LOG_GAIN_RANGE = (-3.0, 3.0)


@dataclass(frozen=True)
class Task:
    """What is decoded. Class i is `frequencies[i]`; with `idle`, rest is the class after them.

    Attributes
    ----------
    frequencies : tuple of float
        Hz.
    sfreq : float
        The sampling rate at which the decoder works, in Hz.
    mains : float
        Hz.
    idle : bool
        Whether rest is a class.
    filter : FragmentSettings
        How the windows are filtered and cut, and so which harmonics are left in them.
    phases : tuple of float
        The phase at the onset, in radians, at which each frequency's light must flicker in use:
        its brightness follows sin(2π·f·t + phase). All 0 by default.
    """

    frequencies: tuple[float, ...]
    sfreq: float
    mains: float = 50.0
    idle: bool = False
    filter: FragmentSettings = field(default_factory=FragmentSettings)
    phases: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not self.phases:
            object.__setattr__(self, "phases", (0.0,) * len(self.frequencies))

    @property
    def n_classes(self) -> int:
        """The number of classes, rest included."""
        return len(self.frequencies) + self.idle

    def label(self, frequency: float | None) -> int:
        """Give the class of a frequency.

        Parameters
        ----------
        frequency : float or None
            One of `frequencies`, in Hz, or None for rest.

        Returns
        -------
        int
            Its column among the probabilities.
        """
        return len(self.frequencies) if frequency is None else self.frequencies.index(frequency)

    def frequency(self, label: int) -> float | None:
        """Give the frequency of a class.

        Parameters
        ----------
        label : int
            A column of the probabilities.

        Returns
        -------
        float or None
            Hz, or None for rest.
        """
        return self.frequencies[label] if label < len(self.frequencies) else None

    def harmonics(self, frequency: float, count: int) -> list[float]:
        """Give the harmonics that the filter lets pass.

        Parameters
        ----------
        frequency : float
            Hz.
        count : int
            How many multiples to consider, the frequency itself among them.

        Returns
        -------
        list of float
            Hz.
        """
        multiples = (order * frequency for order in range(1, count + 1))
        return [each for each in multiples if self.filter.passes(each, self.sfreq, self.mains)]


@dataclass(frozen=True, eq=False)
class Epoch:
    """A whole trial or baseline, as (channels, samples) from its onset."""

    data: FloatArray
    label: int | None
    """None for a baseline."""
    phase: float = 0.0
    """Of the light that was looked at."""
    session: int = 0
    as_in_use: bool = True
    """Whether the lights began as they will in use, so that the start of the response is alike."""
    lights: tuple[float, ...] = ()
    """Each frequency's phase at the onset, if all their lights flickered."""


@dataclass(frozen=True, eq=False)
class WindowTiming:
    """Where each window lies. Nothing here tells which light was looked at."""

    starts: FloatArray
    """Seconds since the onset."""
    phases: FloatArray
    """(windows, frequencies): each light's phase at that onset, or NaN where it is not known."""
    sessions: IntArray
    trials: IntArray
    """The trial's place in its session's time order."""

    @classmethod
    def of_trial(cls, starts: FloatArray, task: Task) -> Self:
        """Describe the windows of one trial, whose lights had the task's phases."""
        zeros = np.zeros(len(starts), dtype=int)
        return cls(starts, np.tile(task.phases, (len(starts), 1)), zeros, zeros)


@dataclass(frozen=True)
class Needs:
    """How a decoder wants its data prepared."""

    rates: tuple[float, ...] = ()
    """The sampling rates that it takes as they are; others become the first. Empty takes any."""
    masking: MaskingSettings | None = None
    step: float | None = None
    """Seconds between training windows, where they are denser than the protocol's."""
    onset_delay: float | None = None
    """If set, a trial gives one window, this long after its onset, so that its phase is known."""
    refit: bool = False
    """Whether `refit` follows `fit`."""
    seeded: bool = False
    """Whether the seed changes the outcome, so that repeats are worth their time."""
    phase: bool = False
    """Whether it uses the flicker's phase, where the trials are locked to their onsets."""


class Decoder(ClassifierMixin, BaseEstimator, ABC):
    """Classifies windows of filtered EEG. `settings` is the parsed file under `models/`."""

    def __init__(self, task: Task, settings: Any, seed: int = 0) -> None:
        self.task = task
        self.settings = settings
        self.seed = seed

    @property
    def uses_phase(self) -> bool:
        """Whether, as fitted, it relies on the flicker's phase."""
        return False

    def refit(self, windows: FloatArray, labels: IntArray) -> Self:
        """After `fit`, keep its choices and learn again from training and validation windows."""
        return self

    def fit_phase(
        self,
        training: Sequence[Epoch],
        held_out: Sequence[Epoch],
        validation: Labelled,
        timing: WindowTiming,
    ) -> Self:
        """After `fit`, learn from whole filtered trials. `validation` is cut from `held_out`."""
        return self

    def predict_timed(self, windows: FloatArray, timing: WindowTiming) -> FloatArray:
        """Give (windows, classes) probabilities, knowing each window's time since the onset."""
        return self.predict_proba(windows)

    def prepare(self, fragment: FloatArray) -> FloatArray:
        """Turn a filtered (channels, samples) fragment into the rows that windows are cut from."""
        return fragment

    @abstractmethod
    def fit(
        self,
        windows: FloatArray,
        labels: IntArray,
        *,
        validation: Labelled | None = None,
        progress: Progress = no_progress,
    ) -> Self:
        """Learn from training windows. `validation` may only choose among fits or calibrate."""

    @abstractmethod
    def predict_proba(self, windows: FloatArray) -> FloatArray:
        """Give (windows, classes) probabilities."""

    def predict(self, windows: FloatArray) -> IntArray:
        """Give each window's class."""
        return np.argmax(self.predict_proba(windows), axis=1)

    @abstractmethod
    def save(self, folder: Path) -> None:
        """Write what `fit` learned into an existing folder, with no pickle."""

    @abstractmethod
    def restore(self, folder: Path) -> Self:
        """Take back what `save` wrote, in place of `fit`."""


class ClassicalSettings(Settings):
    """The keys that the file of every decoder but a network has."""

    format_version: Literal[1] = 1
    search: dict[str, Any] = Field(default={}, description="Values to try, by setting")

    @property
    def needs(self) -> Needs:
        """How the data is to be prepared."""
        return Needs()


class ClassicalDecoder(Decoder):
    """A decoder that keeps all it learns in `state_`, as named arrays."""

    state_: dict[str, FloatArray]

    @property
    def classes_(self) -> IntArray:
        """The classes, as scikit-learn's scorers ask for them."""
        return np.arange(self.task.n_classes)

    def save(self, folder: Path) -> None:
        """Write the arrays."""
        np.savez(folder / _STATE_FILE, allow_pickle=False, **self.state_)

    def restore(self, folder: Path) -> Self:
        """Read the arrays."""
        with np.load(folder / _STATE_FILE, allow_pickle=False) as stored:
            self.state_ = dict(stored)
        return self


def fit_calibration(scores: FloatArray, labels: IntArray, *, idle: bool) -> FloatArray:
    """Find the gain that turns (windows, frequencies) scores into logits, and the logit of rest.

    The gain is positive and shared, so the frequencies keep their order. Classes weigh equally.
    """
    spread = float(scores.std()) or 1.0
    weights = compute_sample_weight("balanced", labels)

    def unpack(point: FloatArray) -> FloatArray:
        gain = np.exp(point[0]) / spread
        return np.array([gain, gain * (scores.mean() + spread * point[1])])

    def loss(point: FloatArray) -> float:
        logs = special.log_softmax(calibrated_logits(scores, unpack(point), idle=idle), axis=1)
        return -float(np.average(logs[np.arange(len(labels)), labels], weights=weights))

    return unpack(optimize.minimize(loss, np.zeros(2), bounds=[_LOG_GAIN_RANGE, (-10, 10)]).x)


def calibrated_logits(scores: FloatArray, calibration: FloatArray, *, idle: bool) -> FloatArray:
    """Apply what `fit_calibration` found. With `idle`, rest is a last column."""
    gain, rest = calibration
    logits = gain * scores
    return np.column_stack([logits, np.full(len(scores), rest)]) if idle else logits
