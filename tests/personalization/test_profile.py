from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ssvep_app.base.errors import SsvepError
from ssvep_app.personalization.profile import kept_frequencies, rank_sessions
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.sessions import rehearse_sessions
from tests.personalization.made_up import noise_session

GRADED = [(11, 0.5), (13, 4), (17, 1), (19, 2)]


def order(ranking):
    return [each.frequency for each in ranking]


def mentions(profile, text):
    return any(text in each for each in profile.warnings)


def test_the_last_session_is_kept_out_unless_asked_for_or_alone():
    sessions = [noise_session([(13, 1), (17, 2)]), noise_session([(13, 9), (17, 0)], 2)]
    usual, published = rank_sessions(sessions[::-1]), rank_sessions(sessions, rank_on="all")
    assert (usual.sessions, usual.best) == ((1,), (17, 13))
    assert (published.sessions, published.best) == ((1, 2), (13, 17))
    assert mentions(published, "not independent") and not mentions(usual, "not independent")
    assert rank_sessions(sessions[1:]).sessions == (2,)


@pytest.mark.parametrize(("count", "size"), [(2, 2), (3, 2), (7, 3), (11, 5), (12, 6), (15, 6)])
def test_the_default_size_is_6_or_half_and_at_least_2(count, size):
    profile = rank_sessions([noise_session([(7 + each, 1) for each in range(count)])])
    assert len(profile.best) == len(profile.worst) == size
    assert mentions(profile, "overlap") == (2 * size > count)


def test_more_classes_than_frequencies_give_all_and_say_so():
    profile = rank_sessions([noise_session(GRADED)], classes=6)
    assert profile.best == profile.worst == (13, 19, 17, 11)
    assert mentions(profile, "4 of 6")


def test_only_kept_frequencies_are_ranked_and_a_best_only_protocol_has_no_worst():
    sessions = [noise_session(GRADED, kept=(11, 17, 19), keeps_worst=False)]
    profile = rank_sessions(sessions)
    assert (order(profile.ranking), order(profile.search_only)) == ([19, 17, 11], [13])
    assert (profile.best, profile.worst) == ((19, 17, 11), ())
    assert kept_frequencies(sessions) == (11, 17, 19)


def test_missing_trials_are_named():
    first, second = noise_session(GRADED[:3]), noise_session(GRADED[1:3], 2)
    profile = rank_sessions([first, second, noise_session(GRADED, 3)])
    assert order(profile.ranking) == [13, 17, 11]
    assert mentions(profile, "Session 2 has no sound trial at 11 Hz")
    assert mentions(profile, "Not ranked: 19 Hz")


def test_the_protocols_score_is_used_unless_another_is_asked_for():
    sessions = [noise_session(GRADED, score={"method": "robust", "harmonics": 2})]
    assert rank_sessions(sessions).score == "robust"
    asked = rank_sessions(sessions, score="published")
    assert (asked.score, len(asked.ranking[0].by_channel[0])) == ("published", 2)


def test_the_robust_profile_says_what_it_passed_over():
    sessions = [noise_session([(10, 6), (20, 3), (13, 1), (17, 0)])]
    assert set(rank_sessions(sessions).best) == {10, 20}
    robust = rank_sessions(sessions, score="robust")
    assert robust.best == (10, 13)
    assert mentions(robust, "passes over 20 Hz")


def test_an_assumed_mains_frequency_is_said():
    assert mentions(rank_sessions([noise_session(GRADED, mains_assumed=True)]), "50 Hz is assumed")


def test_only_the_robust_score_does_without_a_baseline():
    sessions = [noise_session(GRADED, baselines=0)]
    with pytest.raises(SsvepError, match="Session 1 has no baseline"):
        rank_sessions(sessions)
    profile = rank_sessions(sessions, score="robust")
    assert profile.best == (13, 19)
    assert mentions(profile, "no baseline")


@pytest.mark.parametrize(
    ("trials", "options", "message"),
    [
        ([], {}, "no sound flicker trial"),
        (GRADED, {"classes": 1}, "2 classes or more"),
        (GRADED, {"rank_on": "test"}, "Rank on"),
        (GRADED, {"score": "best"}, "method"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(trials, options, message):
    with pytest.raises(SsvepError, match=message):
        rank_sessions([noise_session(trials)], **options)


def test_sessions_may_differ_in_rate_and_channels():
    second = noise_session(GRADED, 2, sfreq=500.0)
    fewer = tuple(replace(each, data=each.data[1:]) for each in second.fragments)
    sessions = [noise_session(GRADED), replace(second, channels=("Oz", "O2"), fragments=fewer)]
    profile = rank_sessions(sessions, rank_on="all", score="robust")
    assert (profile.best, profile.channels) == ((13, 19), ("O1", "Oz", "O2"))


def test_rankings_follow_the_planted_curves():
    frequencies = [float(each) for each in range(7, 27, 2)]
    agreement = {"published": [], "robust": []}
    for seed in range(4):
        curve, sessions = SimulatedParticipant(seed).curve, rehearse_sessions(seed, frequencies, 5)
        for score, found in agreement.items():
            profile = rank_sessions(sessions, classes=3, score=score)
            truth = [curve.strength(each) for each in order(profile.ranking)]
            found.append(stats.spearmanr(truth, -np.arange(len(truth))).statistic)
            assert profile.simulated
            assert profile.best[0] in curve.best(frequencies, 3)
            assert np.mean(truth[:3]) > np.mean(truth[-3:])
    # By chance, these means would be 0 with a standard deviation of 0.17.
    assert np.mean(agreement["robust"]) > np.mean(agreement["published"]) > 0.5
