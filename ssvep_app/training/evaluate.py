"""Evaluate a whole study: every participant, model, profile and class count."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.decoders.registry import ModelSpec, find_model, model_name
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.training.grid import Evaluation, Grid, GridRun
from ssvep_app.training.options import (
    DataOptions,
    FitOptions,
    anchored,
    parse_options,
    unused_options,
)
from ssvep_app.training.results.result import require_writable
from ssvep_app.training.workers import FitPool

DEFAULT_MODELS = ("auto", "eegnet", "eegtcnet", "atcnet")


def evaluate(
    study: str | Path,
    *,
    subjects: Sequence[str] | None = None,
    models: Sequence[str | Path] | None = None,
    profiles: Sequence[str] | None = None,
    classes: Sequence[int] | None = None,
    rank_on: str = "training",
    score: str | None = None,
    idle: bool = False,
    split: str = "sessions",
    window: float | None = None,
    pipeline: str | Path | None = None,
    recipe: str = "default",
    epochs: int | None = None,
    repeats: int = 4,
    seed: int = 0,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
    frequencies: Sequence[float] | None = None,
    channels: Sequence[str] | None = None,
    visits: Sequence[int] | None = None,
) -> Evaluation:
    """Train and test each cell of a grid as `train` would, and store the results, but no models.

    Fits run in other processes, so a script must call this under `if __name__ == "__main__":`.
    A rerun skips the fits that have finished.

    Parameters
    ----------
    study : str or Path
        The study's folder.
    subjects : list of str, optional
        By default, every participant.
    models : list of str or Path, optional
        Names or TOML files. By default "auto" and the three networks.
    profiles : list of str, optional
        Of "best", "common", "worst" and "all". By default best and worst; or all, where there is
        no baseline and neither `score` nor `classes` is given.
    classes : list of int, optional
        The sizes of the sets. By default 4, 5 and 6, where they fit.
    frequencies : list of float, optional
        Train on just these, in Hz, in place of a profile.
    channels : list of str, optional
        Rank and train on just these EEG channels.
    visits : list of int, optional
        Use just these visits. By default, all.
    rank_on : {"training", "all"}, default "training"
        "all" lets the ranking see the test session, as published, and labels the result.
    score : {"published", "robust"}, optional
        The score that ranks. By default the protocol's, or "robust" where there is no baseline.
    idle : bool, default False
        Add rest, from the baselines, as a class.
    split : {"sessions", "trials"}, default "sessions"
        "trials" tests on the last quarter of each class, and labels the result within-session.
    window : float, optional
        Seconds. By default the protocol's, or a shorter one where the trials need it.
    pipeline : str or Path, optional
        A shipped pipeline's name or a TOML file. It runs before the filter.
    recipe : {"default", "published"}, default "default"
        How a network is trained. "published" runs 800 epochs.
    epochs : int, optional
        The most epochs for a network, in place of the recipe's.
    repeats : int, default 4
        How often a network is trained.
    seed : int, default 0
        The seed of a network's first repeat.
    scheduler : str, optional
        The address of a Dask scheduler, in place of local workers.
    workers : int, optional
        The count of local workers. By default one for each core that has 1.5 GB of memory.
    progress : callable, optional
        Called with a text, the fits done and the fits in all. It may raise to cancel.

    Returns
    -------
    Evaluation
        The results, and the cells that failed.
    """
    data, fitting = parse_options(
        frequencies=frequencies, channels=channels, visits=visits, rank_on=rank_on, score=score,
        idle=idle, split=split, window=window, pipeline=pipeline, recipe=recipe, epochs=epochs,
        repeats=repeats, seed=seed,
    )  # fmt: skip
    pool = FitPool(scheduler, workers)
    return run_grid(
        Study(study), subjects, models, profiles, classes, data, fitting, pool, progress
    )


def run_grid(
    study: Study,
    subjects: Sequence[str] | None,
    models: Sequence[str | Path] | None,
    profiles: Sequence[str] | None,
    classes: Sequence[int] | None,
    data: DataOptions,
    fitting: FitOptions,
    pool: FitPool,
    progress: Progress,
) -> Evaluation:
    """Do what `evaluate` does, with options that are already checked."""
    for profile in profiles or ():
        parse_options(profile=profile, frequencies=data.frequencies)
    for size in classes or ():
        parse_options(classes=size, frequencies=data.frequencies)
    specs: dict[str, ModelSpec] = {}
    for model in models or DEFAULT_MODELS:
        spec = find_model(model, recipe=fitting.recipe, epochs=fitting.epochs)
        if spec not in specs.values():
            specs[anchored(model_name(model), "models")] = spec
    for subject in subjects or ():
        study.require(subject)
    grid = Grid(
        subjects=tuple(dict.fromkeys(map(subject_label, subjects or study.subjects()))),
        models=specs,
        profiles=tuple(dict.fromkeys(profiles or ())),
        classes=tuple(dict.fromkeys(classes or ())),
        data=data,
        fitting=fitting,
    )
    require_writable(study.derivatives())
    with pool:
        evaluation = GridRun(study, pool, progress).run(grid)
    if not evaluation.results:
        reasons = "".join(f"\n  {failure}" for failure in evaluation.failures)
        raise SsvepError(f"Nothing could be evaluated.{reasons or ' Record or import sessions.'}")
    ranked = any(result.score for result in evaluation.results)
    network = any(spec.is_network for spec in specs.values())
    notes = unused_options(data, fitting, ranked=ranked, network=network)
    if grid.classes and "all" in grid.profiles and len(grid.profiles) > 1:
        notes.append('The sizes apply to the ranked profiles; "all" takes every frequency.')
    return replace(evaluation, warnings=(*notes, *evaluation.warnings))
