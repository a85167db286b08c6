"""The tuned form against plain Keras, and its dropout."""

import numpy as np
import pytest

from ssvep_app.decoders.networks import reference, tuned
from ssvep_app.decoders.networks.backend import tf
from ssvep_app.decoders.networks.spectral import FirstStage
from tests.decoders.networks import small

SEED = tf.constant([1], tf.uint64)


@pytest.fixture(params=small.NAMES)
def pair(request, monkeypatch):
    """A network with no dropout, its weights, and the Keras model that has them."""
    for module in (tuned, reference):
        monkeypatch.setattr(module, "BRANCH_DROPOUT", 0.0)
    network = small.network(request.param)
    model, weights = reference.build(network), small.scrambled(network)
    reference.set_weights(model, network, weights)
    return network, {name: tf.constant(value) for name, value in weights.items()}, model


def logits(network, weights, windows, seed=None):
    return tuned.Pass(network, weights, seed).logits(FirstStage(network).spectra(windows))


def test_every_gradient_equals_that_of_keras(pair):
    network, weights, model = pair
    model.get_layer("temporal_norm").trainable = False  # leaves it a fixed gain
    windows, labels = small.examples(7)
    with tf.GradientTape(persistent=True) as tape:
        tape.watch(weights)
        ours, theirs = (
            tf.nn.sparse_softmax_cross_entropy_with_logits(labels, output)
            for output in (logits(network, weights, windows, SEED), model(windows, training=True))
        )
    np.testing.assert_allclose(ours, theirs, atol=1e-4)

    gradients = tape.gradient(ours, weights, unconnected_gradients="zero")
    arranged = reference.build(network)
    reference.set_weights(arranged, network, {k: v.numpy() for k, v in gradients.items()})
    arranged.get_layer("temporal_norm").trainable = False
    expected = tape.gradient(theirs, model.trainable_weights)
    for variable, gradient in zip(arranged.trainable_weights, expected, strict=True):
        np.testing.assert_allclose(variable.value, gradient, 1e-3, 1e-4, err_msg=variable.path)


def test_the_first_batch_norm_is_redundant_in_training(pair):
    network, weights, model = pair
    model.get_layer("temporal_norm").set_weights([np.full(3, each) for each in (3, -1, 0, 1)])
    windows, _ = small.examples(7)
    expected = model(windows, training=True)
    np.testing.assert_allclose(logits(network, weights, windows, SEED), expected, atol=0.01)


def test_dropout_drops_its_share_keeps_the_mean_and_differs_between_layers():
    training = tuned.Pass(small.network("eegnet"), {}, SEED)
    first, second = (training._dropout(tf.ones((301, 333)), 0.3).numpy() for _ in range(2))
    assert np.mean(first == 0) == pytest.approx(0.3, abs=0.01)
    assert first.mean() == pytest.approx(1, abs=0.01)
    assert np.mean((first == 0) & (second == 0)) == pytest.approx(0.09, abs=0.01)
