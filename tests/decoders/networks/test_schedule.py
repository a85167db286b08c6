import numpy as np
import pytest

from ssvep_app.decoders.networks.backend import keras
from ssvep_app.decoders.networks.schedule import Schedule
from ssvep_app.decoders.networks.settings import Recipe


def follow(recipe, losses, name="val_loss"):
    schedule, losses = Schedule(recipe), iter(losses)
    while not schedule.finished:
        schedule.record({"loss": 0.0, name: next(losses)})
    return schedule


def test_the_published_schedule_is_that_of_keras_for_all_800_epochs():
    losses = 1 + np.exp(-np.arange(800) / 30) + np.random.default_rng(0).normal(0, 3e-4, 800)
    model = keras.Sequential()
    model.optimizer = type("Rate", (), {"learning_rate": 0.0015})()
    plateau = keras.callbacks.ReduceLROnPlateau(factor=0.9, patience=20, min_lr=0.0001)
    plateau.set_model(model)
    rates = []
    for epoch, loss in enumerate(losses):
        rates.append(float(model.optimizer.learning_rate))
        plateau.on_epoch_end(epoch, {"val_loss": loss})

    schedule = follow(Recipe(), losses)
    assert schedule.history["learning_rate"] == pytest.approx(rates, rel=1e-4)
    assert schedule.rate == 0.0001
    assert schedule.best_epoch == losses.argmin()


@pytest.mark.parametrize("name", ["val_loss", "loss"])
def test_training_stops_when_patience_runs_out(name):
    schedule = follow(Recipe(patience=3), [5, 4, 4.5, 3, 3, 3.5, 3.2, 1], name)
    assert (schedule.epochs, schedule.best_epoch) == (7, 3)
