"""Train one model on one participant, test it, and store both the model and its result."""

from dataclasses import dataclass
from pathlib import Path

from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.decoders.base import Decoder
from ssvep_app.decoders.registry import find_model
from ssvep_app.recordings.study import Study
from ssvep_app.training.dataset import build_dataset
from ssvep_app.training.fit import FitOrder, TrainingJob, best_on_validation, run_fit
from ssvep_app.training.model import Model, save_model
from ssvep_app.training.options import DataOptions, FitOptions, parse_options
from ssvep_app.training.rest import calibrate_rest
from ssvep_app.training.results import Fit, Result, save_result


@dataclass(frozen=True)
class Trained:
    """A result, and where it and its model are stored."""

    result: Result
    result_path: Path
    model_path: Path


def train(
    study: str | Path,
    subject: str,
    model: str | Path,
    *,
    profile: str = "best",
    classes: int | None = None,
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
    progress: Progress = no_progress,
) -> Trained:
    """Train `model`, a shipped name or a TOML file, and test it on the participant's last session.

    `profile` is "best", "worst" or "all", and `window` is in seconds. `idle` adds rest as a class.
    The stored model is the repeat that did best on validation data.
    """
    data, fitting = parse_options(
        profile=profile, classes=classes, rank_on=rank_on, score=score, idle=idle, split=split,
        window=window, pipeline=pipeline, recipe=recipe, epochs=epochs, repeats=repeats, seed=seed,
    )  # fmt: skip
    return train_model(Study(study), subject, model, data, fitting, progress)


def train_model(
    study: Study,
    subject: str,
    model: str | Path,
    data: DataOptions,
    fitting: FitOptions,
    progress: Progress = no_progress,
) -> Trained:
    """Do what `train` does, with options that are already checked."""
    spec = find_model(model, recipe=fitting.recipe, epochs=fitting.epochs)
    progress("Reading and ranking", 0, 1)
    dataset = build_dataset(subject, study.load_sessions(subject), data)
    result, fitted = run_job(TrainingJob(dataset, spec, fitting), progress)
    model_path = study.derivatives(subject) / "models" / f"{result.name}.zip"
    save_model(model_path, fitted)
    return Trained(result, save_result(study, result), model_path)


def run_job(job: TrainingJob, progress: Progress = no_progress) -> tuple[Result, Model]:
    """Run a job's fits here, one after another."""
    fits: dict[str, Fit] = {}
    decoders: dict[str, Decoder] = {}

    def run(orders: list[FitOrder]) -> list[Fit]:
        for order in orders:
            if order.key not in fits:
                decoder, fits[order.key] = run_fit(order, _announce(order, orders, progress))
                if order.tested:
                    decoders[order.key] = decoder
        return [fits[order.key] for order in orders]

    searched = run(job.search_orders())
    orders = job.final_orders(searched)
    result = job.result(searched, run(orders))
    best, dataset = orders[best_on_validation(list(result.fits))], job.dataset
    kept = decoders[best.key]
    rest = calibrate_rest(dataset, best.preprocessing)
    return result, Model(
        dataset.subject, dataset.channels, best.preprocessing, best.spec, kept, result.labels, rest
    )


def _announce(order: FitOrder, stage: list[FitOrder], progress: Progress) -> Progress:
    """Report that a fit starts, and give the callback for its epochs."""
    peers = [each for each in stage if each.spec is order.spec or not order.tested]
    title = f"{'Training' if order.tested else 'Searching'} {order.spec.name}"
    if len(peers) > 1:
        title += f", fit {peers.index(order) + 1} of {len(peers)}"
    progress(title, 0, 1)
    return lambda _, done, total: progress(title, done, total)
