import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.personalization.coefficient import (
    ScoredBand,
    compatibility,
    snr_threshold,
    window_snr,
)
from ssvep_app.preprocessing.fragments import FragmentSettings

BAND = ScoredBand(256.0, 50.0, FragmentSettings())


def window(amplitudes):
    """One window of 2 s, so that every half hertz is a bin."""
    times = np.arange(512) / 256
    return sum(a * np.cos(2 * np.pi * hz * times) for hz, a in amplitudes.items())[None, None]


@pytest.mark.parametrize(
    ("over", "expected"),
    [([1, 1, 1, 1], 100), ([0, 0, 0, 0], 0), ([0, 1, 1, 0], 37.5), ([0, 0, 0, 1], 6.25)],
)
def test_k_rewards_many_and_early_windows(over, expected):
    assert compatibility(np.array(over) + 1.0, np.array(1.0)) == expected


@given(st.lists(st.booleans(), min_size=1, max_size=30), st.integers(0, 29))
def test_one_more_window_over_the_threshold_never_lowers_k(over, place):
    more = np.array(over, dtype=float)
    more[place % len(over)] = 1
    half = np.array(0.5)
    assert 0 <= compatibility(np.array(over), half) <= compatibility(more, half) <= 100


def test_the_threshold_is_the_mean_plus_some_deviations():
    assert snr_threshold(np.array([1.0, 3.0]), 3) == 5


def test_nothing_passes_where_the_baseline_was_flat():
    assert compatibility(np.ones(4), snr_threshold(np.zeros(4), 3)) == 0


def test_noise_is_the_pass_band_less_the_mains_and_the_harmonics():
    ignored = {2: 9, 13.5: 9, 26: 3, 45: 9, 55: 9, 61: 9}
    snr = window_snr(window({13: 2, 30: 1, **ignored}), 13.0, BAND, 3)
    # 113 bins lie in 4-60 Hz, 21 of them in 45-55 Hz, and 3 at each of 13, 26 and 39 Hz.
    assert snr.ravel() == pytest.approx([4 * 83, 9 * 83, 0], abs=1e-6)


def test_the_2023_noise_is_two_bins_on_either_side():
    snr = window_snr(window({13: 2, 12: 1, 13.5: 1, 14.5: 9}), 13.0, BAND, 1, neighbours=True)
    assert snr.item() == pytest.approx(4 / (2 / 4))


@pytest.mark.parametrize(
    ("frequency", "sfreq", "mains", "usable"),
    [
        (15.0, 250, 50, [1, 1, 0]),
        (20.0, 250, 50, [1, 1, 1]),
        (20.0, 250, 60, [1, 1, 0]),
        (25.0, 250, 50, [1, 0, 0]),
        (25.0, 250, 60, [1, 1, 0]),
        (14.0, 64, 50, [1, 1, 0]),
    ],
)
def test_a_harmonic_in_the_mains_band_or_too_high_has_no_snr(frequency, sfreq, mains, usable):
    windows = np.random.default_rng(0).normal(size=(1, 1, 512))
    snr = window_snr(windows, frequency, ScoredBand(sfreq, mains, FragmentSettings()), 3)
    assert (snr.ravel() > 0).tolist() == usable
