"""Accuracy of the decoders that are no networks, beside pyRiemann's on the same split.

Example: python benchmarks/decoders.py --peer-python peers/bin/python
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from peers import add_peer_option, ask_peer
from people import CREDIT, add_data_option, real_people
from targets import FIRST_SEED, report

from ssvep_app import SsvepError, import_recordings, train
from ssvep_app.decoders.registry import find_model
from ssvep_app.preprocessing.filters import band_pass
from ssvep_app.preprocessing.windows import sliding_windows
from ssvep_app.simulation.sessions import rehearse_sessions
from ssvep_app.training.dataset import DataOptions, Dataset, build_dataset
from ssvep_app.training.fit import TrainingJob
from ssvep_app.training.options import FitOptions
from ssvep_app.training.splits import Fragments
from ssvep_app.training.train import run_job

TARGETS = {("auto", False): 91, ("auto", True): 84}
HALF_BAND = 0.5  # Hz


def accuracy(dataset: Dataset, model: str) -> float:
    return 100 * run_job(TrainingJob(dataset, find_model(model), FitOptions()))[0].accuracy


def show(name: str, by_person: list[float], target: int | None = None) -> None:
    mean = np.mean(by_person)
    figure = "".join(f"{each:6.1f}" for each in by_person) + f"   mean {mean:.1f}"
    report(name, figure, f"{target} or more" if target else "", mean >= (target or 0))


def narrow_bands(dataset: Dataset, trials: Fragments, harmonics: int) -> tuple[np.ndarray, ...]:
    """Give windows with a block of rows for each harmonic, and their classes."""
    task, windows, labels = dataset.task, [], []
    centres = [each for f in task.frequencies for each in task.harmonics(f, harmonics)]
    for trial in trials:
        centred = trial.data - trial.data.mean(axis=1, keepdims=True)
        rows = [band_pass(centred, task.sfreq, f - HALF_BAND, f + HALF_BAND) for f in centres]
        cut = sliding_windows(np.vstack(rows), task.sfreq, task.filter.window, task.filter.step)
        windows.append(cut)
        labels += [task.label(trial.frequency)] * len(cut)
    return np.concatenate(windows), np.array(labels)


def peer(python: str, dataset: Dataset, harmonics: int) -> dict[str, float]:
    """Let pyRiemann learn from the training and validation trials, as `auto` does at last."""
    split = dataset.split
    known, labels = narrow_bands(dataset, split.train + split.validation, harmonics)
    test, truth = narrow_bands(dataset, split.test, harmonics)
    answers = ask_peer(python, "riemann", train=known, labels=labels, test=test)
    return {name: 100 * float(np.mean(guess == truth)) for name, guess in answers.items()}


def exoskeleton(data: Path, peer_python: str | None) -> None:
    people = real_people(data)
    for idle in (False, True):
        options = DataOptions(profile="all", idle=idle)
        datasets = [build_dataset(*person, options) for person in people.items()]
        print(f"3 frequencies{' and rest' * idle}, last session, subjects {' '.join(people)}")
        for model in ("cca", "fbcca", "spatial", "auto"):
            show(model, [accuracy(each, model) for each in datasets], TARGETS.get((model, idle)))
        for harmonics in (1, 2) if peer_python else ():
            scores = [peer(peer_python, each, harmonics) for each in datasets]
            for name in scores[0]:
                show(f"pyRiemann {name}, {harmonics} harmonic(s)", [each[name] for each in scores])


def muse(data: Path) -> None:
    print("Muse headband, 2 frequencies and no baseline, last run (Barachant, NeuroTechX)")
    with tempfile.TemporaryDirectory() as study:
        import_recordings(sorted((data / "muse").glob("*.csv")), study, "01", events="muse")
        for model in ("cca", "fbcca", "auto", "eegnet"):
            result = train(study, "01", model, profile="all", repeats=1).result
            report(model, f"{100 * result.accuracy:6.1f}")


def phase_locked() -> None:
    print("6 frequencies locked in phase, 1 s windows at the onset, 6 people (simulated)")
    frequencies, options = [8, 9, 10, 11, 13, 15], DataOptions(profile="all", window=1.0)
    datasets = [
        build_dataset(str(seed), rehearse_sessions(seed, frequencies, 6, 2, duration=2.0), options)
        for seed in range(FIRST_SEED, FIRST_SEED + 6)
    ]
    for model in ("trca", "tdca"):
        results = []
        for dataset in datasets:
            try:
                results.append(run_job(TrainingJob(dataset, find_model(model), FitOptions()))[0])
            except SsvepError as refusal:
                print(f"  seed {dataset.subject}: {refusal}")
        show(model, [100 * each.accuracy for each in results])
    show("fbcca on the same windows", [100 * each.baseline_accuracy["fbcca"] for each in results])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    add_peer_option(parser)
    options = parser.parse_args()
    print(f"Accuracy in % on test windows ({CREDIT})")
    exoskeleton(options.data, options.peer_python)
    muse(options.data)
    phase_locked()


if __name__ == "__main__":
    main()
