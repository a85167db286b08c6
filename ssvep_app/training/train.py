"""Train one model on one participant, test it, and store both the model and its result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.storage import FileHeld
from ssvep_app.decoders.base import Decoder
from ssvep_app.decoders.registry import find_model, model_name
from ssvep_app.recordings.study import Study
from ssvep_app.training.dataset import ParticipantData
from ssvep_app.training.fit import FitOrder, TrainingJob, best_on_validation, run_fit
from ssvep_app.training.model import Model, build_model, save_model
from ssvep_app.training.options import (
    DataOptions,
    FitOptions,
    anchored,
    parse_options,
    unused_options,
)
from ssvep_app.training.origin import ModelOrigin
from ssvep_app.training.results.result import Fit, Result, model_path, require_writable, save_result


@dataclass(frozen=True)
class Trained:
    """A result, and where it and its model are stored.

    Attributes
    ----------
    result : Result
        The test's figures, and what made them.
    result_path : Path
        Its JSON file.
    model_path : Path
        The model's file, for `load_model`.
    """

    result: Result
    result_path: Path
    model_path: Path


def train(
    study: str | Path,
    subject: str,
    model: str | Path = "auto",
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
    frequencies: Sequence[float] | None = None,
    channels: Sequence[str] | None = None,
    visits: Sequence[int] | None = None,
) -> Trained:
    """Train a decoder, test it on the participant's last session, and store model and result.

    The stored model is the repeat that did best on validation data. It becomes the participant's
    current model, unless its profile is "worst".

    Parameters
    ----------
    study : str or Path
        The study's folder.
    subject : str
        The participant's ID.
    model : str or Path, default "auto"
        A shipped model's name or a TOML file.
    profile : {"best", "common", "worst", "all"}, default "best"
        The set of frequencies. "common" is the one that ranks best over the other participants.
    classes : int, optional
        The size of the set. By default, as `build_profile` chooses it.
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
    progress : callable, optional
        Called with a text, the steps done and the steps in all. It may raise to cancel, and
        nothing is stored then.

    Returns
    -------
    Trained
        `result.accuracy` is the share of right test windows, from 0 to 1.
    """
    data, fitting = parse_options(
        profile=None if profile == "best" else profile, classes=classes, frequencies=frequencies,
        channels=channels, visits=visits, rank_on=rank_on, score=score, idle=idle, split=split,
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
    progress("Reading sessions", 0, 1)
    dataset = ParticipantData(study, subject, data).dataset(data, progress)
    require_writable(study.derivatives(subject))
    result, fitted = run_job(
        TrainingJob(dataset, spec, fitting, anchored(model_name(model), "models")), progress
    )

    notes = unused_options(data, fitting, ranked=data.ranked, network=spec.is_network)
    path = model_path(study, result)
    try:
        save_model(path, fitted)
    except FileHeld:
        if not path.is_file():
            raise
        # The name is a digest of all that makes the model, so this one is in that file already.
        notes.append(f"Another program has {path.name} open. It holds the same model, and stays.")
    result = result.model_copy(update={"warnings": (*result.warnings, *notes)})
    return Trained(result, save_result(study, result), path)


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
    progress("Preparing live use", 0, 1)
    best, dataset = orders[best_on_validation(list(result.fits))], job.dataset
    kept = decoders[best.key]
    model = build_model(dataset, best.preprocessing, best.spec, kept, result.labels)
    return result, replace(model, origin=ModelOrigin.of(result).model_dump(mode="json"))


def _announce(order: FitOrder, stage: list[FitOrder], progress: Progress) -> Progress:
    """Report that a fit starts, and give the callback for its epochs."""
    peers = [each for each in stage if each.spec is order.spec or not order.tested]
    title = f"{'Training' if order.tested else 'Searching'} {order.spec.name}"
    if len(peers) > 1:
        title += f", fit {peers.index(order) + 1} of {len(peers)}"
    progress(title, 0, 1)
    return lambda _, done, total: progress(title, done, total)
