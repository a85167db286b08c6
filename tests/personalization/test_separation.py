"""The choice of the set that is told apart best, and how sure a choice is."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.personalization.separation import measure_separation
from tests.personalization.made_up import noise_session


def sessions_of(trials, count=4, **options):
    return [noise_session(trials, number, **options) for number in range(1, count + 1)]


@pytest.mark.parametrize("locked", [True, False])
def test_close_strong_neighbours_yield_to_a_weaker_frequency_that_is_told_apart(locked):
    trials = [(12, 0.62), (12.25, 0.6), (19, 0.5), (23, 0)]
    sessions = sessions_of(trials, locked=locked, score={"spacing": 0})
    profile = rank_sessions(sessions, score="robust", rank_on="all")
    assert {each.frequency for each in profile.ranking[:2]} == {12, 12.25}
    assert 19 in profile.best and 23 not in profile.best
    assert profile.phase_locked == locked
    assert not set(profile.best) & set(profile.worst)


def test_the_estimate_is_that_of_detection_theory_for_sinusoids_in_white_noise():
    # Orthogonal sinusoids of amplitude a over n samples lie a·√n apart.
    sessions = sessions_of([(12, 0.2), (18.5, 0.2)] * 5, sfreq=128.0, mains=100.0)
    found = measure_separation(sessions, [12, 18.5], {}).confusion()
    assert [found[0, 1], found[1, 0]] == pytest.approx([norm.sf(0.2 * 8 / 2)] * 2, abs=0.05)


def test_the_phase_is_followed_when_a_light_starts_at_another_one():
    trials = [(12, 0.4), (19, 0.4)]
    sessions = [noise_session(trials, n, phases={12: 1.6 * n, 19: -2.0 * n}) for n in range(1, 5)]
    assert measure_separation(sessions, [12, 19], {}).phase_locked


def test_frequencies_with_no_response_are_told_apart_by_chance_alone():
    confusion = measure_separation(sessions_of([(9, 0), (13, 0), (17, 0)] * 2), [9, 13, 17], {})
    assert confusion.confusion()[~np.eye(3, dtype=bool)].mean() == pytest.approx(0.5, abs=0.05)


def test_one_trial_of_a_frequency_or_flat_eeg_gives_no_estimate():
    session = noise_session([(9, 1), (9, 1), (13, 1), (17, 1), (17, 1)])
    assert measure_separation([session], [9, 13], {}) is None
    flat = tuple(replace(each, data=0 * each.data) for each in session.fragments)
    assert measure_separation([replace(session, fragments=flat)], [9, 17], {}) is None


@pytest.mark.parametrize("score", ["published", "robust"])
def test_a_clear_frequency_is_sure_and_equal_ones_share_the_other_place(score):
    trials = [(9, 1), (13, 0.25), (17, 0.25), (19, 0.25), (23, 0)]
    profile = rank_sessions(sessions_of(trials, 6), classes=2, score=score)
    assert sum(profile.stability) == pytest.approx(2)
    assert (profile.sureness(9), profile.sureness(23)) == (1, 0)
    assert max(profile.sureness(each) for each in (13, 17, 19)) < 0.95


def test_k_of_single_trials_claims_no_stability():
    profile = rank_sessions([noise_session([(9, 1), (13, 0.3), (17, 0.3), (19, 0)])])
    assert (profile.stability, profile.sureness(9)) == ((), None)
