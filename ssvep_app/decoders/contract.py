"""What every decoder is: a scikit-learn classifier of (windows, channels, samples)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.progress import Progress, no_progress


@dataclass(frozen=True)
class Task:
    """What is decoded. Class i is `frequencies[i]`; with `idle`, rest is the class after them."""

    frequencies: tuple[float, ...]
    sfreq: float
    mains: float = 50.0
    idle: bool = False

    @property
    def n_classes(self) -> int:
        """The number of classes, rest included."""
        return len(self.frequencies) + self.idle

    def label(self, frequency: float | None) -> int:
        """Give the class of a frequency, or of rest (None)."""
        return len(self.frequencies) if frequency is None else self.frequencies.index(frequency)

    def frequency(self, label: int) -> float | None:
        """Give the frequency of a class, or None for rest."""
        return self.frequencies[label] if label < len(self.frequencies) else None


class Decoder(ClassifierMixin, BaseEstimator, ABC):
    """Classifies windows of filtered EEG. `settings` is the parsed file under `models/`."""

    def __init__(self, task: Task, settings: Any, seed: int = 0) -> None:
        self.task = task
        self.settings = settings
        self.seed = seed

    def prepare(self, fragment: FloatArray) -> FloatArray:
        """Turn a filtered (channels, samples) fragment into the rows that windows are cut from."""
        return fragment

    @abstractmethod
    def fit(
        self,
        windows: FloatArray,
        labels: IntArray,
        *,
        validation: tuple[FloatArray, IntArray] | None = None,
        progress: Progress = no_progress,
    ) -> Self:
        """Learn from training windows. `validation` may choose among fits, and nothing more."""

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
