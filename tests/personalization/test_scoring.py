from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssvep_app.personalization.coefficient import ScoredBand
from ssvep_app.personalization.scoring import SessionScorer
from ssvep_app.personalization.settings import ScoreSettings
from ssvep_app.simulation.sessions import rehearse_sessions
from tests.personalization.made_up import noise_session

both_scores = pytest.mark.parametrize("method", ["published", "robust"])


def scores(session, method, change=lambda data: data, **options):
    band = ScoredBand(session.sfreq, 50.0, session.info.filter)
    scorer = SessionScorer(session.channels, band, ScoreSettings(method=method, **options))
    for fragment in session.fragments:
        scorer.add(replace(fragment, data=change(fragment.data.copy())))
    return scorer.scores()


def values(*arguments):
    return np.array([each.coefficient for each in scores(*arguments)])


@both_scores
@pytest.mark.parametrize("sfreq", [125.0, 250.0, 2000.0])
def test_a_response_is_found_in_its_channel_and_harmonic(method, sfreq):
    (score,) = scores(noise_session([(11.5, 2)], harmonic=2, sfreq=sfreq), method)
    assert (score.channel, score.harmonic) == ("Oz", 2)
    assert score.trace.shape == (16,)
    assert (score.trace > score.threshold).all()


def test_the_robust_score_grows_where_k_saturates():
    session = noise_session([(13, 1), (13, 2), (13, 4)])
    assert values(session, "published").tolist() == [100, 100, 100]
    assert np.diff(values(session, "robust")) == pytest.approx([6, 6], abs=2.5)


def test_the_2023_noise_can_be_chosen():
    session = noise_session([(13, 1)])
    (usual,), (older,) = (scores(session, "published", noise=n) for n in ("spectrum", "neighbours"))
    assert older.coefficient == 100
    assert older.threshold != usual.threshold


@pytest.mark.parametrize("channels", [1, 6, 64])
def test_noise_has_a_robust_score_of_0_db(channels):
    random = np.random.default_rng(0)
    session = noise_session([(hz, 0) for hz in range(7, 27)], baselines=0)
    session = replace(session, channels=tuple(map(str, range(channels))))
    found = values(session, "robust", lambda _: random.normal(size=(channels, 1500)))
    assert np.mean(10 ** (found / 10)) == pytest.approx(1, abs=0.25)


def test_the_robust_score_cancels_noise_that_the_channels_share():
    random = np.random.default_rng(1)
    session = noise_session([(13, 0.7)] * 6)

    def swamp(data):
        return data + 10 * random.normal(size=1500)

    assert values(session, "robust", swamp).mean() > 6
    assert values(session, "published", swamp).mean() < 40


def test_a_line_that_the_baseline_has_too_is_no_response():
    session = noise_session([(10, 0)] * 3)
    line = 3 * np.sin(2 * np.pi * 10 * np.arange(1500) / 250)
    assert abs(values(session, "robust", lambda data: data + line).mean()) < 1.5
    unwarned = replace(session, fragments=session.stimuli)
    assert values(unwarned, "robust", lambda data: data + line).mean() > 10


def test_hum_at_60_hz_is_no_response_even_where_50_was_assumed():
    session = noise_session([(20, 0), (30, 0)] * 2, baselines=0)
    hum = 20 * np.sin(2 * np.pi * 60 * np.arange(1500) / 250)
    assert values(session, "robust", lambda data: data + hum).mean() < 1


def test_frequencies_with_fewer_usable_harmonics_gain_nothing_by_it():
    found = values(noise_session([(13, 1)] * 8 + [(25, 1)] * 8), "robust")
    assert found[:8].mean() == pytest.approx(found[8:].mean(), abs=1)


@both_scores
@settings(max_examples=8)
@given(power=st.integers(-7, 5), offset=st.floats(-7e4, 7e4), order=st.permutations(range(3)))
def test_units_offsets_and_the_order_of_channels_change_no_score(method, power, offset, order):
    session = noise_session([(9, 0.25), (17, 0.3)])
    changed = values(session, method, lambda data: (data[order] + offset) * 10.0**power)
    assert changed == pytest.approx(values(session, method), abs=1e-4)


@both_scores
@pytest.mark.parametrize("fault", [0.0, 70_000.1, np.nan, np.inf])
def test_a_dead_channel_scores_as_if_it_were_absent(method, fault):
    def kill(data):
        data[0] = fault
        return data

    session = noise_session([(9, 0.25), (17, 0.3)])
    without = values(replace(session, channels=("Oz", "O2")), method, lambda data: data[1:])
    assert values(session, method, kill) == pytest.approx(without, abs=1e-6)


def test_an_average_reference_does_not_break_the_whitening():
    session = noise_session([(13, 0)] * 10 + [(13, 1)])
    *quiet, answered = values(session, "robust", lambda data: data - data.mean(axis=0))
    assert abs(np.mean(quiet)) < 1
    assert answered > 8


def test_baselines_pool_their_windows_whenever_they_come():
    (session,) = rehearse_sessions(0, [13.0, 17.0, None], 1)
    first, second = session.baselines
    orders = [(first, second, *session.stimuli), (second, *session.stimuli, first)]
    early, late = (values(replace(session, fragments=order), "published") for order in orders)
    alone = scores(replace(session, fragments=(first, *session.stimuli)), "published")
    assert early.tolist() == late.tolist()
    assert alone[0].threshold != scores(session, "published")[0].threshold


@both_scores
def test_a_trial_and_a_baseline_shorter_than_a_window_are_scored(method):
    strong, none = scores(noise_session([(13, 3), (17, 0)]), method, lambda data: data[:, :400])
    assert len(strong.trace) == 1
    assert strong.margin_db > none.margin_db + 3
