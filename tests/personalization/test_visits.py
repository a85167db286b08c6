"""The default set after a calibration, and across visits."""

import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.personalization.profile import rank_sessions
from tests.personalization.made_up import noise_session

SEARCH = [(8, 0.2), (9, 1), (11, 0.9), (13, 1.1), (15, 0.8), (17, 0), (19, 0), (23, 0.1)]
ROBUST = {"score": {"method": "robust"}, "keeps_worst": False}


def calibration(frequencies, number, **more):
    phases = {each: 0.5 * place for place, each in enumerate(frequencies)}
    options = {"seconds": 1.5, "stage": "calibration", "kept": frequencies, **ROBUST, **more}
    return noise_session([(each, 1) for each in frequencies] * 2, number, phases=phases, **options)


def standard(number):
    return noise_session(SEARCH, number, kept=(8, 9, 11, 13, 17, 19))


@pytest.mark.parametrize("chosen", [(9, 11, 15), (8, 9, 11, 13, 15, 19, 23)])
def test_after_a_search_and_a_calibration_the_answer_is_the_calibrated_set(chosen):
    search = noise_session(SEARCH, stage="search", kept=chosen, **ROBUST)
    profile = rank_sessions([search, calibration(chosen, 2), calibration(chosen, 3)])
    assert dict(zip(profile.best, profile.phases, strict=True)) == {
        each: 0.5 * place for place, each in enumerate(chosen)
    }
    assert (profile.worst, profile.sessions, profile.labels) == ((), (1, 2), ())
    assert profile.warnings == ()
    assert [each.trials for each in profile.search] == [1] * len(SEARCH)
    assert profile.sureness(9) > 0.5


def test_a_calibration_of_some_kept_frequencies_fixes_the_best_and_does_not_lower_their_scores():
    later = [calibration((9, 11), n, kept=standard(1).info.kept, keeps_worst=True) for n in (2, 3)]
    profile = rank_sessions([standard(1), *later])
    assert (set(profile.best), set(profile.worst)) == ({9, 11}, {17, 19})
    assert {each.trials for each in profile.ranking} == {1}


def test_after_a_follow_up_the_answer_is_what_it_recorded_and_the_first_visit_stays_in_reach():
    first = [standard(1), standard(2)]
    sessions = [*first, *(calibration((9, 11, 13), number, visit=2) for number in (3, 4))]
    profile = rank_sessions(sessions)
    assert set(profile.best) == set(rank_sessions(first).best) == {9, 11, 13}
    assert (profile.visits, profile.sessions, profile.worst) == ((1, 2), (1, 2, 3), ())
    assert "sessions 1 to 3 of visits 1, 2" in profile.headline()
    assert profile.warnings == ()
    earlier = rank_sessions(sessions, visits=[1])
    assert (earlier.ranking, earlier.visits) == (rank_sessions(first).ranking, (1,))
    assert rank_sessions(sessions, visits=[2]).stability == ()


def test_a_visit_that_stopped_in_its_search_does_not_change_the_candidates():
    stopped = noise_session([(7, 3), (21, 3)], 3, visit=2, unfinished=True)
    assert set(rank_sessions([standard(1), standard(2), stopped]).best) == {9, 11, 13}


def test_an_unknown_visit_is_refused_with_those_that_there_are():
    with pytest.raises(SsvepError, match="no visit 3: this participant has visit 1") as raised:
        rank_sessions([standard(1)], visits=[1, 3])
    assert "--" not in raised.value.plain
