import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.decoders.networks.architecture import BATCH_NORM_EPSILON, TEMPORAL_GAIN
from ssvep_app.decoders.networks.backend import tf
from ssvep_app.decoders.networks.spectral import FirstStage, convolve
from tests.decoders.networks import small


def correlate(signal, taps):
    """What a Keras convolution with "same" padding does, sample by sample."""
    padded = np.pad(signal, ((len(taps) - 1) // 2, len(taps) // 2))
    return np.correlate(padded, taps, "valid")


def first_stage(windows, spatial, temporal, gamma, beta, *, pool):
    maps = []
    for index, mix in enumerate(spatial.T):
        filtered = np.array([correlate(mix @ each, temporal[:, index // 2]) for each in windows])
        filtered *= TEMPORAL_GAIN
        normed = (filtered - filtered.mean()) / np.sqrt(filtered.var() + BATCH_NORM_EPSILON)
        shifted = gamma[index] * normed + beta[index]
        active = np.where(shifted > 0, shifted, np.expm1(np.minimum(shifted, 0)))
        steps = active.shape[1] // pool
        maps.append(active[:, : steps * pool].reshape(len(windows), steps, pool).mean(axis=-1))
    return np.array(maps)


@given(st.integers(16, 90), st.integers(1, 70), st.integers(1, 8), st.integers(1, 4))
def test_the_first_stage_and_its_gradient_match_plain_arithmetic(samples, length, pool, count):
    rng = np.random.default_rng([samples, length])
    stage = FirstStage(small.network("eegnet", samples=samples, length=length, pools=(pool, 1)))
    windows = rng.normal(0.3, 1, (count, small.CHANNELS, samples))
    weights = [rng.normal(size=shape) for shape in [(small.CHANNELS, 6), (length, 3), 6, 6]]
    expected = first_stage(windows, *weights, pool=pool)
    probe = rng.normal(size=expected.shape)

    tensors = [tf.constant(each, tf.float32) for each in weights]
    with tf.GradientTape() as tape:
        tape.watch(tensors)
        output, _, _ = stage.train(stage.spectra(windows.astype(np.float32)), *tensors)
        loss = tf.reduce_sum(output * probe)
    np.testing.assert_allclose(output, expected, atol=1e-4)

    for index, gradient in enumerate(tape.gradient(loss, tensors)):
        step = 1e-6 * rng.normal(size=gradient.shape)
        moved = [*weights[:index], weights[index] + step, *weights[index + 1 :]]
        change = np.sum((first_stage(windows, *moved, pool=pool) - expected) * probe)
        assert 1e6 * np.sum(gradient.numpy() * step) == pytest.approx(1e6 * change, 1e-3, 2e-3)


@given(st.integers(1, 70), st.integers(1, 16))
def test_the_second_convolution_matches_plain_arithmetic(samples, length):
    rng = np.random.default_rng([samples, length])
    signal, kernel = rng.normal(size=(3, 2, samples)), rng.normal(size=(length, 3, 4))
    expected = [
        [sum(correlate(signal[i, w], kernel[:, i, o]) for i in range(3)) for w in range(2)]
        for o in range(4)
    ]
    output = convolve(tf.constant(signal, tf.float32), tf.constant(kernel, tf.float32))
    np.testing.assert_allclose(output, expected, atol=1e-4)
