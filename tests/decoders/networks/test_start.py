import numpy as np
import pytest

from ssvep_app.decoders.base import Task
from ssvep_app.decoders.networks.architecture import Architecture
from ssvep_app.decoders.networks.settings import NetworkSettings
from ssvep_app.decoders.networks.start import harmonic_start
from tests.decoders.networks import small


def start(task, windows, labels):
    _, channels, samples = windows.shape
    sizes = {"channels": channels, "samples": samples, "classes": task.n_classes}
    network = Architecture.of(NetworkSettings(decoder="eegnet"), **sizes)
    weights = network.initial_weights(np.random.default_rng(0))
    return harmonic_start(weights, network, task, windows, labels)


def peaks(weights):
    return np.abs(np.fft.rfft(weights["temporal.kernel"], 250, axis=0)).argmax(axis=0).tolist()


def test_temporal_filters_peak_at_the_harmonics_outside_the_mains_and_the_band():
    assert set(peaks(start(small.TASK, *small.examples(9)))) == {13, 26, 39, 17, 34, 21, 42}


def test_with_more_classes_than_filters_they_span_all_the_fundamentals():
    found = peaks(start(Task(tuple(range(8, 39)), 250.0), *small.examples(9)))
    assert found == list(range(8, 39, 2))


def test_the_first_spatial_filter_points_at_the_response():
    sources = np.array([0.0, 0.6, 0.0, -0.8])
    spatial = start(small.TASK, *small.examples(60, sources=sources))["spatial.kernel"]
    for first in spatial[:, :6:2].T:
        assert abs(first @ sources) / np.linalg.norm(first) > 0.95


@pytest.mark.parametrize("change", [lambda x: x[:, :1], lambda x: x[:, [0, 0]], np.zeros_like])
def test_one_duplicated_or_flat_channels_still_give_a_start(change):
    windows, labels = small.examples(9)
    spatial = start(small.TASK, change(windows), labels)["spatial.kernel"]
    assert np.linalg.norm(spatial[:, ::2], axis=0) == pytest.approx(0.6)
