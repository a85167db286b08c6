"""The spatial decoder, and its blend with FBCCA."""

import numpy as np
import pytest

from ssvep_app.decoders.auto import Auto, AutoSettings
from ssvep_app.decoders.base import Task
from ssvep_app.decoders.registry import find_model

TASK = Task((9.0, 13.0, 17.0), 250.0)
TIMES = np.arange(500) / 250


def with_decoy(seed, count=60, decoy=1.0):
    """The response is on channel 0; channel 1 holds a stronger tone at any of the frequencies."""
    rng, labels = np.random.default_rng(seed), np.arange(count) % 3
    windows = rng.normal(size=(count, 4, len(TIMES)))
    for row, amplitude, classes in [(0, 0.4, labels), (1, decoy, rng.integers(3, size=count))]:
        cycles = np.outer(np.array(TASK.frequencies)[classes], TIMES) + rng.random((count, 1))
        windows[:, row] += amplitude * np.sin(2 * np.pi * cycles)
    return windows, labels


def prepared(decoder, windows, labels):
    return decoder.prepare(windows), labels


def test_it_learns_where_the_response_is_and_fbcca_cannot():
    scores = {}
    for name in ("spatial", "fbcca"):
        decoder = find_model(name).build(TASK)
        decoder.fit(*prepared(decoder, *with_decoy(0, 150, decoy=0.55)))
        scores[name] = decoder.score(*prepared(decoder, *with_decoy(1, decoy=0.55)))
    assert scores["spatial"] > 0.85
    assert scores["fbcca"] < 0.7


def test_a_frequency_is_told_from_its_own_harmonic():
    task, rng, labels = Task((8.0, 16.0), 250.0), np.random.default_rng(0), np.arange(80) % 2
    phases = 2 * np.pi * (8 * TIMES + rng.random((80, 1)))
    response = 0.6 * np.sin(2 * phases) + 0.4 * (labels == 0)[:, np.newaxis] * np.sin(phases)
    windows = rng.normal(size=(80, 3, len(TIMES))) + response[:, np.newaxis]
    decoder = find_model("spatial").build(task).fit(windows[:40], labels[:40])
    assert decoder.score(windows[40:], labels[40:]) > 0.9


@pytest.mark.parametrize(("moved", "winner"), [(False, "spatial"), (True, "fbcca")])
def test_validation_data_can_pick_either_member(moved, winner):
    decoder = Auto(TASK, AutoSettings(share=0.5, caution=0))
    windows, labels = with_decoy(1, decoy=0.0 if moved else 0.55)
    validation = prepared(decoder, windows[:, ::-1] if moved else windows, labels)
    training = with_decoy(0, 150, decoy=0.0 if moved else 0.55)
    decoder.fit(*prepared(decoder, *training), validation=validation)
    assert decoder.choices_[winner] >= 0.8
