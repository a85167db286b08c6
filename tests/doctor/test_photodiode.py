import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ssvep_app.acquisition.buffer import Buffer
from ssvep_app.acquisition.photodiode import Flash, LightCheck, check_light, measure_flash
from ssvep_app.acquisition.samples import Samples
from ssvep_app.base.errors import SsvepError
from ssvep_app.doctor.photodiode import check_flashes


def sight(times, light, onset, frequency, **options):
    return measure_flash(times, light, onset, frequency, 2.0, **options)


def diode(frequency, delay, *, sfreq=500, refresh=60.0, gamma=1.0, high_pass=False, phase=0):
    """A flash stamped 0, after an earlier one: a screen's, or with no `refresh` an LED's."""
    fine = np.arange(-4 * 10_000, 3 * 10_000) / 10_000
    since = (fine - delay) % 3
    if refresh:
        held = np.floor(since * refresh) / refresh
        light = (0.5 + 0.5 * np.sin(2 * np.pi * frequency * held + phase)) ** gamma
    else:
        light = 1.0 * ((since * frequency + phase / (2 * np.pi)) % 1 < 0.5)
    light = light * (since < 2)
    if high_pass:
        light = signal.sosfilt(signal.butter(1, 0.5, "highpass", fs=10_000, output="sos"), light)
    random = np.random.default_rng(0)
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
    _, shown = check_flashes([seen], 0, sine=True)
    assert (shown.status, shown.message[:21]) == ("failed", "26 Hz shows as 26.41.")


def test_a_wrong_gamma_shows_as_a_second_harmonic():
    for gamma, status in ((1.0, "ok"), (2.2, "warning")):
        _, shown = check_flashes([sight(*diode(7, 0.02, gamma=gamma), 0, 7)], 0, sine=True)
        assert shown.status == status
    assert "gamma" in shown.message


def test_a_diode_that_sees_only_noise_or_nothing_is_an_error():
    times = np.arange(-2, 3, 0.002)
    for light in (np.random.default_rng(0).normal(size=len(times)), np.zeros(len(times))):
        with pytest.raises(SsvepError, match="no clear flicker"):
            sight(times, light, 0, 10)


def test_the_advice_names_the_setting_unless_it_is_already_made():
    seen = [Flash(10, 10, delay, 0) for delay in (0.030, 0.031, 0.047)]
    assert "delay = 0.031" in check_flashes(seen, 0, sine=True)[0].message
    assert "matches" in check_flashes(seen, 0.031, sine=True)[0].message
    assert [check_flashes(some, 0, sine=True)[0].status for some in (seen[:2], seen)] == [
        "ok",
        "warning",
    ]


@given(
    st.floats(7, 26),
    st.floats(-0.05, 0.1),
    st.sampled_from([None, 59.94, 144]),
    st.floats(0, 2 * np.pi),
    st.sampled_from([-3000, 0.002]),
)
def test_a_light_that_starts_at_any_phase_has_its_true_onset(
    frequency, delay, refresh, phase, gain
):
    times, light = diode(frequency, delay, refresh=refresh, phase=phase)
    seen = sight(
        times, gain * light, 0, frequency, phase=phase, frame=1 / refresh if refresh else 0
    )
    assert seen.delay == pytest.approx(delay, abs=0.003)


def trial_check(shown, delay, frequency=12.0, **options):
    times, light = diode(shown, delay)
    buffer = Buffer(2, 500, 10)
    buffer.add(Samples(np.stack([0 * light, light]), times, 0 * times, times))
    return check_light(buffer.cut(0, 2.0), options.pop("row", 1), 0, 2.0, frequency, **options)


def test_a_trial_with_another_frequency_is_faulty_and_a_late_one_gets_a_warning():
    right = trial_check(12.0, 0.004)
    assert (right.fault, right.warning) == (None, None)
    assert (right.delay, right.frequency) == pytest.approx((0.004, 12), abs=0.003)
    assert "saw 12.20 Hz in place of 12 Hz" in trial_check(12.2, 0).fault
    late = trial_check(12.0, 0.05)
    assert (late.fault, "ms after" in late.warning) == (None, True)


def test_a_photodiode_that_misses_the_light_costs_no_trial():
    assert trial_check(15.0, 0, others=[15.0]) == LightCheck()
    blind = trial_check(12.0, 0, row=0)
    assert (blind.fault, "no clear flicker" in blind.warning) == (None, True)
