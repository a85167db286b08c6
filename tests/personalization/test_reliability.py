from dataclasses import replace

import numpy as np
import pytest

from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.personalization.reliability import SessionResponse, judge_response
from ssvep_app.simulation.sessions import rehearse_sessions
from tests.personalization.made_up import noise_session


def warned(sessions, **options):
    profile = rank_sessions(sessions, **options)
    said = any("no reliable response" in each for each in profile.warnings)
    assert said != profile.reliable
    return said


def test_p_values_are_uniform_even_where_one_frequency_is_always_high():
    random = np.random.default_rng(0)
    shown = (0, 1, 2) * 4
    nulls = [
        SessionResponse(random.normal((9, 0, 0), (5, 1, 1), (13, 3)), shown, (0,) * 12)
        for _ in range(300)
    ]
    p_values = np.array([judge_response([each], 0.05).p_value for each in nulls])
    assert np.mean(p_values <= 0.05) == pytest.approx(0.05, abs=0.03)
    assert np.mean(p_values <= 0.5) == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("score", ["published", "robust"])
def test_noise_gets_the_warning_and_a_faint_response_does_not(score):
    assert warned([noise_session([(hz, 0) for hz in range(7, 27)])], score=score)
    assert not warned([noise_session([(hz, 0.2) for hz in range(7, 27)])], score=score)


@pytest.mark.parametrize("repeats", [1, 6])
@pytest.mark.parametrize("seed", range(3))
def test_alpha_alone_gets_the_warning(seed, repeats):
    assert warned(rehearse_sessions(seed, [9.0, 10.0, 11.0], 1, repeats, responsiveness=0))


@pytest.mark.parametrize("repeats", [1, 6])
def test_a_steady_line_at_a_shown_frequency_gets_the_warning(repeats):
    session = noise_session([(10, 0), (13, 0), (17, 0)] * repeats)
    line = 3 * np.sin(2 * np.pi * 10 * np.arange(1500) / 250)
    fragments = tuple(replace(each, data=each.data + line) for each in session.fragments)
    assert warned([replace(session, fragments=fragments)])


@pytest.mark.parametrize("shown", [[13], [13] * 10, [13, 17, 21]])
def test_trials_too_few_to_shuffle_are_still_judged(shown):
    answered = [noise_session([(hz, 0.5) for hz in shown])]
    assert rank_sessions(answered).p_value is None
    assert not warned(answered)
    assert warned([noise_session([(hz, 0) for hz in shown])])


@pytest.mark.parametrize("score", ["published", "robust"])
def test_a_flat_recording_gets_the_warning(score):
    session = noise_session([(10, 0), (13, 0)] * 8)
    flat = tuple(replace(each, data=0 * each.data) for each in session.fragments)
    assert warned([replace(session, fragments=flat)], score=score)
