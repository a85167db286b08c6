"""The stored result of training and testing one decoder on one participant."""

import uuid
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import Field

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.base.storage import FileHeld, read_document, write_document
from ssvep_app.decoders import metrics
from ssvep_app.recordings.study import Study
from ssvep_app.training.options import DataOptions, ProfileName
from ssvep_app.training.results.predictions import INCOMPLETE, Prediction, ScoredWindows
from ssvep_app.training.results.predictions import TrialId as TrialId
from ssvep_app.training.results.sources import SessionRecord

_KIND, _VERSION = "ssvep-result", 2
TEMPLATES = ("trca", "tdca")
"""The decoders that need an onset."""
_Stored = TypeVar("_Stored")


class SplitRecord(Settings):
    """The trials on each side of the split.

    Attributes
    ----------
    within_session : bool
        The split was by trials, so the test shares its sessions with the training.
    train, validation, test : tuple of (int, int)
        Each trial's session, and its place among that session's valid trials, from 0.
    """

    within_session: bool
    train: tuple[TrialId, ...]
    validation: tuple[TrialId, ...]
    test: tuple[TrialId, ...] = Field(min_length=1)

    @property
    def sides(self) -> dict[str, tuple[TrialId, ...]]:
        """The three sides by name."""
        return {"train": self.train, "validation": self.validation, "test": self.test}

    @property
    def sessions(self) -> dict[str, list[int]]:
        """The numbers of the sessions that each side draws on."""
        return {side: sorted({number for number, _ in ids}) for side, ids in self.sides.items()}


class Fit(Prediction):
    """One repeat of one decoder.

    Attributes
    ----------
    probabilities : tuple of tuple of float
        (test windows, classes).
    predicted : tuple of int
        The most probable class of each test window.
    seed : int
        The seed of this repeat.
    validation_accuracy, validation_loss : float
        The share of right validation windows, from 0 to 1, and their cross-entropy.
    history : dict
        A network's learning curves, with a value for each epoch; None where it was not finite.
    choices : dict
        What the decoder chose on validation data, such as the weights of a blend.
    seconds : float
        The time that the fit took.
    """

    seed: int
    validation_accuracy: float
    validation_loss: float
    history: dict[str, tuple[float | None, ...]] = Field(default={})
    choices: dict[str, float] = Field(default={})
    seconds: float


class Candidate(Settings):
    """One point of a search over a model's settings.

    Attributes
    ----------
    values : dict
        The settings that were tried, by their dotted names.
    validation_accuracy, validation_loss : float
        The share of right validation windows, from 0 to 1, and their cross-entropy.
    chosen : bool
        This one was then trained and tested.
    """

    values: dict[str, Any]
    validation_accuracy: float
    validation_loss: float
    chosen: bool


class Result(ScoredWindows):
    """What was trained, on what, and what it gave for every test window.

    `accuracy`, `interval`, `kappa`, `chance` and `confusion` are computed from these fields.

    Attributes
    ----------
    subject : str
        The participant's ID.
    model : str
        The name of the model's TOML file, such as "eegnet".
    profile : str
        "best", "common", "worst", "all", or "chosen" where the frequencies were named.
    frequencies : tuple of float
        Hz, rising. Class i is `frequencies[i]`.
    idle : bool
        Rest is a class, after the frequencies.
    ranks, coefficients : tuple
        Each frequency's place in the participant's ranking, from 1, and its score there (K, or
        dB). Empty where nothing was ranked.
    score : str or None
        "published" or "robust", where something was ranked.
    set_labels : tuple of str
        How the ranking differs from the default one of `build_profile`.
    ranked_on_all : bool
        The ranking saw the test trials.
    simulated : bool
        The EEG is simulated.
    recipe : str
        "default" or "published".
    epochs : int or None
        The limit that the user set in place of the recipe's.
    split : SplitRecord
        The trials on each side.
    unfinished : bool
        The run stopped before the end of the test session.
    windows : WindowRecord
        The test windows.
    fits : tuple of Fit
        One for each repeat.
    baselines : dict of Fit
        "cca" and "fbcca", on the same windows.
    search : tuple of Candidate
        The settings that were tried on validation data.
    channels : tuple of str
        The model's input rows: EEG, then any EOG that its pipeline reads.
    sfreq, mains : float
        The decoder's sampling rate and the mains frequency, in Hz.
    filter, settings : dict
        The filter with its pipeline, and the decoder's settings, as used.
    seed : int
        The seed of the first repeat.
    options : DataOptions or None
        What was asked for. None at format version 1, like the next two.
    model_file : str or None
        The shipped model's name, or the path of the user's own file.
    sources : tuple of SessionRecord
        The sessions as they were then.
    inputs, key : str
        SHA-256 digests: of the samples, labels and split, and of all that determines the result.
    versions : dict
        The software that made it.
    created : str
        ISO 8601, UTC.
    warnings : tuple of str
        What to know when reading it.
    """

    subject: str
    model: str
    profile: ProfileName | Literal["chosen"]
    ranks: tuple[int, ...]
    coefficients: tuple[float, ...]
    score: str | None
    set_labels: tuple[str, ...] = ()
    ranked_on_all: bool
    simulated: bool
    recipe: Literal["default", "published"]
    epochs: int | None
    split: SplitRecord
    fits: tuple[Fit, ...] = Field(min_length=1)
    baselines: dict[str, Fit]
    search: tuple[Candidate, ...] = ()
    channels: tuple[str, ...]
    sfreq: float
    mains: float
    filter: dict[str, Any]
    settings: dict[str, Any]
    seed: int
    options: DataOptions | None = None
    model_file: str | None = None
    sources: tuple[SessionRecord, ...] = ()
    inputs: str
    key: str
    versions: dict[str, str]
    created: str
    warnings: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The stem of the result's and the model's file."""
        idle = "-idle" if self.idle else ""
        return f"{self.model}_{self.profile}-{len(self.frequencies)}{idle}_{self.key[:10]}"

    @property
    def visits(self) -> tuple[int, ...]:
        """The visits that it was trained and tested on."""
        used = {number for numbers in self.split.sessions.values() for number in numbers}
        return tuple(sorted({each.visit for each in self.sources if each.number in used})) or (1,)

    @property
    def labels(self) -> tuple[str, ...]:
        """What must be said wherever the result is shown."""
        asked = self.options or DataOptions()
        visits = ", ".join(map(str, asked.visits or ()))
        holds = {
            "simulated": self.simulated,
            "within-session": self.split.within_session,
            "ranked on all sessions": self.ranked_on_all,
            f"at most {self.epochs} epochs": self.epochs is not None,
            f"only {' '.join(sorted(asked.channels or ()))}": asked.channels,
            f"visit{'s' * (',' in visits)} {visits} only": visits,
            INCOMPLETE: self.incomplete,
        }
        return tuple(label for label, true in holds.items() if true)

    @property
    def pipeline(self) -> str | None:
        """The name of the pipeline that ran before the filter, if one did."""
        return (self.filter.get("pipeline") or {}).get("name")

    @property
    def uses_phase(self) -> bool:
        """Whether the decoder found the trials locked to their onsets, and uses that phase."""
        return "phase" in self.fits[0].choices or self.settings.get("decoder") in TEMPLATES

    @property
    def configuration(self) -> tuple[Any, ...]:
        """All the settings that results must share to be pooled."""
        from ssvep_app.training.results.configuration import (
            configuration_of,
        )  # it loads the decoders

        return configuration_of(self)

    @property
    def baseline_accuracy(self) -> dict[str, float]:
        """The accuracy of CCA and FBCCA on the same windows."""
        confusions = {name: self.confusion_of(fit) for name, fit in self.baselines.items()}
        return {name: metrics.accuracy(confusion) for name, confusion in confusions.items()}

    def summary(self) -> dict[str, Any]:
        """Give the main figures, with all that qualifies them.

        Returns
        -------
        dict
            Plain values, as `ssvep evaluate --json` prints them.
        """
        return {
            "subject": self.subject,
            "model": self.model,
            "profile": self.profile,
            **self._figures(),
            "accuracies": self.accuracies,
            "baselines": self.baseline_accuracy,
            "channels": list(self.channels),
            "visits": list(self.visits),
            "score": self.score,
            "uses_phase": self.uses_phase,
            "simulated": self.simulated,
            "within_session": self.split.within_session,
            "ranked_on_all": self.ranked_on_all,
            "labels": list(self.labels),
            "set_labels": list(self.set_labels),
            "warnings": list(self.warnings),
        }


def result_path(study: Study, result: Result) -> Path:
    """Give the place of a result among its participant's derivatives."""
    return study.derivatives(result.subject) / "results" / f"{result.name}.json"


def model_path(study: Study, result: Result) -> Path:
    """Give the place of a result's model. Only `train` stores one."""
    return study.derivatives(result.subject) / "models" / f"{result.name}.zip"


def require_writable(folder: Path) -> None:
    """Refuse, before a long fit, a folder in which its outcome could not be stored."""
    probe = folder / f".partial-{uuid.uuid4().hex[:8]}"
    try:
        probe.mkdir(parents=True)
        probe.rmdir()
    except OSError as error:
        raise SsvepError(
            f"Cannot write to {folder}: {error.strerror or error}. "
            "Make the study's folder writable, and check the free space."
        ) from error


def save_result(study: Study, result: Result) -> Path:
    """Store a result, and give its file."""
    return write_beside_held(result_path(study, result), result, kind=_KIND, version=_VERSION)


def write_beside_held(path: Path, content: Settings, *, kind: str, version: int) -> Path:
    """Store a document. Where another program holds its file, take a free name beside it."""
    table = content.model_dump(mode="json")
    try:
        write_document(path, table, kind=kind, version=version)
    except FileHeld:
        names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
        path = next(each for each in names if not each.exists())
        write_document(path, table, kind=kind, version=version)
    return path


def load_result(path: str | Path) -> Result:
    """Read a result that `train` or `evaluate` stored.

    Parameters
    ----------
    path : str or Path
        A JSON file in `derivatives/ssvep/sub-ID/results`.

    Returns
    -------
    Result
        `accuracy` is the share of right test windows, from 0 to 1.
    """
    document = read_document(Path(path), kind=_KIND, version=_VERSION)
    return parse_settings(Result, document, source=path)


def read_folder(
    folder: Path, read: Callable[[Path], _Stored], unread: list[str] | None, stem: str = "[!.]*"
) -> list[_Stored]:
    """Read each JSON file. With the list `unread`, a bad one is named there and passed over."""
    found = []
    for path in sorted(folder.glob(f"{stem}.json")):
        try:
            found.append(read(path))
        except SsvepError as error:
            if unread is None:
                raise
            unread.append(f"A file was left out. {error}")
    return found


def load_results(
    study: Study, subject: str | None = None, unread: list[str] | None = None
) -> list[Result]:
    """Read the stored results of one participant or of all, oldest first."""
    subjects = study.subjects() if subject is None else [subject]
    folders = (study.derivatives(each) / "results" for each in subjects)
    results = (each for folder in folders for each in read_folder(folder, load_result, unread))
    return sorted(results, key=lambda result: (result.created, result.key))


def latest(results: Iterable[Result]) -> list[Result]:
    """Keep the newest result of each participant and configuration, never the best."""
    ordered = sorted(results, key=lambda result: result.created)
    return list({(each.subject, each.configuration): each for each in ordered}.values())
