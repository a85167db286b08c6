import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ssvep_app.base.errors import SsvepError
from ssvep_app.doctor.photodiode import Sighting, judge, sight


def diode(frequency, delay, *, sfreq=500, refresh=60.0, gamma=1.0, high_pass=False, seed=0):
    """A flash stamped 0, after an earlier one: a screen's, or with no `refresh` an LED's."""
    fine = np.arange(-4 * 10_000, 3 * 10_000) / 10_000
    since = (fine - delay) % 3
    if refresh:
        held = np.floor(since * refresh) / refresh
        light = (0.5 + 0.5 * np.sin(2 * np.pi * frequency * held)) ** gamma
    else:
        light = 1.0 * (since * frequency % 1 < 0.5)
    light = light * (since < 2)
    if high_pass:
        light = signal.sosfilt(signal.butter(1, 0.5, "highpass", fs=10_000, output="sos"), light)
    random = np.random.default_rng(seed)
    times = np.arange(-2 + random.random() / sfreq, 2.9, 1 / sfreq)
    return times, np.interp(times, fine, light) + random.normal(0, 0.01, len(times))


@given(
    st.floats(7, 26),
    st.floats(-0.1, 0.3),
    st.sampled_from([250, 500, 1000]),
    st.sampled_from([None, 59.94, 144]),
    st.sampled_from([-3000, 0.002]),
    st.booleans(),
)
def test_delay_and_frequency_are_found_whatever_the_light_and_the_amplifier(
    frequency, delay, sfreq, refresh, gain, high_pass
):
    times, light = diode(frequency, delay, sfreq=sfreq, refresh=refresh, high_pass=high_pass)
    seen = sight(times + 5000, 70_000 + gain * light, 5000, frequency)
    assert seen.delay == pytest.approx(delay, abs=1 / sfreq)
    assert seen.shown == pytest.approx(frequency, abs=0.02)


def test_a_rounded_refresh_rate_shows_as_a_wrong_frequency():
    seen = sight(*diode(26 * 59.94 / 59, 0.02), 0, 26)
    _, shown = judge([seen], 0, sine=True)
    assert (shown.status, shown.message[:21]) == ("failed", "26 Hz shows as 26.41.")


def test_a_wrong_gamma_shows_as_a_second_harmonic():
    for gamma, status in ((1.0, "ok"), (2.2, "warning")):
        _, shown = judge([sight(*diode(7, 0.02, gamma=gamma), 0, 7)], 0, sine=True)
        assert shown.status == status
    assert "gamma" in shown.message


def test_a_diode_that_sees_only_noise_or_nothing_is_an_error():
    times = np.arange(-2, 3, 0.002)
    for light in (np.random.default_rng(0).normal(size=len(times)), np.zeros(len(times))):
        with pytest.raises(SsvepError, match="no clear flicker"):
            sight(times, light, 0, 10)


def test_the_advice_names_the_setting_unless_it_is_already_made():
    seen = [Sighting(10, 10, delay, 0) for delay in (0.030, 0.031, 0.047)]
    assert "delay = 0.031" in judge(seen, 0, sine=True)[0].message
    assert "matches" in judge(seen, 0.031, sine=True)[0].message
    assert [judge(some, 0, sine=True)[0].status for some in (seen[:2], seen)] == ["ok", "warning"]
