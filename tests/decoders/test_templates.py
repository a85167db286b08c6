import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.decoders.base import Task
from ssvep_app.decoders.locking import locking_p_value
from ssvep_app.decoders.registry import find_model
from tests.training import made_up

TASK = Task((10.0, 10.05, 10.1), 250.0)


def trials(seed, count, **options):
    """The classes are too close in frequency to tell apart, and a third of a cycle apart."""
    rng, labels = np.random.default_rng(seed), np.tile([0, 1, 2], count)
    shown = np.array(TASK.frequencies)[labels]
    whole = [made_up.trial(rng, each, seconds=1, **options) for each in shown]
    return np.array([whole[n][:, 8 * label :][:, :200] for n, label in enumerate(labels)]), labels


def accuracy(name, training, test):
    decoder = find_model(name).build(TASK)
    decoder.fit(decoder.prepare(training[0]), training[1])
    return decoder.score(decoder.prepare(test[0]), test[1])


@pytest.mark.parametrize("name", ["trca", "tdca"])
def test_templates_use_the_phase_which_fbcca_cannot(name):
    training, test = (trials(seed, 20, amplitude=0.6, locked=True) for seed in (0, 1))
    assert accuracy(name, training, test) > 0.95
    assert accuracy("fbcca", training, test) < 0.7


@pytest.mark.parametrize("name", ["trca", "tdca"])
def test_a_strong_response_with_random_phases_is_refused(name):
    with pytest.raises(SsvepError, match=r"phase-locked.*--model auto"):
        accuracy(name, trials(0, 8, amplitude=3), None)


def test_one_trial_of_a_class_is_refused():
    with pytest.raises(SsvepError, match="two training trials"):
        accuracy("trca", trials(0, 1, locked=True), None)


def test_the_locking_test_keeps_its_error_rate():
    p_values = np.array([locking_p_value(*trials(seed, 4), TASK) for seed in range(100)])
    assert np.mean(p_values < 0.1) < 0.2
    assert p_values.mean() == pytest.approx(0.5, abs=0.1)
