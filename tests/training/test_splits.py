import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.base.errors import SsvepError
from ssvep_app.training.splits import keep_classes, split_sessions
from tests.training import made_up


def ids(fragments):
    return [(each.session, each.index) for each in fragments]


def test_of_six_sessions_four_train_one_validates_and_the_last_tests():
    split = split_sessions(made_up.sessions(6))
    sides = [sorted({each.session for each in side}) for side in split.sides.values()]
    assert sides == [[1, 2, 3, 4], [5], [6]]
    assert not split.within_session


def test_of_two_sessions_the_last_quarter_of_each_class_validates():
    split = split_sessions(made_up.sessions(2, [9.0] * 8 + [13.0] * 2))
    assert ids(split.validation) == [(1, 6), (1, 7), (1, 9)]
    assert ids(split.test) == [(2, index) for index in range(10)]


def test_one_session_is_refused_unless_split_by_trials():
    one = made_up.sessions(1, [9.0] * 8)
    with pytest.raises(SsvepError, match="--split trials"):
        split_sessions(one)
    split = split_sessions(one, "trials")
    assert (ids(split.validation), ids(split.test)) == ([(1, 5)], [(1, 6), (1, 7)])
    assert split.within_session


@given(
    st.lists(st.lists(st.sampled_from([None, 9.0, 13.0]), max_size=12), min_size=2, max_size=5),
    st.sampled_from(["sessions", "trials"]),
)
def test_every_trial_is_on_exactly_one_side(shown, by):
    sessions = [made_up.session(n, each, seconds=0.1) for n, each in enumerate(shown, start=1)]
    placed = [each for side in split_sessions(sessions, by).sides.values() for each in ids(side)]
    assert sorted(placed) == [each for session in sessions for each in ids(session.fragments)]


@pytest.mark.parametrize(
    ("count", "by", "message"),
    [(2, "sessions", "Too few sessions: 9 Hz"), (2, "trials", "three trials of a class")],
)
def test_a_class_with_too_few_trials_is_refused(count, by, message):
    with pytest.raises(SsvepError, match=message):
        keep_classes(split_sessions(made_up.sessions(count), by), [9.0, 13.0])


def test_a_class_missing_from_the_test_session_is_named():
    sessions = [*made_up.sessions(2), made_up.session(3, [9.0, 17.0])]
    split, warnings = keep_classes(split_sessions(sessions), [9.0, 13.0])
    assert warnings == ["The test session has no valid trial of 13 Hz."]
    assert ids(split.test) == [(3, 0)]


def test_a_test_session_with_no_flicker_is_refused():
    sessions = [*made_up.sessions(2), made_up.session(3, [None])]
    with pytest.raises(SsvepError, match="test session has no valid trial"):
        keep_classes(split_sessions(sessions), [9.0, 13.0])
