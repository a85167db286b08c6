import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing import series, spectra
from ssvep_app.preprocessing.correlation import correlate
from ssvep_app.preprocessing.envelope import Envelope
from ssvep_app.preprocessing.series import SpectrumSettings, TimeSeries


def cosine(amplitude, frequency, seconds=2, sfreq=250, degrees=0):
    times = np.arange(seconds * sfreq) / sfreq
    values = amplitude * np.cos(2 * np.pi * frequency * times + np.radians(degrees))
    return TimeSeries(f"{amplitude} at {sfreq} Hz", values, sfreq)


@given(st.integers(2, 900), st.sampled_from(["mean", "median"]))
def test_welch_equals_scipys(samples, average):
    data = np.random.default_rng(samples).normal(size=(2, samples))
    ours = spectra.welch(data, 101, segment=1, average=average)
    theirs = signal.welch(data, 101, nperseg=min(101, samples), average=average)
    for mine, expected in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(mine, expected, atol=1e-12)


@pytest.mark.parametrize("taper", ["rectangular", "hann", "hamming"])
def test_amplitude_and_phase_are_those_of_the_tone_under_every_window(taper):
    tone = 70_000 + cosine(30, 5, degrees=40).values
    frequencies, amplitude, phase = spectra.amplitude_phase(tone, 250, taper=taper)
    assert (frequencies[10], amplitude[10], phase[10]) == pytest.approx((5, 30, 40))
    assert amplitude[:2] == pytest.approx([70_000, 0], abs=1e-6)


def test_the_band_power_of_a_tone_is_half_its_squared_amplitude():
    assert spectra.band_power(*spectra.welch(cosine(4, 10).values, 250), 8, 13) == pytest.approx(8)


def test_a_spectrogram_places_each_tone_in_its_time():
    data = np.r_[cosine(1, 10).values, cosine(1, 30).values]
    frequencies, times, power = spectra.spectrogram(data, 250, segment=1, step=1)
    assert times.tolist() == [0.5, 1.5, 2.5, 3.5]
    assert frequencies[power.argmax(axis=0)].tolist() == [10, 10, 30, 30]


def test_signals_of_other_rates_and_lengths_are_aligned_and_it_is_said():
    difference, notes = series.subtract_signals(cosine(70, 10, 3, 1000), cosine(40, 10))
    assert difference.values[10:] == pytest.approx(cosine(30, 10).values[10:], abs=0.2)
    assert "resampled from 1000 to 250 Hz" in notes[0]
    assert "first 2 s" in notes[1]


def test_spectra_that_cannot_be_aligned_are_refused_with_the_reason():
    amplitude, power = SpectrumSettings(), SpectrumSettings("power")
    with pytest.raises(SsvepError, match="units differ"):
        series.align_spectra(power.of(cosine(1, 10)), cosine(1, 10), amplitude)
    with pytest.raises(SsvepError, match=r"0\.5 Hz apart .* 0\.25 Hz"):
        series.align_spectra(amplitude.of(cosine(1, 10)), cosine(1, 10, 4), amplitude)


def test_welch_spectra_of_other_resolutions_meet_on_the_coarser():
    noise = TimeSeries("noise", np.random.default_rng(0).normal(size=100_000), 250)
    fine = SpectrumSettings("power", segment=4).of(noise)
    one, other, notes = series.align_spectra(fine, noise, SpectrumSettings("power", segment=1))
    assert one.axis.tolist() == other.axis.tolist() == list(range(126))
    assert one.values.mean() == pytest.approx(other.values.mean(), rel=0.03)
    assert "interpolated" in notes[0]


def test_a_difference_of_phases_wraps():
    one, other = cosine(1, 10, degrees=170), cosine(1, 10, degrees=-170)
    difference, _ = series.subtract_spectra(one, other, SpectrumSettings("phase"))
    assert difference.values[20] == pytest.approx(-20)


def test_spearman_sees_a_monotone_curve_that_pearson_does_not():
    found = correlate(np.array([1, 2, 3, 4.0]), np.array([1, 2, 3, 100.0]))
    assert (found.pearson, found.spearman) == pytest.approx((0.785, 1), abs=1e-3)
    with pytest.raises(SsvepError, match="constant"):
        correlate(np.ones(5), np.arange(5.0))


@given(st.integers(1, 200_000), st.integers(1, 1500), st.data())
def test_thinning_hides_no_spike_and_keeps_it_in_its_place(length, columns, data):
    spike = data.draw(st.integers(0, length - 1))
    first, last = data.draw(st.integers(-5, spike)), data.draw(st.integers(spike + 1, length + 5))
    row = np.zeros(length)
    row[spike] = height = data.draw(st.sampled_from([-300, 300]))
    positions, values = Envelope(row).view(first, last, columns)
    assert len(values) <= 2 * columns + 6
    assert np.abs(positions[values == height] - spike).min() <= (last - first) / columns + 1


def test_thinning_reaches_the_last_sample_where_the_columns_do_not_divide_it():
    assert Envelope(np.arange(713.0)).view(0, 713, 29)[1][-1] == 712
