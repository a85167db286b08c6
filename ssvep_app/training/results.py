"""The stored result of training and testing one decoder on one participant."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ssvep_app.base.arrays import IntArray
from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.base.storage import read_document, write_document
from ssvep_app.decoders import metrics
from ssvep_app.recordings.study import Study
from ssvep_app.training.options import ProfileName

_KIND, _VERSION = "ssvep-result", 1

TrialId = tuple[int, int]
"""A session's number, and a place in that session's time order."""


class SplitRecord(Settings):
    """The trials on each side of the split."""

    within_session: bool
    train: tuple[TrialId, ...]
    validation: tuple[TrialId, ...]
    test: tuple[TrialId, ...]

    @property
    def sessions(self) -> dict[str, list[int]]:
        """The numbers of the sessions that each side draws on."""
        sides = {"train": self.train, "validation": self.validation, "test": self.test}
        return {side: sorted({session for session, _ in ids}) for side, ids in sides.items()}


class WindowRecord(Settings):
    """The test windows, in time order. `trials`, `starts` and `labels` have an entry for each."""

    length: float
    """Seconds."""
    trials: tuple[TrialId, ...]
    starts: tuple[float, ...]
    """Seconds from the trial's onset."""
    labels: tuple[int, ...]
    """The true class: an index into `frequencies`, with rest after the last."""


class Fit(Settings):
    """One repeat of one decoder."""

    seed: int
    probabilities: tuple[tuple[float, ...], ...]
    """(test windows, classes)."""
    predicted: tuple[int, ...]
    validation_accuracy: float
    validation_loss: float
    history: dict[str, tuple[float | None, ...]] = Field(default={})
    """A network's learning curves, with a value for each epoch; None where it was not finite."""
    choices: dict[str, float] = Field(default={})
    """What the decoder chose on validation data, such as the weights of a blend."""
    seconds: float


class Candidate(Settings):
    """One point of a hyperparameter search."""

    values: dict[str, Any]
    validation_accuracy: float
    validation_loss: float
    chosen: bool


class Result(Settings):
    """What was trained, on what, and what it gave for every test window."""

    subject: str
    model: str
    """The name of the model's TOML file, such as "eegnet"."""
    profile: ProfileName
    frequencies: tuple[float, ...]
    """Hz, rising. Class i is `frequencies[i]`; with `idle`, rest comes after them."""
    idle: bool
    ranks: tuple[int, ...]
    """Each frequency's place in the whole ranking, from 1. Empty for the profile "all"."""
    coefficients: tuple[float, ...]
    """Each frequency's score in that ranking. Empty for the profile "all"."""
    score: str | None
    ranked_on_all: bool
    simulated: bool
    recipe: Literal["default", "published"]
    epochs: int | None
    """The limit that the user set in place of the recipe's, if any."""
    split: SplitRecord
    windows: WindowRecord
    fits: tuple[Fit, ...]
    baselines: dict[str, Fit]
    """"cca" and "fbcca", on the same windows."""
    search: tuple[Candidate, ...] = ()
    channels: tuple[str, ...]
    sfreq: float
    mains: float
    filter: dict[str, Any]
    settings: dict[str, Any]
    """The decoder's settings as used."""
    seed: int
    inputs: str
    """A SHA-256 digest of the samples, labels and split."""
    key: str
    """A digest of all that determines this result."""
    versions: dict[str, str]
    created: str
    """ISO 8601, UTC."""
    warnings: tuple[str, ...] = ()

    @property
    def n_classes(self) -> int:
        """The number of classes, rest included."""
        return len(self.frequencies) + self.idle

    @property
    def class_names(self) -> list[str]:
        """The classes in words."""
        return [f"{frequency:g} Hz" for frequency in self.frequencies] + ["rest"] * self.idle

    @property
    def name(self) -> str:
        """The stem of the result's and the model's file."""
        idle = "-idle" if self.idle else ""
        return f"{self.model}_{self.profile}-{len(self.frequencies)}{idle}_{self.key[:10]}"

    @property
    def labels(self) -> tuple[str, ...]:
        """What must be said wherever the result is shown."""
        holds = {
            "simulated": self.simulated,
            "within-session": self.split.within_session,
            "ranked on all sessions": self.ranked_on_all,
            f"at most {self.epochs} epochs": self.epochs is not None,
        }
        return tuple(label for label, true in holds.items() if true)

    @property
    def pipeline(self) -> str | None:
        """The name of the pipeline that ran before the filter, if one did."""
        return (self.filter.get("pipeline") or {}).get("name")

    @property
    def configuration(self) -> tuple[Any, ...]:
        """What results of different participants share when they can be pooled."""
        choices = (self.idle, self.score, self.recipe, self.windows.length, self.pipeline)
        return (self.model, self.profile, len(self.frequencies), *choices, self.labels)

    def confusion_of(self, fit: Fit) -> IntArray:
        """Count one repeat's or one baseline's test windows, with true classes in the rows."""
        labels, predicted = np.array(self.windows.labels), np.array(fit.predicted)
        return metrics.confusion_matrix(labels, predicted, self.n_classes)

    @property
    def confusion(self) -> IntArray:
        """The confusion matrix, summed over the repeats."""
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
    def baseline_accuracy(self) -> dict[str, float]:
        """The accuracy of CCA and FBCCA on the same windows."""
        confusions = {name: self.confusion_of(fit) for name, fit in self.baselines.items()}
        return {name: metrics.accuracy(confusion) for name, confusion in confusions.items()}

    def summary(self) -> dict[str, Any]:
        """Give the headline figures, with all that qualifies them, as plain values."""
        return {
            "subject": self.subject,
            "model": self.model,
            "profile": self.profile,
            "frequencies": list(self.frequencies),
            "idle": self.idle,
            "accuracy": self.accuracy,
            "kappa": self.kappa,
            "accuracies": self.accuracies,
            "baselines": self.baseline_accuracy,
            "test_windows": len(self.windows.labels),
            "simulated": self.simulated,
            "within_session": self.split.within_session,
            "ranked_on_all": self.ranked_on_all,
            "labels": list(self.labels),
            "warnings": list(self.warnings),
        }


def save_result(study: Study, result: Result) -> Path:
    """Store a result among its participant's derivatives."""
    path = study.derivatives(result.subject) / "results" / f"{result.name}.json"
    write_document(path, result.model_dump(mode="json"), kind=_KIND, version=_VERSION)
    return path


def load_result(path: str | Path) -> Result:
    """Read one stored result."""
    document = read_document(Path(path), kind=_KIND, version=_VERSION)
    return parse_settings(Result, document, source=path)


def load_results(study: Study, subject: str | None = None) -> list[Result]:
    """Read the stored results of one participant or of all, oldest first."""
    subjects = study.subjects() if subject is None else [subject]
    folders = (study.derivatives(each) / "results" for each in subjects)
    paths = (path for folder in folders for path in folder.glob("[!.]*.json"))
    return sorted(map(load_result, paths), key=lambda result: (result.created, result.key))


def latest(results: Iterable[Result]) -> list[Result]:
    """Keep the newest result of each participant and configuration, never the best."""
    ordered = sorted(results, key=lambda result: result.created)
    return list({(each.subject, each.configuration): each for each in ordered}.values())
