from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import bundled_names
from ssvep_app.preprocessing.features import Features
from ssvep_app.preprocessing.pipeline import Pipeline, PipelineStream, load_pipeline, save_pipeline
from ssvep_app.preprocessing.selection import FeatureSelector
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.steps.scaling import ZScore
from ssvep_app.preprocessing.transformer import Preprocessor

NAMES = ("C3", "Cz", "C4", "EOG1", "EOG2")
CAUSAL = [
    {"step": "highpass", "frequency": 0.5, "phase": "causal"},
    {"step": "lowpass", "frequency": 40, "phase": "causal"},
    {"step": "notch", "harmonics": 2, "phase": "causal"},
    {"step": "bandpass", "low": 8, "high": 30, "order": 6, "phase": "causal"},
    {"step": "bandstop", "low": 45, "high": 55, "phase": "causal"},
    {"step": "average_reference"},
    {"step": "zscore"},
    {"step": "check_channels"},
    {"step": "ica"},
    *({"step": "regress_eog", "method": m} for m in ("least_squares", "lms", "rls", "ud", "sqrt")),
]


def recording(seed=0, samples=1000):
    data = np.random.default_rng(seed).laplace(0, 10, (5, samples))
    data[:3] += 0.5 * data[3]
    return Signals.of(data, 250, NAMES, eog=NAMES[3:])


def pipeline(*steps):
    return Pipeline.model_validate({"steps": steps})


@pytest.fixture(
    scope="module",
    params=[*CAUSAL, "realtime", "realtime-mi"],
    ids=lambda step: step if isinstance(step, str) else step.get("method", step["step"]),
)
def causal(request):
    chosen = request.param
    return (load_pipeline(chosen) if isinstance(chosen, str) else pipeline(chosen)).fit(recording())


@settings(max_examples=12)
@given(seed=st.integers(1, 1000), cuts=st.lists(st.integers(0, 300), max_size=30))
def test_a_causal_step_gives_one_output_however_the_signal_is_cut(causal, seed, cuts):
    signals = recording(seed, 300)
    stream = PipelineStream(causal, signals)
    chunks = [stream(chunk) for chunk in np.split(signals.data, sorted(cuts), axis=1)]
    np.testing.assert_allclose(np.hstack(chunks), causal.apply(signals).data, atol=1e-10)


@settings(max_examples=8)
@given(seed=st.integers(1, 1000), signs=st.lists(st.sampled_from([-1, 1]), min_size=5, max_size=5))
def test_a_causal_step_makes_no_transient_of_a_70000_microvolt_offset(causal, seed, signs):
    plain = recording(seed, 300)
    shifted = plain.data + 70_000 * np.array(signs)[:, None]
    difference = PipelineStream(causal, plain)(shifted) - PipelineStream(causal, plain)(plain.data)
    assert np.ptp(difference, axis=1).max() < 1e-5


@pytest.mark.parametrize("name", bundled_names("pipelines"))
def test_a_preset_keeps_its_band_and_comes_back_equal_from_a_file(name, tmp_path):
    signals = recording(samples=5000)
    fitted = load_pipeline(name).fit(signals)
    save_pipeline(tmp_path / "saved.toml", fitted)
    assert load_pipeline(tmp_path / "saved.toml") == fitted
    power = np.abs(np.fft.rfft(fitted.apply(signals).data[0] * np.hanning(5000))) ** 2
    low, high = (6, 35) if name.endswith("-mi") else (3, 70)
    assert power[20 * low : 20 * high].sum() > 0.99 * power.sum()


def test_the_ssvep_presets_have_no_average_reference():
    for name in ("realtime", "offline", "artifact"):
        assert "average_reference" not in [step.step for step in load_pipeline(name).steps]


def test_an_opening_fit_does_not_look_ahead():
    signals = recording(samples=4000)
    changed = replace(signals, data=signals.data * np.r_[np.ones(3000), np.full(1000, 50)])
    one, other = (
        list(load_pipeline("realtime").stages(each))[-1][1] for each in (signals, changed)
    )
    assert np.array_equal(one.data[:, :3000], other.data[:, :3000])


@pytest.mark.parametrize("phase", ["zero", "causal"])
def test_no_filter_reaches_across_a_gap(phase):
    parts = [recording(1).data, 9000 + recording(2, 700).data]
    band = pipeline({"step": "bandpass", "low": 4, "high": 40, "phase": phase})
    apart = [band.apply(Signals.of(part, 250)).data for part in parts]
    assert np.array_equal(band.apply(Signals.of(parts, 250)).data, np.hstack(apart))


def test_steps_leave_triggers_and_their_input_alone():
    signals = replace(recording(), kinds=("eeg", "eeg", "eeg", "eog", "trigger"))
    before = signals.data.copy()
    cleaned = load_pipeline("offline").fit(signals).apply(signals)
    assert np.array_equal(cleaned.data[4], before[4])
    assert np.array_equal(signals.data, before)


def test_a_refused_chunk_does_not_spoil_the_stream():
    signals, steps = recording(), pipeline(CAUSAL[0])
    stream = PipelineStream(steps, signals)
    first = stream(signals.data[:, :10])
    with pytest.raises(SsvepError, match="NaN"):
        stream(np.full((5, 3), np.nan))
    whole = np.hstack([first, stream(signals.data[:, 10:])])
    assert np.array_equal(whole, steps.apply(signals).data)


@pytest.mark.parametrize(
    ("step", "signals", "words"),
    [
        ({"step": "bandpass", "low": 30, "high": 140}, recording(), "below 125 Hz"),
        ({"step": "notch", "frequency": 125}, recording(), "below 125 Hz"),
        ({"step": "bandpass", "low": 4, "high": 40}, recording(samples=12), "shorter than the"),
        ({"step": "detrend"}, Signals.of(np.array([[0, np.nan]]), 1, ["Oz"]), 'NaN.*"Oz" at 1 s'),
        ({"step": "regress_eog", "eog": ["VEOG"]}, recording(), 'No channel "VEOG"'),
        ({"step": "regress_eog"}, Signals.of(np.ones((2, 9)), 250), "needs an EOG channel"),
        ({"step": "crop", "start": 9}, recording(), "no samples from 9 s"),
        ({"step": "average_reference"}, Signals.of(np.ones((1, 9)), 250), "2 good channels"),
    ],
)
def test_a_signal_that_a_step_cannot_take_is_refused_with_the_cause(step, signals, words):
    with pytest.raises(SsvepError, match=words):
        pipeline(step).fit(signals)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[steps]]\nstep = "bandpas"', "'bandpas'.*'bandpass'"),
        ("[[steps]]\nlow = 1", "Step 1 .* has no name"),
        ('[[steps]]\nstep = "bandpass"\nlow = 1', "high: this setting is required"),
        ('[[steps]]\nstep = "bandpass"\nlow = 9\nhigh = 2', "must be under high"),
        ('[[steps]]\nstep = "notch"\nq = 30', "q: no such setting"),
        ('[[steps]]\nstep = "reject"\nslew = "lots"', "or a percentile"),
        ('[[steps]]\nstep = "reject"', "give amplitude, slew or variance"),
        ("format_version = 3\nsteps = []", "Upgrade"),
    ],
)
def test_a_bad_file_names_its_fault(tmp_path, text, words):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(SsvepError, match=words):
        load_pipeline(tmp_path / "bad.toml")


def test_a_stream_refuses_steps_that_look_ahead_or_have_no_fit():
    with pytest.raises(SsvepError, match="not causal: detrend, notch, bandpass, reject"):
        PipelineStream(load_pipeline("offline"), recording())
    with pytest.raises(SsvepError, match="not fitted"):
        PipelineStream(load_pipeline("realtime"), recording())


def test_the_whole_chain_drops_into_scikit_learn():
    trials, labels = np.random.default_rng(0).normal(size=(24, 3, 250)), np.arange(24) % 2
    trials[labels == 1, 1] += np.sin(2 * np.pi * 12 * np.arange(250) / 250)
    chain = make_pipeline(
        Preprocessor("offline-mi", 250),
        Features(250),
        FeatureSelector(keep=2),
        LinearDiscriminantAnalysis(),
    )
    assert cross_val_score(chain, trials, labels, cv=2, error_score="raise").min() > 0.9


def test_transform_learns_nothing():
    training = np.random.default_rng(0).normal(3, 2, (10, 2, 500))
    scaler = clone(Preprocessor(ZScore(), 250)).fit(training)
    assert scaler.transform(np.full((1, 2, 5), 13.0)) == pytest.approx(5, abs=0.2)
