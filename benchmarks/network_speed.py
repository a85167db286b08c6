"""An epoch of each network on the tuned path, against plain Keras and braindecode.

An epoch trains on 384 windows of 6 × 512 in batches of 64 and validates on 96. Each side has a
process with one thread; they take turns, and the median CPU time counts.

Example: python benchmarks/network_speed.py --peer-python peers/bin/python
"""

import argparse
import json
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from types import ModuleType
from typing import Any

import numpy as np
from peers import add_peer_option
from targets import report

NETWORKS = ("eegnet", "eegtcnet", "atcnet")
TRAINING, VALIDATION, CHANNELS, SAMPLES, CLASSES, BATCH = 384, 96, 6, 512, 6, 64
_rng = np.random.default_rng(0)
WINDOWS = _rng.normal(size=(TRAINING + VALIDATION, CHANNELS, SAMPLES)).astype(np.float32)
LABELS = _rng.integers(CLASSES, size=len(WINDOWS), dtype=np.int32)
TRAIN, HELD_OUT = (WINDOWS[:TRAINING], LABELS[:TRAINING]), (WINDOWS[TRAINING:], LABELS[TRAINING:])

Epoch = Callable[[], object]


def published_job(name: str) -> Any:
    from ssvep_app.decoders.networks.architecture import Architecture
    from ssvep_app.decoders.networks.fitting import Examples, FitInputs
    from ssvep_app.decoders.registry import find_model

    settings = find_model(name, recipe="published").settings
    network = Architecture.of(settings, channels=CHANNELS, samples=SAMPLES, classes=CLASSES)
    examples = Examples(*TRAIN), Examples(*HELD_OUT)
    return FitInputs(network, network.initial_weights(_rng), settings.training, *examples, _rng)


def tuned(name: str) -> Epoch:
    from ssvep_app.decoders.networks.fitting import TunedTrainer

    trainer = TunedTrainer(published_job(name))
    return lambda: trainer.epoch(_rng.permutation(TRAINING), 0.0015)


def plain_keras(name: str) -> Epoch:
    from ssvep_app.decoders.networks.fitting import ReferenceTrainer

    model = ReferenceTrainer(published_job(name)).model
    return lambda: model.fit(*TRAIN, batch_size=BATCH, validation_data=HELD_OUT, verbose=0)


def braindecode(name: str) -> Epoch:
    # It imports torchaudio, which these networks do not use and which may not load.
    audio = sys.modules["torchaudio"] = ModuleType("torchaudio")
    for part in ("functional", "transforms"):
        sys.modules[f"torchaudio.{part}"] = vars(audio)[part] = _Placeholder(part)
    warnings.simplefilter("ignore")
    import torch
    from braindecode import models

    torch.set_num_threads(1)
    sizes = {"n_chans": CHANNELS, "n_times": SAMPLES, "n_outputs": CLASSES}
    if name == "eegnet":
        model = models.EEGNet(F1=16, D=2, kernel_length=125, **sizes)
    elif name == "eegtcnet":
        model = models.EEGTCNet(filter_1=20, kern_length=125, kernel_size=2, filters=32, **sizes)
    else:
        model = models.ATCNet(
            conv_block_kernel_length_1=112, n_windows=7, tcn_depth=1, tcn_kernel_size=3, **sizes
        )
    optimizer = torch.optim.Adam(model.parameters(), 0.0015)
    windows, labels = torch.from_numpy(WINDOWS), torch.from_numpy(LABELS).long()

    def loss(batch: Any) -> Any:
        return torch.nn.functional.cross_entropy(model(windows[batch]), labels[batch])

    def epoch() -> None:
        model.train()
        for batch in torch.randperm(TRAINING).split(BATCH):
            optimizer.zero_grad()
            loss(batch).backward()
            optimizer.step()
        model.eval()
        with torch.no_grad():
            for batch in torch.arange(TRAINING, len(WINDOWS)).split(BATCH):
                loss(batch)

    return epoch


class _Placeholder(ModuleType):
    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        return object


def serve(side: str) -> None:
    """Run an epoch of the network named on each line of input, and answer with its CPU time."""
    prepare = {"tuned": tuned, "Keras": plain_keras, "braindecode": braindecode}[side]
    epochs: dict[str, Epoch] = {}
    for name in map(str.strip, sys.stdin):
        if name not in epochs:
            epochs[name] = prepare(name)
            epochs[name]()
        started = time.process_time()
        epochs[name]()
        print(json.dumps(time.process_time() - started), flush=True)


def compare_epochs(networks: list[str], rounds: int, peer_python: str | None) -> None:
    sides = {"tuned": sys.executable, "Keras": sys.executable}
    if peer_python:
        sides["braindecode"] = peer_python
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        workers = {
            side: stack.enter_context(
                subprocess.Popen([python, __file__, "--serve", side], **pipes)
            )
            for side, python in sides.items()
        }
        for name in networks:
            times = [[ask(worker, name) for worker in workers.values()] for _ in range(rounds)]
            median = dict(zip(workers, np.median(times, axis=0), strict=True))
            print(f"{name}: " + "; ".join(f"{title} {s:.2f} s" for title, s in median.items()))
            keras = median["Keras"] / median["tuned"]
            report("against plain Keras", f"{keras:.1f}× faster", "4× or more", keras >= 4)
            if peer_python:
                peer = median["braindecode"] / median["tuned"]
                report("against braindecode", f"{peer:.1f}× faster", "2× or more", peer >= 2)


def ask(worker: subprocess.Popen, name: str) -> float:
    print(name, file=worker.stdin, flush=True)
    if not (answer := worker.stdout.readline()):
        raise SystemExit(f"{worker.args[0]} could not train {name}; its message is above.")
    return json.loads(answer)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=list(NETWORKS))
    parser.add_argument("--rounds", type=int, default=3, help="timed epochs of each side")
    add_peer_option(parser)
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        serve(options.serve)
        return
    compare_epochs(options.networks, options.rounds, options.peer_python)


if __name__ == "__main__":
    main()
