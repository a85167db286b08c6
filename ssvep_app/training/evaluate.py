"""Evaluate a whole study: every participant, model, profile and class count."""

from collections.abc import Sequence
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.decoders.registry import find_model
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.training.grid import Evaluation, Grid, GridRun
from ssvep_app.training.options import DataOptions, FitOptions, parse_options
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
) -> Evaluation:
    """Train and test each cell of the grid as `train` would, and store the results.

    Fits run on local worker processes, so a script must call this under
    `if __name__ == "__main__":`, or on the Dask cluster at `scheduler`. A rerun skips those that
    have finished.
    """
    data, fitting = parse_options(
        rank_on=rank_on, score=score, idle=idle, split=split, window=window, pipeline=pipeline,
        recipe=recipe, epochs=epochs, repeats=repeats, seed=seed,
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
        parse_options(profile=profile)
    for size in classes or ():
        parse_options(classes=size)
    specs = [
        find_model(each, recipe=fitting.recipe, epochs=fitting.epochs)
        for each in dict.fromkeys(models or DEFAULT_MODELS)
    ]
    if len({spec.name for spec in specs}) < len(specs):
        raise SsvepError("Results are labelled by their model's file name. Give each its own.")
    for subject in subjects or ():
        study.require(subject)
    grid = Grid(
        subjects=tuple(dict.fromkeys(map(subject_label, subjects or study.subjects()))),
        models=specs,
        profiles=tuple(dict.fromkeys(profiles or ())),
        classes=tuple(dict.fromkeys(classes or ())),
        data=data,
        effort=fitting,
    )
    with pool:
        evaluation = GridRun(study, pool, progress).run(grid)
    if not evaluation.results:
        reasons = "".join(f"\n  {failure}" for failure in evaluation.failures)
        raise SsvepError(f"Nothing could be evaluated.{reasons or ' Record or import sessions.'}")
    return evaluation
