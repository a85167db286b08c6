from dataclasses import replace

import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.trial.live_scoring import LiveScorer
from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.personalization.settings import ScoreSettings
from ssvep_app.simulation.sessions import rehearse_sessions
from tests.personalization.made_up import CHANNELS, noise_session


@pytest.mark.parametrize("method", ["published", "robust"])
def test_live_results_equal_offline_ones_to_the_bit(method):
    sessions = rehearse_sessions(4, [9.0, 13.5, 21.0, None], sessions=2, repeats=2)
    scorer = LiveScorer(250.0, sessions[0].channels, 50.0, score=ScoreSettings(method=method))
    for fragment in (each for session in sessions for each in session.fragments):
        score = scorer.add(fragment)
        assert getattr(score, "frequency", None) == fragment.frequency
        scorer.ranking(), scorer.warnings()
    offline = rank_sessions(sessions, rank_on="all", score=method)
    assert scorer.ranking() == offline.ranking
    assert scorer.reliability().p_value == offline.p_value
    assert scorer.ranking(sessions=[1]) == rank_sessions(sessions, score=method).ranking
    assert [each.frequency for each in scorer.ranking(frequencies=[13.5])] == [13.5]


def test_a_trial_waits_for_the_baseline_of_its_own_session():
    scorer = LiveScorer(250.0, CHANNELS, 50.0)
    for fragment in noise_session([(13, 2)]).fragments:
        scorer.add(fragment)
    baseline, trial = noise_session([(13, 2)], 2).fragments
    assert scorer.add(trial) is None
    assert scorer.scores(2) == ()
    scorer.add(baseline)
    assert [(each.session, each.coefficient) for each in scorer.scores()] == [(1, 100), (2, 100)]


def test_a_channel_is_left_out_of_its_whole_session_and_of_no_other():
    scorer = LiveScorer(250.0, CHANNELS, 50.0)
    for number in (1, 2):
        for fragment in noise_session([(13, 2)], number).fragments:
            scorer.add(fragment)
    scorer.set_left_out(2, ["Oz"])
    assert [each.channels for each in scorer.scores()] == [CHANNELS, ("O1", "O2")]
    assert scorer.scores(2)[0].coefficient < scorer.scores(1)[0].coefficient
    with pytest.raises(SsvepError, match="No channel is left"):
        scorer.set_left_out(2, CHANNELS)
    scorer.set_left_out(2, [])
    assert [each.channels for each in scorer.scores()] == [CHANNELS, CHANNELS]


@pytest.mark.parametrize(("amplitude", "warned"), [(0, True), (0.5, False)])
def test_the_warning_comes_once_there_are_enough_trials_or_no_more(amplitude, warned):
    scorer, said = LiveScorer(250.0, CHANNELS, 50.0), []
    assert scorer.warnings(final=True) == ()
    for fragment in noise_session([(hz, amplitude) for hz in range(7, 20)]).fragments:
        scorer.add(fragment)
        said.append("no reliable response" in "".join(scorer.warnings()))
        assert bool(scorer.warnings(final=True)) == (warned and fragment.index > 0)
    assert said == [False] * 12 + [warned] * 2


def test_a_refused_trial_leaves_the_scorer_working():
    scorer = LiveScorer(250.0, CHANNELS, 50.0)
    baseline, trial = noise_session([(13, 2)]).fragments
    scorer.add(baseline)
    with pytest.raises(SsvepError):
        scorer.add(replace(trial, data=trial.data[:, :20]))
    assert scorer.add(trial).coefficient == 100
    assert len(scorer.scores()) == 1
