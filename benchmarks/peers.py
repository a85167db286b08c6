"""Runs other packages on our arrays, in the environment that docs/development.md describes."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

Arrays = dict[str, np.ndarray]


def add_peer_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--peer-python", help="a Python that has the peers; else they are left out")


def ask_peer(python: str, job: str, **arrays: np.ndarray) -> Arrays:
    """Run the function `job` of this file under another Python."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "arrays.npz"
        np.savez(path, **arrays)
        subprocess.run([python, __file__, job, path], check=True)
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


if __name__ == "__main__":
    job = {each.__name__: each for each in (riemann, padasip_rls)}[sys.argv[1]]
    with np.load(sys.argv[2]) as question:
        outcome = job(**question)
    np.savez(sys.argv[2], **outcome)
