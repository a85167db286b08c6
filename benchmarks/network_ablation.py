"""What each part of the networks' default recipe is worth, and what was tried and left out.

No real person's last session is used. Each fit runs a fixed number of epochs and never sees the
trials that score it. Those are cut every 0.052 s, so that windows come at all phases, as live.

Example: python benchmarks/network_ablation.py --variants default "with whitening"
"""

import argparse
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from network_accuracy import NETWORKS, Store
from people import CREDIT, FREQUENCIES, add_data_option, real_people

from ssvep_app.decoders.base import Task
from ssvep_app.decoders.networks.architecture import Weights
from ssvep_app.decoders.networks.decoder import NetworkDecoder
from ssvep_app.decoders.networks.scaling import Scaling
from ssvep_app.decoders.networks.settings import MaskingSettings
from ssvep_app.decoders.registry import ModelSpec, find_model
from ssvep_app.recordings.session import Fragment, Session
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.sessions import rehearse_sessions
from ssvep_app.training.windows import Preprocessing, cut_windows, training_windows

EPOCHS = 16
ALL_PHASES = 0.052


@dataclass(frozen=True)
class Variant:
    """A change to the default recipe. With more windows in an epoch, it gets fewer epochs."""

    recipe: dict = field(default_factory=dict)
    epochs: int = EPOCHS
    noisy_copies: bool = False
    from_others: bool = False


VARIANTS = {
    "default": Variant(),
    "random start": Variant({"start": "random"}, epochs=3 * EPOCHS),
    "random, whitened": Variant({"start": "random", "whiten": True}, epochs=3 * EPOCHS),
    "with whitening": Variant({"whiten": True}),
    "with masking": Variant({"masking": MaskingSettings()}),
    "4x denser windows": Variant({"window_step": 0.064}, epochs=EPOCHS // 4),
    "noisy copies": Variant(epochs=EPOCHS // 2, noisy_copies=True),
    "start from others": Variant({"whiten": True}, from_others=True),
    "with L2 penalty": Variant({"penalty": True}),
}


@dataclass(frozen=True)
class Fold:
    """Trials to learn from, and trials to score on."""

    person: str
    number: int
    preprocessing: Preprocessing
    train: list[Fragment]
    held_out: list[Fragment]


class Pretrained(NetworkDecoder):
    """Starts from weights that another fit found."""

    start: Weights

    def _start(self, *_: object) -> Weights:
        return self.start


def real_folds(person: str, sessions: list[Session]) -> list[Fold]:
    """Hold out each of the last two sessions before the test one, or quarters of the only one."""
    *earlier, _ = sessions
    trials = [each for session in earlier for each in session.stimuli]
    if len(earlier) > 1:
        parts = [list(session.stimuli) for session in earlier[:-3:-1]]
    else:
        by_class = [[each for each in trials if each.frequency == f] for f in FREQUENCIES]
        parts = [[t for same in by_class for t in same[first : first + 2]] for first in (6, 4)]
    sfreq = sessions[0].sfreq
    preprocessing = Preprocessing(sfreq, Task(FREQUENCIES, sfreq))
    return [
        Fold(person, number, preprocessing, [t for t in trials if t not in part], part)
        for number, part in enumerate(parts)
    ]


def simulated_fold(seed: int) -> Fold:
    """Train on four sessions of the six strongest frequencies, which are 0.5 Hz apart."""
    strongest = SimulatedParticipant(seed).curve.best(np.arange(7, 26.5, 0.5).tolist(), 6)
    frequencies = tuple(sorted(strongest))
    sessions = rehearse_sessions(seed, frequencies, 6)
    trials = [each for session in sessions for each in session.stimuli]
    sfreq = sessions[0].sfreq
    preprocessing = Preprocessing(sfreq, Task(frequencies, sfreq))
    return Fold(f"simulated {seed}", 0, preprocessing, trials[:24], trials[24:])


def with_recipe(spec: ModelSpec, **changes: object) -> ModelSpec:
    recipe = spec.settings.training.model_copy(update=changes)
    return replace(spec, settings=spec.settings.model_copy(update={"training": recipe}))


def weights_from_others(spec: ModelSpec, others: list[Fold]) -> Weights:
    """Fit on other people's training trials, each person whitened alone so that they align."""
    decoder = with_recipe(spec, epochs=EPOCHS // 2).build(others[0].preprocessing.task)
    cuts = [cut_windows(fold.train, fold.preprocessing, decoder) for fold in others]
    aligned = [Scaling.fit(cut.data, whiten=True).apply(cut.data) for cut in cuts]
    labels = np.concatenate([cut.labels for cut in cuts])
    return decoder.fit(np.concatenate(aligned), labels).weights_


def score(spec: ModelSpec, variant: Variant, fold: Fold, start: Weights | None) -> dict:
    task = fold.preprocessing.task
    decoder = spec.build(task, fold.number)
    if start is not None:
        decoder = Pretrained(task, spec.settings, fold.number)
        decoder.start = start
    windows, labels = training_windows(fold.train, fold.preprocessing, decoder, spec.needs, 0)
    if variant.noisy_copies:
        rng = np.random.default_rng(0)
        noise = rng.uniform(0, 0.7, (len(windows), 1, 1)) * rng.permutation(windows)
        windows, labels = np.concatenate([windows, noise - windows]), np.tile(labels, 2)
    held_out = cut_windows(fold.held_out, fold.preprocessing, decoder, ALL_PHASES)
    return {"accuracy": 100 * decoder.fit(windows, labels).score(*held_out.labelled)}


def mean_accuracy(store: Store, spec: ModelSpec, variant: Variant, folds: list[Fold]) -> float:
    starts: dict[str, Weights] = {}

    def measure(fold: Fold) -> dict:
        if variant.from_others and fold.person not in starts:
            others = [each for each in folds if each.person != fold.person and not each.number]
            starts[fold.person] = weights_from_others(spec, others)
        return score(spec, variant, fold, starts.get(fold.person))

    key = [spec.table(), variant.noisy_copies, variant.from_others]
    scores = [store.get([key, f.person, f.number], lambda f=f: measure(f)) for f in folds]
    return float(np.mean([each["accuracy"] for each in scores]))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_data_option(parser)
    parser.add_argument("--network", choices=NETWORKS, default="eegnet")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    parser.add_argument("--simulated", type=int, default=6, help="simulated participants")
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps finished fits")
    options = parser.parse_args()

    store = Store(options.cache)
    real = [f for person in real_people(options.data).items() for f in real_folds(*person)]
    simulated = [simulated_fold(seed) for seed in range(options.simulated)]

    def report(title: str, spec: ModelSpec, variant: Variant) -> None:
        line = f"{title:20}{mean_accuracy(store, spec, variant, real):6.1f}"
        # Simulated participants have frequencies of their own, so none can start from another.
        if simulated and not variant.from_others:
            line += f"{mean_accuracy(store, spec, variant, simulated):11.1f}"
        print(line, flush=True)

    print(f"Held-out accuracy in %, {options.network} ({CREDIT})\n{'':20}  real  simulated")
    report("fbcca", find_model("fbcca"), Variant())
    for title in options.variants:
        variant = VARIANTS[title]
        if "penalty" not in variant.recipe or options.network == "atcnet":
            changes = variant.recipe | {"epochs": variant.epochs, "patience": 0}
            report(title, with_recipe(find_model(options.network), **changes), variant)


if __name__ == "__main__":
    main()
