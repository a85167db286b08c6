import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.recordings.recording import Gap
from ssvep_app.recordings.timing import counter_gaps, place_times, read_timing

SAMPLES = np.arange(15_000)
STAMPS = {
    "exact": lambda t: t,
    "milliseconds": lambda t: (t + 1.7e9).round(3),
    "jitter": lambda t: t + np.random.default_rng(0).normal(0, 0.004, len(t)),
    "bursts": lambda t: t[np.minimum(SAMPLES // 9 * 9 + 8, 14_999)] + SAMPLES % 9 * 1e-5,
    "one for a packet": lambda t: t[SAMPLES // 12 * 12],
    "windows clock": lambda t: np.ceil(t * 64) / 64,
}


@pytest.mark.parametrize("form", STAMPS)
@pytest.mark.parametrize("sfreq", [250, 256, 1000])
def test_the_rate_and_a_real_gap_are_found_however_stamps_come(form, sfreq):
    whole = read_timing(STAMPS[form](SAMPLES / sfreq))
    assert (whole.nominal_rate, whole.gaps) == (sfreq, ())
    broken = read_timing(STAMPS[form](SAMPLES / sfreq + 1.5 * (SAMPLES >= 7200)))
    assert broken.nominal_rate == sfreq
    assert [(gap.sample, gap.duration) for gap in broken.gaps] == [
        (7200, pytest.approx(1.5, abs=0.05))
    ]


@given(
    st.sampled_from([125, 250, 256, 500, 1000]),
    st.floats(0.02, 2),
    st.booleans(),
    st.booleans(),
    st.integers(0, 999),
)
def test_bursts_of_any_size_give_the_rate_no_gap_and_true_places(sfreq, span, even, stated, seed):
    draw = np.random.default_rng(seed)
    count, size = round(sfreq * draw.uniform(40, 60)), max(3, round(span * sfreq))
    sizes = np.full(count, size) if even else draw.integers(size // 2 + 1, size + 2, count)
    ends = np.cumsum(sizes)
    burst = np.searchsorted(ends, np.arange(count), "right")
    arrivals = 1000 + ends / sfreq + draw.exponential(0.002, count)
    stamps = arrivals[burst] + (np.arange(count) - (ends - sizes)[burst]) * 2e-5
    timing = read_timing(stamps, sfreq if stated else None)
    assert (timing.nominal_rate, timing.gaps) == (sfreq, ())
    places = place_times(1000 + np.array([2.0, 17.0, 33.0]), stamps, timing, sfreq)
    np.testing.assert_allclose(places / sfreq, [2, 17, 33], atol=0.008)


def test_a_lost_burst_is_a_gap():
    kept = np.delete(SAMPLES, range(6000, 6120))
    timing = read_timing((kept // 120 + 1) * 0.48 + kept % 120 * 2e-5)
    assert timing.gaps == (Gap(6000, pytest.approx(0.48)),)


def test_short_stretches_far_apart_are_not_taken_for_bursts():
    timing = read_timing(SAMPLES / 250 + SAMPLES // 1000 * 60)
    assert (timing.nominal_rate, len(timing.gaps)) == (250, 14)


def test_a_stall_that_is_made_up_and_a_step_back_are_no_gaps():
    stalled = SAMPLES / 250
    stalled[5000:5100] = stalled[5100]
    stalled[9000:9010] -= 2
    timing = read_timing(stalled)
    assert (timing.nominal_rate, timing.gaps) == (250, ())


def test_exact_stamps_show_one_lost_sample_and_an_unusual_rate():
    assert read_timing(np.delete(SAMPLES, 40) / 250).gaps == (Gap(40, 0.004),)
    assert read_timing(SAMPLES / 250.1).nominal_rate == 250.1


def test_stamps_that_were_fitted_to_a_line_give_the_usual_rate():
    assert read_timing((np.arange(30_000) / 255.99).round(3)).nominal_rate == 256


def test_a_counter_that_wraps_shows_lost_samples():
    counter = np.delete(SAMPLES % 256, [100, 510, 511, 512, 513]).astype(float)
    assert counter_gaps(counter, 250) == [Gap(100, 0.004), Gap(509, 0.016)]


def test_times_fall_on_their_samples_although_the_rate_is_off():
    stamps = SAMPLES / 250.1 + np.random.default_rng(1).normal(0, 0.003, len(SAMPLES))
    stamps[10_000:] += 5
    times = np.array([-1, 4000 / 250.1, 42, 14_000 / 250.1 + 5])
    places = place_times(times, stamps, read_timing(stamps), 250)
    assert list(places) == [-250, 4000, 9999, 14_000]
