"""Accuracy of the three networks on the public recordings.

recipes   the default recipe against the published one and FBCCA, on the last session
forms     the tuned form against the reference in plain Keras, on the last session

Example: python benchmarks/network_accuracy.py recipes --repeats 1 --networks eegnet
"""

import argparse
import json
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from people import add_data_option
from public_sets import CREDITS, PublicSets
from targets import report

from ssvep_app.base.storage import write_text
from ssvep_app.decoders.registry import ModelSpec, find_model
from ssvep_app.training.dataset import DataOptions, Dataset, build_dataset
from ssvep_app.training.fit import FitOrder, digest_of, run_fit
from ssvep_app.training.windows import choose_preprocessing, cut_windows

NETWORKS = ("eegnet", "eegtcnet", "atcnet")


class Store:
    """Keeps each fit's figures in a file, if one is given, so that a long run can go on later."""

    def __init__(self, path: Path | None) -> None:
        self.path = path

    def get(self, key: list, measure: Callable[[], dict]) -> dict:
        name = digest_of(key)
        if name in (known := self._read()):
            return known[name]
        started = time.process_time()
        figures = measure() | {"seconds": time.process_time() - started}
        if self.path:
            write_text(self.path, json.dumps(self._read() | {name: figures}))
        return figures

    def _read(self) -> dict:
        return json.loads(self.path.read_bytes()) if self.path and self.path.exists() else {}


def tested(store: Store, dataset: Dataset, spec: ModelSpec, seed: int) -> dict:
    """Fit as `ssvep train --profile all` does, and score on the last session."""

    def measure() -> dict:
        preprocessing = choose_preprocessing(dataset, spec.needs)
        decoder, fit = run_fit(FitOrder(dataset, preprocessing, spec, seed))
        labels = cut_windows(dataset.split.test, preprocessing, decoder).labels
        hits = np.equal(fit.predicted, labels)
        return {"accuracy": 100 * hits.mean(), "epochs": len(fit.history.get("loss", ()))}

    table = spec.settings.model_dump(mode="json", exclude_defaults=True)
    return store.get([dataset.digest, table, seed], measure)


def row(title: str, store: Store, datasets: list[Dataset], spec: ModelSpec, repeats: int) -> list:
    """Print a decoder's accuracy by person, and give its mean over people for each repeat."""
    fits = [[tested(store, each, spec, seed) for each in datasets] for seed in range(repeats)]
    accuracy, epochs, seconds = (
        np.array([[fit[name] for fit in repeat] for repeat in fits])
        for name in ("accuracy", "epochs", "seconds")
    )
    means = accuracy.mean(axis=1)
    print(
        f"{title:20}{''.join(f'{each:6.1f}' for each in accuracy.mean(axis=0))}"
        f"  mean {means.mean():.1f} ({repeats} repeat(s): {means.min():.1f}–{means.max():.1f})"
        f"  {epochs.mean():.0f} epochs and {seconds.mean():.1f} CPU s a fit",
        flush=True,
    )
    return means


def recipes(options: argparse.Namespace, store: Store, datasets: list[Dataset]) -> None:
    row("fbcca", store, datasets, find_model("fbcca"), 1)
    best = 0.0
    for name in options.networks:
        default = row(f"{name} default", store, datasets, find_model(name), options.repeats)
        best = max(best, default.mean())
        if repeats := options.published_repeats:
            spec = find_model(name, recipe="published")
            gain = default.mean() - row(f"{name} published", store, datasets, spec, repeats).mean()
            report("default minus published", f"{gain:+.1f} points", "-1 or more", gain >= -1)
    target = "87 or more" if options.set == "exoskeleton" else ""
    report("the best network", f"{best:.1f}%", target, best >= 87)


def forms(options: argparse.Namespace, store: Store, datasets: list[Dataset]) -> None:
    for name in options.networks:
        spec = find_model(name)
        plain = replace(spec, settings=spec.settings.model_copy(update={"form": "reference"}))
        tuned = row(f"{name} tuned", store, datasets, spec, options.repeats)
        reference = row(f"{name} reference", store, datasets, plain, options.reference_repeats)
        gap, spread = abs(tuned.mean() - reference.mean()), np.ptp(tuned)
        target = f"within the tuned repeats' range of {spread:.1f}"
        report("their difference", f"{gap:.1f} points", target, gap <= spread)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["recipes", "forms"])
    add_data_option(parser)
    parser.add_argument("--set", choices=CREDITS, default="exoskeleton")
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=NETWORKS)
    parser.add_argument("--subjects", nargs="+", help="such as 01 03; all by default")
    parser.add_argument("--repeats", type=int, default=4)
    parser.add_argument("--published-repeats", type=int, default=1, help="0 leaves them out")
    parser.add_argument("--reference-repeats", type=int, default=1)
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps finished fits")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        people = PublicSets(options.data, Path(scratch)).people(options.set)
    datasets = [
        build_dataset(subject, people[subject], DataOptions(profile="all"))
        for subject in options.subjects or people
    ]
    print(f"Accuracy in % on 2.048 s windows ({CREDITS[options.set]})")
    print(f"{'subject':20}{''.join(f'{each.subject:>6}' for each in datasets)}")
    {"recipes": recipes, "forms": forms}[options.part](options, Store(options.cache), datasets)


if __name__ == "__main__":
    main()
