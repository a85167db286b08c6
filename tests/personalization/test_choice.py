from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.personalization.choice import choose, collide, least_confused
from ssvep_app.personalization.settings import ScoreSettings

ROBUST = ScoreSettings(method="robust")
SCORES = {10: 9, 20: 8, 10.5: 7, 13: 6, 15: 5.5, 17: 5, 23: 1, 7: 0.5, 14: 0.4, 26: 0}


@pytest.mark.parametrize("pair", [(10, 20), (7, 21), (8, 12), (13, 13.5), (8.57, 17)])
def test_shared_harmonics_and_close_neighbours_collide(pair):
    assert collide(*pair, ROBUST)
    assert collide(*pair[::-1], ROBUST)


@pytest.mark.parametrize("pair", [(13, 14), (13, 17), (17, 21), (10, 20.5), (22, 33)])
def test_other_pairs_do_not(pair):
    assert not collide(*pair, ROBUST)


def test_the_published_score_takes_the_ends_and_names_a_shared_harmonic():
    choice = choose(SCORES, 3, 3, ScoreSettings())
    assert (choice.best, choice.worst) == ((10, 20, 10.5), (7, 14, 26))
    assert "best, 10 and 20 Hz share" in choice.warnings[0]


def test_the_robust_score_passes_over_collisions_at_both_ends():
    choice = choose(SCORES, 3, 3, ROBUST)
    assert (choice.best, choice.worst, choice.warnings) == ((10, 13, 17), (23, 14, 26), ())


def test_a_collision_is_named_and_kept_rather_than_a_frequency_with_no_response():
    choice = choose(SCORES, 4, 0, ROBUST)
    assert choice.best == (10, 20, 13, 17)
    assert "10 and 20 Hz" in choice.warnings[0]


@given(st.lists(st.integers(14, 52), min_size=1, max_size=20, unique=True), st.integers(1, 8))
def test_sets_are_full_and_in_order_and_no_collision_goes_unnamed(halves, size):
    scores = {half / 2: 12.0 - place for place, half in enumerate(halves)}
    choice = choose(scores, size, size, ROBUST)
    for chosen in (choice.best, choice.worst):
        assert len(set(chosen)) == min(size, len(scores))
        assert list(chosen) == [each for each in scores if each in chosen]
    assert choice.best[0] == halves[0] / 2
    collides = any(collide(*pair, ROBUST) for pair in combinations(choice.best, 2))
    assert collides == bool(choice.warnings)


@given(
    st.lists(st.integers(28, 60), min_size=4, max_size=14, unique=True),
    st.integers(2, 7),
    st.sampled_from(["published", "robust"]),
    st.booleans(),
)
def test_best_and_worst_share_only_what_they_must(quarters, size, method, measured):
    scores = {quarter / 4: 12.0 - place for place, quarter in enumerate(quarters)}
    size = min(size, len(scores))
    confusion = np.random.default_rng(0).uniform(0, 0.2, (len(scores),) * 2) if measured else None
    choice = choose(scores, size, size, ScoreSettings(method=method), confusion)
    assert len(choice.best) == len(choice.worst) == size
    assert len(set(choice.best) & set(choice.worst)) == max(0, 2 * size - len(scores))


@given(st.integers(0, 1000), st.integers(2, 6))
def test_the_search_finds_the_set_that_trying_all_would(seed, size):
    order = [61.0 + 2 * each for each in range(11)]  # none collide
    confusion = np.random.default_rng(seed).exponential(0.05, (11, 11)) * (1 - np.eye(11))
    least = min(confusion[np.ix_(x, x)].sum() for x in combinations(range(11), size))
    found = [order.index(each) for each in least_confused(order, confusion, size, ROBUST)]
    assert confusion[np.ix_(found, found)].sum() == pytest.approx(least, abs=2e-3)
