from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ssvep_app.analysis.classify import classify_trials
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.edf_writer import write_edf
from ssvep_app.recordings.exchange.importing import import_recordings
from ssvep_app.recordings.recording import Gap, Marker
from ssvep_app.recordings.same_eeg import Comparable, shared_trials
from tests.recordings.makers import noise

TRIALS = [(0, 1000 * at, 1000 * at + 1000) for at in range(8)]


def eeg(seed):
    """32 s of noise that falls with frequency, with hum and a large offset."""
    white = noise(32.0, seed=seed)
    hum = 100 * np.sin(2 * np.pi * 50 * np.arange(8000) / 250)
    return replace(white, data=signal.lfilter([1], [1, -0.9], white.data) + hum + 5000)


def causally_filtered(recording, band, order):
    sections = signal.butter(order, band, "bandpass", fs=recording.sfreq, output="sos")
    return replace(recording, data=signal.sosfilt(sections, recording.data - recording.data[:, :1]))


@given(
    st.integers(0, 99),
    st.sampled_from([(1, 40), (4, 60), (8, 30), (8, 13)]),
    st.integers(2, 6),
    st.sampled_from([100, 128, 250, 256, 1000]),
    st.integers(0, 1900),
    st.sampled_from([1e-6, -1, 50]),
    st.booleans(),
)
def test_a_copy_is_known_however_it_was_changed(seed, band, order, sfreq, crop, scale, average):
    original = eeg(seed)
    data = causally_filtered(original, band, order).data[:, crop:] * scale
    data = signal.resample_poly(data - data.mean(axis=0) * average, sfreq, 250, axis=1)
    copy = replace(original, data=data, sfreq=sfreq).pick([2, 0])
    assert shared_trials(Comparable([original], TRIALS), Comparable([copy])) >= {2, 3, 4, 5, 6, 7}
    assert not shared_trials(Comparable([eeg(seed + 100)], TRIALS), Comparable([copy]))


def test_the_same_samples_under_another_rate_are_known():
    other = Comparable([replace(eeg(0), sfreq=256)])
    assert len(shared_trials(Comparable([eeg(0)], TRIALS), other)) == 8


def locked(seed):
    time = np.arange(1000) / 250
    waves = np.hstack([np.sin(2 * np.pi * hz * time) ** 3 for hz in np.arange(9, 13, 0.5)])
    gaps = tuple(Gap(first, 0) for _, first, _ in TRIALS[1:])
    return replace(
        quiet := noise(32.0, seed=seed, scale=1), data=quiet.data + 30 * waves, gaps=gaps
    )


def with_pops(seed):
    recording = noise(32.0, seed=seed, scale=1)
    recording.data[:, np.random.default_rng(seed).integers(0, 8000, 12)] += 800
    return recording


@pytest.mark.parametrize("make", [locked, with_pops])
def test_a_strong_locked_response_or_electrode_pops_make_no_two_recordings_the_same(make):
    sessions = [Comparable([make(seed)], TRIALS) for seed in range(4)]
    assert not any(shared_trials(*pair) for pair in combinations(sessions, 2))


def test_a_file_and_its_filtered_copy_are_refused_by_import_and_by_classify(tmp_path):
    original = replace(eeg(0), markers=tuple(Marker(4 * at, "12"[at % 2]) for at in range(8)))
    paths = tmp_path / "a.bdf", tmp_path / "filtered.edf"
    write_edf(paths[0], original)
    write_edf(paths[1], causally_filtered(original, (8, 30), 6))
    with pytest.raises(SsvepError, match=r"filtered\.edf holds the same recording as .*a\.bdf"):
        import_recordings(paths, tmp_path / "s", "01", events="muse")
    with pytest.raises(SsvepError, match=r"filtered\.edf holds the same recording as .*a\.bdf"):
        classify_trials(paths, ["1", "2"])


@pytest.mark.slow
def test_no_block_of_the_real_phase_locked_recordings_is_taken_for_another(real_data, tmp_path):
    files = real_data / "nakanishi" / "*.mat"
    result = import_recordings(files, tmp_path, layout="nakanishi", dry_run=True)
    assert (result.warnings, [each.left_out for each in result.sessions]) == ((), [0] * 25)
