"""Small networks and made-up windows, so that the tests are quick."""

import numpy as np

from ssvep_app.decoders.base import Task
from ssvep_app.decoders.networks.architecture import Architecture
from ssvep_app.decoders.networks.settings import NetworkSettings

NAMES = ("eegnet", "eegtcnet", "atcnet")
TASK = Task((13.0, 17.0, 21.0), 250.0)
CHANNELS, SAMPLES = 3, 250


def settings(name, *, dropout=0.0, length=32, pools=(4, 5), **training):
    front = {"filters": 3, "depth": 2, "length": length, "pools": pools, "dropout": dropout}
    table = {"decoder": name, "front": front, "training": training}
    if name != "eegnet":
        filters = 6 if name == "atcnet" else 5
        table["tcn"] = {"blocks": 2, "length": 3, "filters": filters, "dropout": dropout}
    if name == "atcnet":
        table["attention"] = {"branches": 2, "heads": 2, "head_size": 4, "dropout": dropout}
    return NetworkSettings.model_validate(table)


def network(name, *, samples=SAMPLES, **options):
    return Architecture.of(settings(name, **options), channels=CHANNELS, samples=samples, classes=3)


def scrambled(architecture, seed=0):
    """Weights in which no bias, scale or statistic has its neutral value."""
    rng = np.random.default_rng(seed)
    return {
        name: value + rng.uniform(-0.2, 0.2, value.shape).astype(np.float32)
        for name, value in architecture.initial_weights(rng).items()
    }


def examples(count, seed=0, *, samples=SAMPLES, amplitude=1.0, sources=(1.0, 0.5, 0.0)):
    """Each class's sine at a random phase, in noise."""
    rng, labels = np.random.default_rng(seed), np.arange(count, dtype=np.int32) % 3
    cycles = np.outer(np.take(TASK.frequencies, labels), np.arange(samples) / TASK.sfreq)
    response = amplitude * np.sin(2 * np.pi * (cycles + rng.random((count, 1))))
    noise = rng.normal(size=(count, len(sources), samples))
    return (noise + np.array(sources)[:, None] * response[:, None]).astype(np.float32), labels
