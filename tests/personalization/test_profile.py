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
    assert mentions(profile, "Session 2 has no valid trial at 11 Hz")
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
        rank_sessions(sessions, score="published")
    profile = rank_sessions(sessions)
    assert (profile.score, profile.best, profile.labels) == ("robust", (13, 19), ())
    assert mentions(profile, "no baseline")


def test_k_leaves_out_a_session_that_lost_its_baseline():
    sessions = [noise_session(GRADED), noise_session([(11, 9)], 2, baselines=0)]
    profile = rank_sessions(sessions, rank_on="all")
    assert (profile.score, profile.best) == ("published", (13, 19))
    assert mentions(profile, "no baseline in session 2, so K leaves")


@pytest.mark.parametrize("score", ["published", "robust"])
@pytest.mark.parametrize("seconds", [0.5, 1.0])
def test_trials_shorter_than_a_window_are_ranked(score, seconds):
    trials = [(9, 0.2), (13, 3), (17, 0), (22, 1.5)] * 4
    profile = rank_sessions([noise_session(trials, seconds=seconds)], score=score)
    assert (set(profile.best), profile.reliable) == ({13, 22}, True)
    assert mentions(profile, "shorter than the 2.048 s window") == (score == "published")


def test_short_trials_of_noise_score_as_chance():
    session = noise_session([(9, 0), (13, 0), (17, 0)] * 10, seconds=1.0, baselines=0)
    profile = rank_sessions([session])
    assert not profile.reliable
    assert all(abs(each.coefficient) < 1.5 for each in profile.ranking)


def test_a_harmonic_that_cannot_be_scored_is_told_from_one_with_no_response():
    ranking = rank_sessions([noise_session([(11, 1), (17, 1), (25, 1)])]).ranking
    assert {x.frequency: x.unscored for x in ranking} == {11: (), 17: (3,), 25: (2, 3)}


def test_a_tie_at_100_is_known():
    session = noise_session([(11, 3), (13, 4), (17, 0), (19, 0)])
    assert rank_sessions([session]).tied == (13, 11)
    assert rank_sessions([session], score="robust").tied == ()


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ({"score": "published", "classes": 2, "visits": [1, 2]}, ()),
        ({"score": "robust", "classes": 3}, ("robust score", "3 frequencies")),
        ({"rank_on": "all"}, ("ranked on all sessions",)),
        ({"visits": [1]}, ("visit 1 only",)),
    ],
)
def test_every_set_but_the_default_is_labelled(options, labels):
    sessions = [noise_session(GRADED), noise_session(GRADED, 2, visit=2)]
    profile = rank_sessions(sessions, **options)
    assert profile.labels == labels
    assert ("not the default" in profile.headline()) == bool(labels)


@pytest.mark.parametrize("score", ["published", "robust"])
def test_nothing_in_the_test_trials_reaches_the_profile(score):
    sessions = [noise_session(GRADED * 2, number) for number in (1, 2)]
    other = noise_session([(hz, 9 - size) for hz, size in GRADED] * 2, 2)
    assert rank_sessions(sessions, score=score) == rank_sessions([sessions[0], other], score=score)

    mixed = replace(other, fragments=sessions[1].fragments[:5] + other.fragments[5:])
    first, second = (
        rank_sessions([each], score=score, held_out=each.fragments[5:])
        for each in (sessions[1], mixed)
    )
    assert first == second
    assert not mentions(first, "not independent")


@pytest.mark.parametrize(
    ("trials", "options", "message"),
    [
        ([], {}, "no valid flicker trial"),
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


@pytest.mark.slow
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
            assert profile.ranking[0].frequency in curve.best(frequencies, 3)
            assert np.mean(truth[:3]) > np.mean(truth[-3:])
    # By chance, these means would be 0 with a standard deviation of 0.17.
    assert np.mean(agreement["robust"]) > np.mean(agreement["published"]) > 0.5
