"""Evaluate a whole study: every participant, model, profile and class count."""

from collections.abc import Sequence
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.settings import parse_settings
from ssvep_app.decoders.registry import find_model
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.training.dataset import DataOptions
from ssvep_app.training.dispatch import Evaluation, run_grid
from ssvep_app.training.grid import Grid
from ssvep_app.training.job import FitOptions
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
    shared = {"rank_on": rank_on, "score": score, "idle": idle, "split": split, "window": window}
    data = parse_settings(DataOptions, shared | {"pipeline": pipeline}, source="the options")
    for key, values in {"profile": profiles, "classes": classes}.items():
        for value in values or ():
            parse_settings(DataOptions, {key: value}, source="the options")
    table = {"recipe": recipe, "epochs": epochs, "repeats": repeats, "seed": seed}
    effort = parse_settings(FitOptions, table, source="the options")
    specs = [
        find_model(each, recipe=effort.recipe, epochs=effort.epochs)
        for each in dict.fromkeys(models or DEFAULT_MODELS)
    ]
    if len({spec.name for spec in specs}) < len(specs):
        raise SsvepError("Results are labelled by their model's file name. Give each its own.")

    folder = Study(Path(study))
    for subject in subjects or ():
        folder.require(subject)
    grid = Grid(
        subjects=tuple(dict.fromkeys(map(subject_label, subjects or folder.subjects()))),
        models=specs,
        profiles=tuple(dict.fromkeys(profiles or ())),
        classes=tuple(dict.fromkeys(classes or ())),
        data=data,
        effort=effort,
    )
    with FitPool(scheduler, workers) as pool:
        evaluation = run_grid(folder, grid, pool, progress)
    if not evaluation.results:
        reasons = "".join(f"\n  {failure}" for failure in evaluation.failures)
        raise SsvepError(f"Nothing could be evaluated.{reasons or ' Record or import sessions.'}")
    return evaluation
