"""Features, selection and LDA on the trials in some files, judged on held-out files or trials."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ssvep_app.analysis import conversion
from ssvep_app.analysis.epochs import DistinctFiles, check_interval, find_event, read_alike
from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.decoders import metrics
from ssvep_app.decoders.metrics import information_transfer_rate
from ssvep_app.preprocessing import artifacts
from ssvep_app.preprocessing.checks import require_band
from ssvep_app.preprocessing.features import extract_features
from ssvep_app.preprocessing.pipeline import Pipeline, load_pipeline
from ssvep_app.preprocessing.selection import FeatureSelector
from ssvep_app.preprocessing.steps.filtering import BandFilter
from ssvep_app.preprocessing.steps.scaling import AverageReference
from ssvep_app.preprocessing.transformer import Preprocessor
from ssvep_app.recordings.channels import match_channels
from ssvep_app.recordings.recording import Recording

_TRIAL_FOLDS = 5


@dataclass(frozen=True)
class Fold:
    """A held-out file, or a held-out share of the trials.

    Attributes
    ----------
    name : str
        The file's name, or "fold 1" and so on.
    trials : int
        The count of trials that were tested.
    accuracy : float
        The share of them that were right, from 0 to 1.
    features : tuple of str
        What was selected, from the other trials.
    """

    name: str
    trials: int
    accuracy: float
    features: tuple[str, ...]


@dataclass(frozen=True)
class Classification:
    """The result of testing every trial once.

    Attributes
    ----------
    classes : tuple of str
        Each class's marker.
    split : str
        What was held out: "files" or "trials".
    trials : int
        The count of trials.
    accuracy : float
        The share of right trials, from 0 to 1.
    interval : (float, float)
        Its 95% interval, by Wilson's method.
    chance : float
        The share of the largest class.
    p_value : float
        Of a binomial test against `chance`.
    kappa : float
        Cohen's kappa.
    bits_per_minute : float
        With one decision for each task interval, and no pause between.
    confusion : tuple of tuples of int
        Counts of trials, with the true classes in the rows.
    folds : tuple of Fold
        Each held-out part.
    simulated : bool
        A participant is simulated.
    warnings : tuple of str
        What was assumed or left out.
    """

    classes: tuple[str, ...]
    split: str
    trials: int
    accuracy: float
    interval: tuple[float, float]
    chance: float
    p_value: float
    kappa: float
    bits_per_minute: float
    confusion: tuple[tuple[int, ...], ...]
    folds: tuple[Fold, ...]
    simulated: bool
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Trials:
    data: FloatArray
    labels: IntArray
    files: IntArray
    layout: Recording
    warnings: tuple[str, ...]


def classify_trials(
    paths: Sequence[str | Path],
    events: Sequence[str],
    *,
    channels: Sequence[str] | None = None,
    features: Sequence[str] = ("bandpower",),
    select: str = "fisher",
    keep: int = 10,
    split: Literal["files", "trials"] | None = None,
    band: tuple[float, float] = (8.0, 30.0),
    task: tuple[float, float] = (0.5, 3.5),
    reference: Literal["average", "none"] = "average",
    pipeline: str | Path | None = None,
    mains: float | None = None,
    sfreq: float | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Classification:
    """Classify trials with features, their selection and LDA, and test on held-out data.

    Everything that learns is fitted inside the folds. A file and a copy of it are refused.

    Parameters
    ----------
    paths : sequence of paths
        Recordings with the same channels and rate.
    events : sequence of str
        Each class's marker.
    channels : sequence of str, optional
        The channels to take features from. By default, all the EEG.
    features : sequence of str, default ("bandpower",)
        Any of "bandpower", "stft", "wavelet", "ar", "variance", "skewness" and "kurtosis".
    select : str, default "fisher"
        How features are selected: "t", "fisher", "correlation", "forward", "genetic" or "none".
    keep : int, default 10
        How many features are selected.
    split : {"files", "trials"}, optional
        What is held out. By default files, where there are several.
    band : (float, float), default (8, 30)
        The band in Hz.
    task : (float, float), default (0.5, 3.5)
        A trial's start and end, in seconds from its marker.
    reference : {"average", "none"}, default "average"
        The average of all EEG channels, or the reference as recorded.
    pipeline : str or Path, optional
        A pipeline's file or shipped name, in place of the reference and the band-pass.
    mains : float, optional
        Hz, for a pipeline's notch. By default the file's, or else 50.
    sfreq : float, optional
        The sampling rate in Hz, for files that state none.
    seed : int, default 0
        The seed of the folds and of the searches.
    progress : callable, optional
        Called with the task, the steps done and the steps in all.

    Returns
    -------
    Classification
        The accuracy with its interval, and each fold's.
    """
    if len(set(events)) < max(2, len(events)):
        raise SsvepError("Name 2 different classes or more, as in --event T1 --event T2.")
    if not 0 <= seed < 2**32:
        raise SsvepError(f"--seed takes a number from 0 to {2**32 - 1}, not {seed}.")
    check_interval("--task", task)
    trials = _read_trials(paths, events, task, sfreq, progress)
    layout, labels, source = trials.layout, trials.labels, str(paths[0])
    require_band(layout.sfreq, *band)
    rows = match_channels(channels or (), layout.channels, source=source) or layout.indices("eeg")
    steps = load_pipeline(pipeline) if pipeline else _plain_pipeline(band, reference)
    steps = conversion.with_labels(steps.forget(), layout.channels, source=source)
    mains = layout.mains if mains is None else mains
    signals = conversion.to_signals(layout, mains=mains)
    preprocessor = Preprocessor(
        steps,
        layout.sfreq,
        channels=layout.channels,
        eog=signals.names(signals.rows_of("eog")),
        mains=signals.mains,
    )
    split = split or ("files" if len(paths) > 1 else "trials")
    parts = _folds(trials, split, [Path(path).name for path in paths], seed)

    warnings = [*trials.warnings, *conversion.mains_warning(steps, mains)]
    predicted, rejected = np.zeros_like(labels), np.zeros(len(labels), bool)
    folds: list[Fold] = []
    for name, train, test in parts:
        progress("Folds", len(folds), len(parts))
        if steps.needs_fit or not folds:
            cleaned, spoiled = preprocessor.fit(trials.data[train]).clean(trials.data)
            table, names = extract_features(cleaned[:, rows], layout.sfreq, features, band)
            warnings += preprocessor.pipeline_.warnings()
        train = train[
            ~spoiled[train]
        ]  # a test trial is never dropped: that would inflate the accuracy
        _require_classes(labels[train], events, f"to train on without {name}")
        selector = FeatureSelector(select, keep, seed)
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        model = make_pipeline(StandardScaler(), selector, lda).fit(table[train], labels[train])
        predicted[test], rejected[test] = model.predict(table[test]), spoiled[test]
        chosen = () if select == "none" else [names[index] for index in selector.chosen_]
        kept = tuple(f"{layout.channels[rows[row]]} {feature}" for row, feature in chosen)
        folds.append(Fold(name, len(test), float(np.mean(predicted[test] == labels[test])), kept))
    progress("Folds", len(parts), len(parts))

    by_class = [(events[label], index, index + 1) for index, label in enumerate(labels)]
    warnings += artifacts.imbalance_warnings(artifacts.rejection_by_class(rejected, by_class))
    if split == "trials":
        warnings.append(
            "Training and test trials come from the same recordings. Expect less on a new one."
        )
    confusion = metrics.confusion_matrix(labels, predicted, len(events))
    return _summarize(confusion, events, split, task, folds, layout.simulated, warnings)


def _plain_pipeline(band: tuple[float, float], reference: str) -> Pipeline:
    band_pass = BandFilter(low=band[0], high=band[1], order=6)
    return Pipeline(
        steps=(AverageReference(), band_pass) if reference == "average" else (band_pass,)
    )


def _read_trials(
    paths: Sequence[str | Path],
    events: Sequence[str],
    task: tuple[float, float],
    sfreq: float | None,
    progress: Progress,
) -> _Trials:
    data, labels, files, layouts = [], [], [], []
    warnings, distinct = list[str](), DistinctFiles()
    for number, (file, recording) in enumerate(read_alike(paths, sfreq=sfreq, progress=progress)):
        warnings += recording.notes
        starts: list[int] = []
        by_class = [find_event(recording, event, task, source=file) for event in events]
        distinct.add(file, recording, by_class)
        for label, found in enumerate(by_class):
            data.append(found.cut(recording.data))
            labels += [label] * len(found.starts)
            files += [number] * len(found.starts)
            starts += found.starts
            warnings += found.warnings
        if (np.diff(np.sort(starts)) < found.length).any():
            warnings.append(f"Trials of {file.name} overlap, and share samples. Shorten --task.")
        layouts.append(replace(recording, data=np.empty((len(recording.channels), 0))))
    _require_classes(
        np.array(labels, int), events, f"in all. {' '.join(warnings[-3:])}".strip(". ")
    )
    layout = replace(layouts[0], simulated=any(each.simulated for each in layouts))
    return _Trials(np.concatenate(data), np.array(labels), np.array(files), layout, tuple(warnings))


def _folds(
    trials: _Trials, split: str, names: list[str], seed: int
) -> list[tuple[str, IntArray, IntArray]]:
    """Give each fold's name, training trials and test trials."""
    if split == "trials":
        count = min(_TRIAL_FOLDS, np.bincount(trials.labels).min())
        parts = StratifiedKFold(count, shuffle=True, random_state=seed).split(
            trials.labels, trials.labels
        )
        return [(f"fold {number}", train, test) for number, (train, test) in enumerate(parts, 1)]
    if len(set(trials.files)) < 2:
        raise SsvepError(
            "Holding out files needs trials in 2 or more. Give more, or --split trials."
        )
    parts = LeaveOneGroupOut().split(trials.labels, groups=trials.files)
    return [(names[trials.files[test[0]]], train, test) for train, test in parts]


def _require_classes(labels: IntArray, events: Sequence[str], where: str) -> None:
    counts = Counter(labels.tolist())
    for label, event in enumerate(events):
        if counts[label] < 2:
            raise SsvepError(
                f'A class needs 2 trials or more, and "{event}" has {counts[label]} {where}. '
                "Check --event, or give more recordings."
            )


def _summarize(
    confusion: IntArray,
    events: Sequence[str],
    split: str,
    task: tuple[float, float],
    folds: list[Fold],
    simulated: bool,
    warnings: list[str],
) -> Classification:
    count, accuracy = int(confusion.sum()), metrics.accuracy(confusion)
    chance = float(confusion.sum(axis=1).max() / count)
    right = int(confusion.trace())
    low, high = stats.binomtest(right, count).proportion_ci(method="wilson")
    p_value = float(stats.binomtest(right, count, chance, alternative="greater").pvalue)
    if p_value >= 0.05:
        warnings.append(f"The accuracy is not reliably above chance (p = {p_value:.2f}).")
    return Classification(
        tuple(events),
        split,
        count,
        accuracy,
        (float(low), float(high)),
        chance,
        p_value,
        metrics.kappa(confusion),
        information_transfer_rate(accuracy, len(events), task[1] - task[0]),
        tuple(map(tuple, confusion.tolist())),
        tuple(folds),
        simulated,
        tuple(dict.fromkeys(warnings)),
    )
