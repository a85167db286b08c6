from dataclasses import replace

import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.live_scoring import LiveScorer
from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.personalization.settings import ScoreSettings
from ssvep_app.simulation.sessions import rehearse_sessions
from tests.personalization.made_up import CHANNELS, noise_session


@pytest.mark.parametrize("method", ["published", "robust"])
def test_live_results_equal_offline_ones_to_the_bit(method):
    sessions = rehearse_sessions(4, [9.0, 13.5, 21.0, None], sessions=2, repeats=2)
    engine = LiveScorer(250.0, sessions[0].channels, 50.0, score=ScoreSettings(method=method))
    for fragment in (each for session in sessions for each in session.fragments):
        score = engine.add(fragment)
        assert getattr(score, "frequency", None) == fragment.frequency
        engine.ranking(), engine.warnings()
    offline = rank_sessions(sessions, rank_on="all", score=method)
    assert engine.ranking() == offline.ranking
    assert engine.reliability().p_value == offline.p_value
    assert engine.ranking(sessions=[1]) == rank_sessions(sessions, score=method).ranking
    assert [each.frequency for each in engine.ranking(frequencies=[13.5])] == [13.5]


def test_a_trial_waits_for_the_baseline_of_its_own_session():
    engine = LiveScorer(250.0, CHANNELS, 50.0)
    for fragment in noise_session([(13, 2)]).fragments:
        engine.add(fragment)
    baseline, trial = noise_session([(13, 2)], 2).fragments
    assert engine.add(trial) is None
    assert engine.scores(2) == ()
    engine.add(baseline)
    assert [(each.session, each.coefficient) for each in engine.scores()] == [(1, 100), (2, 100)]


def test_a_channel_is_left_out_of_its_whole_session_and_of_no_other():
    engine = LiveScorer(250.0, CHANNELS, 50.0)
    for number in (1, 2):
        for fragment in noise_session([(13, 2)], number).fragments:
            engine.add(fragment)
    engine.leave_out(2, ["Oz"])
    assert [each.channels for each in engine.scores()] == [CHANNELS, ("O1", "O2")]
    assert engine.scores(2)[0].coefficient < engine.scores(1)[0].coefficient
    with pytest.raises(SsvepError, match="No channel is left"):
        engine.leave_out(2, ["O1", "O2"])


@pytest.mark.parametrize(("amplitude", "warned"), [(0, True), (0.5, False)])
def test_the_warning_comes_once_there_are_enough_trials_or_no_more(amplitude, warned):
    engine, said = LiveScorer(250.0, CHANNELS, 50.0), []
    assert engine.warnings(final=True) == ()
    for fragment in noise_session([(hz, amplitude) for hz in range(7, 20)]).fragments:
        engine.add(fragment)
        said.append("no reliable response" in "".join(engine.warnings()))
        assert bool(engine.warnings(final=True)) == (warned and fragment.index > 0)
    assert said == [False] * 12 + [warned] * 2


def test_a_refused_trial_leaves_the_engine_working():
    engine = LiveScorer(250.0, CHANNELS, 50.0)
    baseline, trial = noise_session([(13, 2)]).fragments
    engine.add(baseline)
    with pytest.raises(SsvepError):
        engine.add(replace(trial, data=trial.data[:, :300]))
    assert engine.add(trial).coefficient == 100
    assert len(engine.scores()) == 1
