"""Runs other packages on our arrays, in the environment that docs/development.md describes."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

Arrays = dict[str, np.ndarray]


def add_peer_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--peer-python", help="a Python that has the peers; else they are left out")


def ask_peer(python: str, job: str, path_first: Path | None = None, **arrays: np.ndarray) -> Arrays:
    """Run the function `job` of this file under another Python, or with another checkout."""
    environment = os.environ | ({"PYTHONPATH": str(path_first)} if path_first else {})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "arrays.npz"
        np.savez(path, **arrays)
        subprocess.run([python, __file__, job, path], check=True, env=environment)
        with np.load(path) as answer:
            return dict(answer)


def riemann(train: np.ndarray, labels: np.ndarray, test: np.ndarray) -> Arrays:
    """Classify windows whose rows are the channels in a narrow band round each frequency."""
    from pyriemann.classification import MDM, TSClassifier
    from pyriemann.estimation import Covariances

    covariances = Covariances("lwf")
    learn, ask = covariances.transform(train), covariances.transform(test)
    decoders = {"MDM": MDM(), "tangent space": TSClassifier()}
    return {name: decoder.fit(learn, labels).predict(ask) for name, decoder in decoders.items()}


def padasip_rls(eeg: np.ndarray, eog: np.ndarray, forgetting: np.ndarray) -> Arrays:
    """Clean each EEG channel with a filter of its own, which is all that padasip offers."""
    from padasip.filters import FilterRLS

    started = time.perf_counter()
    for channel in eeg:
        FilterRLS(len(eog), mu=float(forgetting), w="zeros").run(channel, eog.T)
    return {"seconds": np.array(time.perf_counter() - started)}


def meegkit_trca(trials: np.ndarray, sfreq: np.ndarray, lengths: np.ndarray) -> Arrays:
    """Test ensemble TRCA on each block of (people, blocks, classes, channels, samples) in turn."""
    from meegkit.trca import TRCA

    bank = [[(low, 90), (low - 2 - 2 * (low > 6), 100)] for low in (6, 14, 22, 30, 38)]
    people, blocks, classes = trials.shape[:3]
    right = np.zeros((len(lengths), people, blocks))
    for place, person, block in np.ndindex(right.shape):
        cut = trials[person, ..., : round(lengths[place] * float(sfreq))]
        known = np.concatenate(np.delete(cut, block, axis=0))
        decoder = TRCA(float(sfreq), bank, ensemble=True)
        decoder.fit(known.T, np.tile(np.arange(classes), blocks - 1))
        right[place, person, block] = np.mean(decoder.predict(cut[block].T) == np.arange(classes))
    return {"accuracy": right.mean(axis=-1)}


def training_cost(trials: np.ndarray, frequencies: np.ndarray, sfreq: np.ndarray) -> Arrays:
    """Train `auto` on (sessions, trials, channels, samples), with whichever ssvep is installed."""
    from ssvep_app import Study, train
    from ssvep_app.recordings.recording import Recording
    from ssvep_app.recordings.session import Run, SessionInfo, Trial

    seconds, names = trials.shape[-1] / float(sfreq), tuple(map(str, range(trials.shape[2])))
    with tempfile.TemporaryDirectory() as folder:
        for number, (session, shown) in enumerate(zip(trials, frequencies, strict=True), start=1):
            recording = Recording(np.hstack(session), float(sfreq), names, ("eeg",) * len(names))
            rows = (Trial(n * seconds, seconds, hz or None) for n, hz in enumerate(shown.tolist()))
            info = SessionInfo(origin="imported")
            Study(Path(folder)).write_session("01", number, [Run(recording, tuple(rows))], info)
        started = time.process_time()
        train(folder, "01", "auto", profile="all")
        taken = time.process_time() - started
        tracemalloc.start()
        train(folder, "01", "auto", profile="all")
        return {"seconds": np.array(taken), "bytes": np.array(tracemalloc.get_traced_memory()[1])}


if __name__ == "__main__":
    job = {each.__name__: each for each in (riemann, padasip_rls, meegkit_trca, training_cost)}[
        sys.argv[1]
    ]
    with np.load(sys.argv[2]) as question:
        outcome = job(**question)
    np.savez(sys.argv[2], **outcome)
