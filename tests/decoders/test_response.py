"""What is learned of a person's response and noise, where the truth is planted."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.decoders.base import Task
from ssvep_app.decoders.response_fit import fit_response
from ssvep_app.training.windows import whole_trials
from tests.decoders import locked

TASK = Task(tuple(locked.PHASES), locked.RATE, phases=tuple(locked.PHASES.values()))


def learned(sessions):
    fragments = [each for session in sessions for each in session.fragments]
    return fit_response(whole_trials(fragments, TASK, np.asarray), TASK, locked.RATE)


@pytest.fixture(scope="module")
def response():
    return learned(locked.sessions())


def test_noise_becomes_white_whatever_its_offset_and_hum(response):
    noise = locked.trial(np.random.default_rng(0), None, seconds=20.0)
    hum = 30 * np.sin(2 * np.pi * 50 * np.arange(noise.shape[-1]) / locked.RATE)
    white = response.whiten(noise + 70_000 + hum)[:, 50:]
    assert white.std() == pytest.approx(1, abs=0.15)
    spectrum = (np.abs(np.fft.rfft(white[:, :4000].reshape(-1, 250))) ** 2).mean(axis=0)
    assert spectrum[15:25].mean() == pytest.approx(spectrum[25:40].mean(), rel=0.35)


@given(st.integers(2, 120), st.integers(1, 120))
def test_whitening_needs_no_later_sample_and_only_a_short_past(response, stop, last):
    noise = locked.trial(np.random.default_rng(0), None, seconds=0.5)
    whole = response.whiten(noise)[:, :stop]
    np.testing.assert_allclose(response.whiten(noise[:, :stop]), whole, atol=1e-9)
    np.testing.assert_allclose(
        response.whiten_end(noise[:, :stop], last), whole[:, -last:], atol=1e-9
    )


def test_a_light_that_runs_slow_by_the_amplifiers_clock_is_followed(response):
    assert response.hertz[0, 0] == 10
    slow = learned(locked.sessions(clock=0.997, seconds=4.0))
    assert slow.hertz[0, 0] == pytest.approx(9.97, abs=0.008)


def test_visits_with_different_delays_are_brought_to_that_of_the_newest():
    earlier = [locked.session(number, delay=-0.025) for number in (1, 2)]
    mixed, steady = learned([*earlier, locked.session(3)]), learned(locked.sessions())
    overlap = np.vdot(steady.amplitudes, mixed.amplitudes) / np.linalg.norm(steady.amplitudes) ** 2
    assert overlap == pytest.approx(1, abs=0.25)


def test_the_response_to_the_lights_beside_the_gaze_is_measured(response):
    assert response.unwatched < 0.2
    assert learned(locked.sessions(beside=0.3)).unwatched == pytest.approx(0.35, abs=0.12)
