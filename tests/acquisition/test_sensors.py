"""The verdict on electrodes, and channels that only claim to be EEG."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.acquisition.sensors import find_sensors
from ssvep_app.preprocessing.quality import assess_channels
from ssvep_app.recordings.reader import read_recording
from ssvep_app.simulation.sessions import rehearse_sessions

TIMES = np.arange(1500) / 250


def noise(channels=6):
    return np.random.default_rng(0).normal(0, 18, (channels, len(TIMES)))


def hum(rms, frequency=50):
    return rms * np.sqrt(2) * np.sin(2 * np.pi * frequency * TIMES)


def statuses(data):
    return [each.status for each in assess_channels(data, 250, mains=50)]


@pytest.mark.parametrize("scale", [1e-6, 1, 500])
@pytest.mark.parametrize("frequency", [50, 60])
def test_208_microvolts_of_hum_are_never_good_in_any_unit(scale, frequency):
    data = noise()
    data[2] += hum(208, frequency)
    assert statuses(scale * data) == ["good", "good", "noisy", "good", "good", "good"]
    shared = assess_channels(scale * (noise() + hum(208, frequency)), 250, mains=50)
    assert {(each.status, each.usable) for each in shared} == {("hum", True)}
    assert set(statuses(scale * (noise() + hum(10, frequency)))) == {"good"}


@pytest.mark.parametrize(("channels", "loose"), [(2, 1), (6, 3), (6, 4), (8, 6)])
def test_loose_electrodes_are_noisy_even_where_they_are_the_majority(channels, loose):
    data = noise(channels)
    data[:loose] *= 25
    assert statuses(data) == ["noisy"] * loose + ["good"] * (channels - loose)


@given(
    frequency=st.floats(7, 26),
    square=st.booleans(),
    gain=st.sampled_from([-3000, 0.002]),
    wrap=st.sampled_from([128, 65536]),
)
def test_a_light_sensor_and_a_counter_are_told_from_eeg(frequency, square, gain, wrap):
    frames = np.floor(TIMES * 60) / 60
    light = TIMES * frequency % 1 < 0.5 if square else np.sin(2 * np.pi * frequency * frames) / 2
    data = noise(5) + 10 * np.sin(2 * np.pi * frequency * TIMES)
    data[1] = 70_000 + gain * (light + noise(1)[0] / 900)
    data[3], data[4] = abs(gain) * (np.arange(len(TIMES)) % wrap), 187_500
    found = find_sensors(data, 250, [frequency])
    assert set(found) == {1, 3}
    assert ("copies" in found[1], "counts" in found[3]) == (True, True)


def test_a_strong_simulated_response_is_no_sensor():
    (session,) = rehearse_sessions(1, [8, 10, 12, 15, 20], 1, responsiveness=2)
    trials = [each for each in session.fragments if each.frequency]
    assert [find_sensors(each.data, session.sfreq, [each.frequency]) for each in trials] == [{}] * 5


@pytest.mark.parametrize(
    ("pattern", "frequencies"),
    [
        ("exoskeleton/subject08/*29.18*_raw.fif", (13, 17, 21)),
        ("mamem/subject01_session1.edf", (6.667, 7.5, 8.571, 10, 12)),
        ("muse/*20.04.csv", (20, 30)),
        ("formats/OpenBCI*.txt", ()),
    ],
)
def test_ordinary_real_recordings_lose_no_channel(real_data, pattern, frequencies):
    recording = read_recording(next(real_data.glob(pattern)))
    data, size = recording.data[recording.indices("eeg")], round(4 * recording.sfreq)
    usable = Counter()
    for start in range(0, data.shape[-1] - size, 4 * size):
        window = data[:, start : start + size]
        usable.update(each.usable for each in assess_channels(window, recording.sfreq, mains=50))
        assert not find_sensors(window, recording.sfreq, frequencies)
    assert set(usable) == {True}
