"""What a decoder gave for each test window, and the figures that follow from that."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator

from ssvep_app.base.arrays import IntArray
from ssvep_app.base.settings import Settings
from ssvep_app.decoders import metrics
from ssvep_app.training.results.intervals import Interval, mean_interval

TrialId = tuple[int, int]
"""A session's number, and a place in that session's time order."""

INCOMPLETE = "incomplete test"


class WindowRecord(Settings):
    """The test windows, in time order. The last three fields have an entry for each window.

    Attributes
    ----------
    length : float
        Seconds.
    trials : tuple of (int, int)
        The session, and the trial's place among its valid trials, from 0.
    starts : tuple of float
        Seconds from the trial's onset.
    labels : tuple of int
        The true class: an index into the frequencies, with rest after the last.
    """

    length: float
    trials: tuple[TrialId, ...]
    starts: tuple[float, ...]
    labels: tuple[int, ...]


class Prediction(Settings):
    """One decoder's answers.

    Attributes
    ----------
    probabilities : tuple of tuple of float
        (test windows, classes).
    predicted : tuple of int
        The most probable class of each window.
    """

    probabilities: tuple[tuple[float, ...], ...]
    predicted: tuple[int, ...]


class ScoredWindows(Settings):
    """The part that a training result and a later test of its model share."""

    frequencies: tuple[float, ...]
    idle: bool
    windows: WindowRecord
    fits: tuple[Prediction, ...]
    unfinished: bool = False

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        windows, classes = self.windows, range(self.n_classes)
        columns = [windows.labels, *(fit.predicted for fit in self.fits)]
        lists = [
            *columns,
            windows.trials,
            windows.starts,
            *(fit.probabilities for fit in self.fits),
        ]
        whole = self.fits and windows.labels and len(set(map(len, lists))) == 1
        if not whole or any(each not in classes for column in columns for each in column):
            raise ValueError(
                "its windows and its answers do not agree; delete it and make it again"
            )
        return self

    @property
    def n_classes(self) -> int:
        """The number of classes, rest included."""
        return len(self.frequencies) + self.idle

    @property
    def class_names(self) -> list[str]:
        """The classes in words."""
        return [f"{frequency:g} Hz" for frequency in self.frequencies] + ["rest"] * self.idle

    @property
    def test_trials(self) -> int:
        """The number of trials that the test windows come from."""
        return len(set(self.windows.trials))

    @property
    def incomplete(self) -> str:
        """Why the test cannot stand for all the classes. Empty where it can."""
        tested = set(self.windows.labels)
        lacking = [name for label, name in enumerate(self.class_names) if label not in tested]
        reasons = ["The test session is unfinished."] * self.unfinished
        reasons += [f"The test has no valid trial of {', '.join(lacking)}."] * bool(lacking)
        return " ".join(reasons)

    def confusion_of(self, fit: Prediction) -> IntArray:
        """Count the test windows of one repeat or one baseline.

        Parameters
        ----------
        fit : Fit
            One of `fits` or `baselines`.

        Returns
        -------
        ndarray
            (true class, predicted class).
        """
        labels, predicted = np.array(self.windows.labels), np.array(fit.predicted)
        return metrics.confusion_matrix(labels, predicted, self.n_classes)

    @property
    def confusion(self) -> IntArray:
        """The confusion matrix, summed over the repeats, with the true classes in the rows."""
        return np.sum([self.confusion_of(fit) for fit in self.fits], axis=0)

    @property
    def accuracies(self) -> list[float]:
        """Each repeat's accuracy on the test windows, from 0 to 1."""
        return [metrics.accuracy(self.confusion_of(fit)) for fit in self.fits]

    @property
    def accuracy(self) -> float:
        """The mean of the repeats' accuracies."""
        return float(np.mean(self.accuracies))

    @property
    def kappa(self) -> float:
        """The mean of the repeats' Cohen's kappas."""
        return float(np.mean([metrics.kappa(self.confusion_of(fit)) for fit in self.fits]))

    @property
    def chance(self) -> float:
        """The accuracy of always naming the most common class of the test windows."""
        return float(np.bincount(self.windows.labels).max() / len(self.windows.labels))

    @property
    def interval(self) -> Interval:
        """The 95% interval of `accuracy`. Its unit is the trial, since windows overlap."""
        trial = self.trial_of_window
        right = np.mean([np.equal(fit.predicted, self.windows.labels) for fit in self.fits], axis=0)
        windows = np.bincount(trial)
        return mean_interval(np.bincount(trial, weights=right) / windows, (0.0, 1.0), windows)

    @property
    def trial_of_window(self) -> IntArray:
        """For each window, its trial's place among the test trials."""
        return np.unique(self.windows.trials, axis=0, return_inverse=True)[1].ravel()

    def headline(self) -> str:
        """Give the accuracy in one sentence.

        Returns
        -------
        str
            With its interval, the count of test trials, and chance.
        """
        (low, high), trials = self.interval, self.test_trials
        return (
            f"Accuracy {self.accuracy:.1%} (95% interval {100 * low:.0f} to {high:.0%}, "
            f"{trials} test trial{'s' * (trials != 1)}); chance {self.chance:.1%}."
        )

    def _figures(self) -> dict[str, Any]:
        return {
            "frequencies": list(self.frequencies),
            "idle": self.idle,
            "accuracy": self.accuracy,
            "interval": list(self.interval),
            "kappa": self.kappa,
            "chance": self.chance,
            "test_trials": self.test_trials,
            "test_windows": len(self.windows.labels),
            "window": self.windows.length,
        }
