"""Seeded checks that the 95% intervals cover. `benchmarks/intervals.py` runs the whole grid."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks import intervals as coverage
from ssvep_app.training.results.intervals import mean_interval
from ssvep_app.training.results.statistics import Spread

SHARES = st.lists(st.integers(0, 16).map(lambda right: right / 16), min_size=1, max_size=30)


@pytest.mark.parametrize(("right", "trials"), [(6, 6), (0, 4), (7, 10), (93, 100)])
def test_trials_that_are_all_right_or_all_wrong_give_the_exact_binomial_interval(right, trials):
    exact = stats.binomtest(right, trials).proportion_ci(method="exact")
    found = mean_interval([1] * right + [0] * (trials - right), (0, 1))
    assert found == pytest.approx((exact.low, exact.high), abs=1e-6)


def test_the_limits_are_those_of_a_drawn_bootstrap_with_unequal_trials():
    shares, windows = np.array([1, 0.9, 0.5, 0.8, 1]), np.array([16, 16, 4, 8, 16])
    weights = np.random.default_rng(0).exponential(size=(200_000, 6)) * [*windows, 16]
    drawn = [
        np.quantile(weights @ [*shares, extra] / weights.sum(axis=1), tail)
        for extra, tail in ((0, 0.025), (1, 0.975))
    ]
    assert mean_interval(shares, (0, 1), windows) == pytest.approx(drawn, abs=0.003)


@given(SHARES, st.data())
def test_one_more_wrong_window_lowers_both_limits_and_by_little(shares, data):
    place = data.draw(st.integers(0, len(shares) - 1))
    worse = [*shares[:place], max(0, shares[place] - 1 / 16), *shares[place + 1 :]]
    before, after = (np.array(mean_interval(each, (0, 1))) for each in (shares, worse))
    assert np.all((before - after >= -1e-6) & (before - after <= 1 / 16 + 1e-6))
    assert before[0] <= np.mean(shares) <= before[1]


def test_people_who_are_all_perfect_prove_no_perfect_mean():
    perfect, nearly = (Spread.of([1, 1, 1, last]).interval for last in (1, 0.99))
    assert perfect[0] < 0.8
    assert nearly == pytest.approx(perfect, abs=0.01)


def test_a_clear_gain_has_an_interval_above_zero():
    assert Spread.of_gains(np.random.default_rng(0).normal(0.3, 0.08, 8)).interval[0] > 0.1


@pytest.mark.parametrize("trials", [4, 12, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", coverage.TRIALS)
def test_the_interval_over_trials_covers(kind, trials):
    assert coverage.over_trials(kind, trials, studies=60 if trials > 50 else 200).covered >= 0.93


@pytest.mark.parametrize("people", [2, 4, 10, pytest.param(30, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", [*coverage.PEOPLE, *coverage.GAINS])
def test_the_interval_over_people_covers(kind, people):
    assert coverage.over_people(kind, people, studies=120).covered >= 0.93
