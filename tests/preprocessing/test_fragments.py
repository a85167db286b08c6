import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import parse_settings
from ssvep_app.preprocessing.fragments import (
    FragmentSettings,
    filter_fragment,
    fit_fragments,
    fragment_windows,
    pipeline_warnings,
    sound_windows,
)
from ssvep_app.preprocessing.windows import sliding_windows

PUBLISHED = FragmentSettings()
NAMES = ("O1", "Oz", "O2")


def noise(seed=0, samples=1500):
    return np.random.default_rng(seed).normal(0, 10, (3, samples))


def with_steps(tmp_path, *steps):
    path = tmp_path / "mine.toml"
    path.write_text("".join(f"[[steps]]\n{step}\n" for step in steps))
    return PUBLISHED.with_pipeline(path)


@pytest.mark.parametrize(("mains", "stopped"), [(50, (45, 55)), (60, (55, 65))])
def test_the_default_is_the_published_filter(mains, stopped):
    data = noise() + 70_000
    expected = data - data.mean(axis=1, keepdims=True)
    for design in ((4, stopped, "bandstop"), (8, (4, 60), "bandpass")):
        expected = signal.sosfiltfilt(signal.butter(*design, fs=250, output="sos"), expected)
    assert np.array_equal(filter_fragment(data, 250, mains, PUBLISHED), expected)


def test_six_seconds_give_sixteen_windows_of_512():
    assert fragment_windows(noise(), 250, PUBLISHED).shape == (16, 3, 512)


@given(st.integers(1, 40), st.integers(1, 40), st.integers(0, 100))
def test_windows_are_the_slices_at_each_step(size, hop, spare):
    data = np.arange(2.0 * (size + spare)).reshape(2, -1)
    expected = [data[:, start : start + size] for start in range(0, spare + 1, hop)]
    assert np.array_equal(sliding_windows(data, 100, size / 100, hop / 100), expected)


def test_edges_are_pulled_under_half_a_low_rate():
    assert PUBLISHED.pass_band(100) == (4, 49)
    assert not PUBLISHED.passes(50, 100, 60)
    assert np.isfinite(filter_fragment(noise(), 100, 50, PUBLISHED)).all()


def test_bad_input_is_refused_with_its_cause():
    holed = noise()
    holed[1, 500] = np.nan
    with pytest.raises(SsvepError, match=r"NaN.*channel 2 at 2 s"):
        filter_fragment(holed, 250, 50, PUBLISHED)
    with pytest.raises(SsvepError, match="shorter than the filter"):
        filter_fragment(noise(samples=40), 250, 50, PUBLISHED)
    with pytest.raises(SsvepError, match=r"shorter than the 2\.048 s window"):
        fragment_windows(noise(samples=400), 250, PUBLISHED)
    with pytest.raises(SsvepError, match="not under half the sampling rate"):
        filter_fragment(noise(), 250, 50, FragmentSettings(band=(130, 140)))
    with pytest.raises(SsvepError, match="band: give two edges"):
        parse_settings(FragmentSettings, {"band": [60, 4]}, source="a protocol")


def test_a_pipeline_travels_with_its_fit_and_without_its_file(tmp_path):
    named = with_steps(tmp_path, 'step = "average_reference"', 'step = "zscore"')
    fitted = fit_fragments([noise(1), noise(2)], 250, 50, named, NAMES)
    (tmp_path / "mine.toml").unlink()
    back = FragmentSettings.model_validate_json(fitted.model_dump_json())
    assert back == fitted
    assert hash(back) == hash(fitted)
    assert filter_fragment(noise(), 250, 50, back).std() == pytest.approx(0.6, abs=0.1)


def test_a_test_fragment_teaches_the_pipeline_nothing(tmp_path):
    fitted = fit_fragments([noise(1)], 250, 50, with_steps(tmp_path, 'step = "zscore"'), NAMES)
    quiet, loud = (filter_fragment(gain * noise(), 250, 50, fitted) for gain in (1, 5))
    assert loud == pytest.approx(5 * quiet)


def test_before_training_only_the_fixed_steps_run_and_the_user_is_told(tmp_path):
    named = with_steps(tmp_path, 'step = "average_reference"', 'step = "zscore"')
    referenced = filter_fragment(noise() - noise().mean(axis=0), 250, 50, PUBLISHED)
    assert filter_fragment(noise(), 250, 50, named) == pytest.approx(referenced)
    assert pipeline_warnings(named)[0].endswith("start with training: zscore.")


def test_a_fit_in_a_named_file_is_dropped(tmp_path):
    step = 'step = "zscore"\nlearned = [{channel = "O1", mean = 0, deviation = 9}]'
    assert with_steps(tmp_path, step).pipeline.needs_fit


def test_only_the_windows_that_hold_an_artifact_are_unsound(tmp_path):
    named = with_steps(tmp_path, 'step = "reject"\namplitude = 100')
    data = noise()
    data[0, 1490] = 500  # in the last 1 s window, which begins at sample 1250
    assert sound_windows(data, 250, 50, named).tolist() == [True] * 12 + [False] * 4
    assert sound_windows(data, 250, 50, PUBLISHED).all()


def test_a_step_for_a_whole_recording_is_refused(tmp_path):
    with pytest.raises(SsvepError, match=r'"crop" .* is for a whole recording'):
        with_steps(tmp_path, 'step = "crop"\nstart = 1')


def test_importing_it_loads_no_heavy_library():
    code = "import sys, ssvep_app.preprocessing.fragments; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"numba", "mne", "sklearn", "pandas"} & set(done.stdout.split())


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("window", each) for each in (1e-9, 0, 1e9)),
        *(("step", each) for each in (1e-9, -1, 1e9)),
        ("mains_width", 1e6),
        ("band", [1e-9, 60]),
        ("eog_rows", ["VEOG"]),
    ],
)
def test_an_absurd_setting_is_refused_by_its_key(key, value):
    with pytest.raises(SsvepError, match=f"{key}: "):
        parse_settings(FragmentSettings, {key: value}, source="a protocol")


@pytest.mark.parametrize(("window", "step"), [(0.1, 0.001), (0.25, 1.0), (60, 60)])
def test_unusual_windows_that_make_sense_are_stored_and_read_as_they_are(window, step):
    stored = PUBLISHED.model_dump(mode="json") | {"window": window, "step": step}
    assert "eog_rows" not in stored
    assert (
        parse_settings(FragmentSettings, stored, source="a session").model_dump(mode="json")
        == stored
    )
