from types import SimpleNamespace

import numpy as np
import pytest

from ssvep_app.training.results import statistics
from ssvep_app.training.results.predictions import Prediction, ScoredWindows, WindowRecord
from ssvep_app.training.results.statistics import Spread


def result(labels, predicted):
    """A two-class result from a label for each trial and a row of window decisions for each."""
    predicted = np.array(predicted)
    each = predicted.shape[1]
    trials = [(2, trial) for trial in range(len(labels)) for _ in range(each)]
    windows = WindowRecord(
        length=2, trials=trials, starts=[0] * len(trials), labels=np.repeat(labels, each).tolist()
    )
    answers = predicted.ravel()
    fit = Prediction(predicted=answers.tolist(), probabilities=np.eye(2)[answers].tolist())
    return ScoredWindows(frequencies=(9, 13), idle=False, windows=windows, fits=[fit])


def test_a_trial_is_decided_by_its_windows_together():
    made = result([0, 1, 1, 0], [[0, 0, 1], [1, 1, 0], [0, 0, 1], [0, 0, 0]])
    assert statistics.trial_accuracy(made) == 0.75


def test_more_windows_of_the_same_trials_do_not_narrow_the_interval():
    decisions = np.random.default_rng(0).integers(2, size=(12, 4))
    few = statistics.accuracy_interval(result([0] * 12, decisions))
    many = statistics.accuracy_interval(result([0] * 12, np.repeat(decisions, 10, axis=1)))
    assert many == pytest.approx(few)
    assert few[0] < 1 - decisions.mean() < few[1]


def test_six_perfect_trials_do_not_prove_a_perfect_decoder():
    low, high = statistics.accuracy_interval(result([0] * 6, [[0] * 16] * 6))
    assert (low, high) == pytest.approx((0.025 ** (1 / 6), 1))


def test_chance_is_the_commonest_class():
    assert statistics.chance_level(result([0, 1, 1, 1], [[0]] * 4)) == 0.75


def test_the_spread_uses_the_sample_deviation_and_none_for_one_person():
    assert Spread.of([0.6, 0.8, 1.0]).deviation == pytest.approx(0.2)
    assert Spread.of([0.6]) == Spread(0.6, 0.6, 0.6, None, None)


def test_six_people_who_all_gain_give_the_smallest_possible_p():
    assert statistics.paired_p_value([0.1, 0.2, 0.05, 0.3, 0.15, 0.01]) == pytest.approx(2 / 2**6)
    assert statistics.paired_p_value([0.1, -0.1, 0.2, -0.2]) == 1


def test_the_diagonal_is_ordered_by_rank_and_not_by_frequency():
    made = SimpleNamespace(confusion=np.array([[1, 3, 0], [0, 4, 0], [2, 0, 2]]), ranks=(12, 7, 9))
    assert statistics.diagonal_by_rank(made) == [1.0, 0.5, 0.25]
