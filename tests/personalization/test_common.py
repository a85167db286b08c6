import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.personalization.common import choose_common, common_set
from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.personalization.store import rank_participant
from ssvep_app.recordings.study import Study
from tests.personalization.made_up import noise_session, store

USUAL = [(9, 0.8), (13, 0.7), (17, 0.1), (23, 0.1)] * 2
OPPOSITE = [(9, 0), (13, 0), (17, 5), (23, 5)] * 2


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A and B are alike, but for their test sessions. C, and the simulated S, are not."""
    folder = Study(tmp_path_factory.mktemp("common"))
    for seed, subject in enumerate("ABCS"):
        first = USUAL if subject in "AB" else OPPOSITE
        for number, trials in enumerate([first, OPPOSITE], start=1):
            store(
                folder, subject, noise_session(trials, number, seed=seed, simulated=subject == "S")
            )
    store(folder, "N", noise_session([(hz, 0) for hz, _ in USUAL]))
    return folder


@pytest.mark.parametrize("score", ["published", "robust"])
def test_only_the_training_sessions_of_other_real_responders_decide(study, score):
    own = rank_participant(study, "C", score=score)
    common = common_set(study, "C", own)
    assert (set(own.best), set(common.frequencies)) == ({17, 23}, {9, 13})
    assert common.subjects == ("A", "B")
    assert common.warnings == ("The common set leaves out participant N: no reliable response.",)


def test_a_participant_with_no_peer_is_refused(study):
    with pytest.raises(SsvepError, match="other simulated participants"):
        common_set(study, "S", rank_participant(study, "S"))


def test_the_set_keeps_to_what_the_participant_recorded_and_says_so():
    others = [rank_sessions([noise_session([(9, 4), (11, 2), (13, 0.3), (17, 0)])])]
    own = rank_sessions([noise_session([(11, 0), (13, 0), (17, 1), (19, 3)])])
    chosen, warnings = choose_common(others, own)
    assert chosen == (11, 13)
    assert "cannot take 9 Hz" in warnings[0]
    with pytest.raises(SsvepError, match="saw only 1"):
        choose_common(others, rank_sessions([noise_session([(17, 1), (19, 3)])]))
