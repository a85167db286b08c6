import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.decoders.networks import fitting, reference, tuned
from ssvep_app.decoders.networks.fitting import Examples, FitInputs, ReferenceTrainer, TunedTrainer
from ssvep_app.decoders.networks.graphs import Graphs, graphs_of
from ssvep_app.decoders.networks.settings import Recipe
from tests.decoders.networks import small


def job(name="eegnet", *, count=20, **recipe):
    network = small.network(name)
    sides = Examples(*small.examples(count)), Examples(*small.examples(40, seed=1))
    recipe = Recipe(**{"batch_size": 8, "momentum": 0.7} | recipe)
    return FitInputs(network, small.scrambled(network), recipe, *sides, np.random.default_rng(0))


def predicted(graphs, weights, windows):
    return graphs.predict(*graphs.flatten(weights), windows).numpy()


@pytest.mark.parametrize("name", small.NAMES)
@pytest.mark.slow
def test_both_forms_train_alike_and_their_trained_weights_convert(name, monkeypatch):
    """With no dropout and a fixed first batch norm, Adam, limits and penalties must all agree."""
    for module in (tuned, reference):
        monkeypatch.setattr(module, "BRANCH_DROPOUT", 0.0)
    monkeypatch.setattr(fitting, "graphs_of", Graphs)
    work = job(name)
    ours, plain = TunedTrainer(work), ReferenceTrainer(work)
    first_norm = plain.model.get_layer("temporal_norm")
    first_norm.trainable = False
    for rate in (0.003, 0.001):
        order = work.rng.permutation(20)
        found, expected = ours.epoch(order, rate), plain.epoch(order, rate)
        # A near tie between two classes can fall either way in one of the 40 windows.
        assert found.pop("val_accuracy") == pytest.approx(expected.pop("val_accuracy"), abs=0.03)
        assert found == pytest.approx(expected, rel=1e-3)
    for slot, value in plain.weights().items():
        if slot.endswith((".kernel", ".gamma", ".variance")):
            np.testing.assert_allclose(ours.weights()[slot], value, atol=1e-3, err_msg=slot)

    windows = work.validation.windows
    first_norm.set_weights(list(np.random.default_rng(0).uniform(0.5, 2, (4, 3))))
    converted = predicted(ours.graphs, plain.weights(), windows)
    np.testing.assert_allclose(converted, plain.model(windows), atol=1e-4)
    reference.set_weights(plain.model, work.network, ours.weights())
    trained = predicted(ours.graphs, ours.weights(), windows)
    np.testing.assert_allclose(plain.model(windows), trained, atol=1e-4)


def test_the_weights_kept_are_those_of_the_best_epoch():
    work = job(epochs=8, learning_rate=0.02)
    windows, labels = work.validation
    work = work._replace(validation=Examples(windows, (labels + 1) % 3))  # learning makes it worse
    weights, schedule = fitting.fit(work, form="tuned")
    logits = predicted(graphs_of(work.network), weights, windows)
    losses = np.log(np.exp(logits).sum(axis=1)) - logits[np.arange(40), work.validation.labels]
    assert schedule.best_epoch < 7
    assert losses.mean() == pytest.approx(min(schedule.history["val_loss"]), abs=1e-5)


def test_other_data_and_recipes_reuse_the_trace():
    for count, batch_size, momentum in [(20, 8, 0.9), (33, 16, 0.5), (5, 64, 0.99)]:
        work = job(count=count, epochs=1, batch_size=batch_size, momentum=momentum)
        fitting.fit(work._replace(validation=None) if count == 5 else work, form="tuned")
    assert graphs_of(small.network("eegnet")).epoch.experimental_get_tracing_count() == 1


def test_a_fit_that_diverges_is_refused():
    with pytest.raises(SsvepError, match=r"diverged.*learning_rate"):
        fitting.fit(job(epochs=3, learning_rate=1e30), form="tuned")
