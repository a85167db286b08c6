import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing import filters
from ssvep_app.preprocessing.autoregression import burg, extrapolate
from ssvep_app.preprocessing.resampling import resample

SEEDS = st.integers(0, 2**32 - 1)


def sine(frequency, seconds=2.0, sfreq=250, phase=0.0):
    return np.sin(2 * np.pi * frequency * np.arange(round(seconds * sfreq)) / sfreq + phase)


@given(SEEDS, st.integers(1, 8), st.sampled_from([(200,), (3, 200), (2, 3, 200)]), st.booleans())
def test_zero_phase_equals_scipys_to_the_bit(seed, order, shape, band):
    data = np.random.default_rng(seed).normal(size=shape)
    sos = filters.butterworth(250, *(("bandpass", (4, 60)) if band else ("lowpass", (30,))), order)
    assert np.array_equal(filters.zero_phase(sos, data), signal.sosfiltfilt(sos, data))


@given(st.floats(0, 2 * np.pi), st.floats(-7e4, 7e4))
def test_continued_ends_leave_no_burst_at_any_phase_or_offset(phase, offset):
    wanted = 30 * sine(5, phase=phase)
    mixed = offset + wanted + 15 * sine(45, phase=2 * phase)
    sos = filters.butterworth(250, "bandpass", (1, 10), 4)
    assert filters.zero_phase_continued(sos, mixed[None], 250)[0] == pytest.approx(wanted, abs=1)


@given(SEEDS, st.sampled_from([100, 250, 2000]), st.integers(2, 3000), st.integers(0, 4))
def test_continued_ends_stay_bounded_on_awkward_signals(seed, sfreq, length, kind):
    noise = np.random.default_rng(seed).normal(size=length)
    smooth = signal.sosfilt(signal.butter(8, 0.02, output="sos"), noise)
    data = [noise.cumsum(), np.zeros(length), np.arange(length) * 1.0, smooth, noise > 2][kind]
    sos = filters.butterworth(sfreq, "bandpass", (0.5, 40), 6)
    filtered = filters.zero_phase_continued(sos, 1.0 * data[None], sfreq)
    assert np.abs(filtered).max() <= 3 * np.ptp(1.0 * data) + 1e-9


def test_away_from_the_ends_continued_filtering_is_plain_filtering():
    data = np.random.default_rng(0).normal(size=(2, 5000))
    sos = filters.butterworth(250, "bandpass", (8, 30), 6)
    ours = filters.zero_phase_continued(sos, data, 250)
    assert ours[:, 500:-500] == pytest.approx(signal.sosfiltfilt(sos, data)[:, 500:-500], abs=1e-6)


def test_group_delay_is_how_late_a_burst_comes_out():
    times = np.arange(2500) / 250
    burst = np.exp(-((times - 5) ** 2)) * np.sin(2 * np.pi * 15 * times)
    sos = filters.butterworth(250, "bandpass", (8, 30), 6)
    late = np.average(times, weights=filters.CausalFilter(sos)(burst[None])[0] ** 2) - 5
    assert filters.group_delay(sos, np.array([15.0]), 250)[0] == pytest.approx(late, abs=1e-3)


@pytest.mark.parametrize(
    ("data", "band", "words"),
    [
        (np.zeros(500), (8, 130), "below 125 Hz"),
        (np.zeros(500), (30, 8), "the lower one first"),
        (np.r_[np.zeros(250), np.nan], (8, 30), "NaN.* at 1 s"),
        (np.zeros(20), (8, 30), "20 samples is shorter than the filter"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, band, words):
    with pytest.raises(SsvepError, match=words):
        filters.band_pass(data, 250, *band)


def test_burg_finds_the_weights_of_a_known_process():
    noise = np.random.default_rng(0).normal(size=20_000)
    process = signal.lfilter([1], [1, -1.2, 0.6], noise)
    assert burg(process, 2) == pytest.approx([1.2, -0.6], abs=0.02)


def test_a_tone_is_continued():
    tone = 5 + sine(10, seconds=3)
    assert extrapolate(tone[None, :500], 50, 16)[0] == pytest.approx(tone[500:550], abs=0.02)


@pytest.mark.parametrize("sfreq", [128, 256, 1000, 250.1])
def test_resampling_keeps_time_and_amplitude_under_a_large_offset(sfreq):
    resampled = resample(70_000 + sine(10, 4, sfreq), sfreq, 250)
    assert resampled[:990] == pytest.approx(70_000 + sine(10, 4)[:990], abs=0.02)


def test_resampling_removes_what_would_alias():
    assert np.abs(resample(sine(200, 4, 1000), 1000, 250)[50:-50]).max() < 0.01
