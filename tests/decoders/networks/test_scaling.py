import numpy as np

from ssvep_app.decoders.networks.scaling import Scaling

MIX = np.array([[30.0, 0, 0], [2, 1, 0], [1e-5, 0, 1e-5]])
WINDOWS = MIX @ np.random.default_rng(0).normal(size=(20, 3, 100)) + np.array([[5.0], [-70], [0]])


def scaled(windows, *, whiten):
    return np.concatenate(Scaling.fit(windows, whiten=whiten).apply(windows), axis=-1)


def test_standardizing_scales_each_channel_alone():
    samples = np.concatenate(WINDOWS, axis=-1)
    expected = (samples - samples.mean(axis=1, keepdims=True)) / samples.std(axis=1, keepdims=True)
    np.testing.assert_allclose(scaled(WINDOWS, whiten=False), expected, atol=1e-5)


def test_whitening_leaves_no_correlation():
    np.testing.assert_allclose(np.cov(scaled(WINDOWS, whiten=True)), np.eye(3), atol=0.02)


def test_whitening_does_not_blow_up_flat_or_duplicated_channels():
    windows = np.concatenate([WINDOWS, WINDOWS[:, :1], np.full((20, 1, 100), 3.0)], axis=1)
    spreads = scaled(windows, whiten=True).std(axis=1)
    assert spreads.max() < 1.01
    assert spreads[-1] < 1e-6
