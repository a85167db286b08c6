import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing.filters import band_pass
from ssvep_app.preprocessing.ocular import AdaptiveRegression, least_squares
from ssvep_app.preprocessing.pipeline import Pipeline
from ssvep_app.preprocessing.resampling import resample
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.spectra import band_power, welch
from ssvep_app.preprocessing.steps.eyes import Ica, RegressEog
from ssvep_app.preprocessing.steps.filtering import Cutoff
from ssvep_app.recordings.reader import read_recording

RLS = ["rls", "ud", "sqrt"]
WEIGHTS = np.array([[0.8, -0.3], [0.4, 0.2], [0.1, 0.05], [-0.2, 0.5]])
BLINKS = [4.1, 24.9, 42.8, 73.2, 92.1, 135.5, 162.5, 165.9, 168.2, 171.2, 179.5, 183.4, 208.2, 224]


@pytest.fixture(scope="module")
def eeglab(real_data):
    """EEGLAB's sample (Makeig et al. 1999), whose labels are in a file of their own."""
    lines = (real_data / "eog" / "eeglab_chan32.locs").read_text().splitlines()
    data = read_recording(real_data / "eog" / "eeglab_data_2009.set").data
    return Signals.of(data, 128, [line.split()[-1] for line in lines], eog=["EOG1", "EOG2"])


@pytest.fixture(scope="module")
def unrelated(eeglab, real_data):
    """Real EOG, and the EEG of another person in another laboratory."""
    files = [real_data / "eegmmidb" / f"S001R{run}.edf" for run in ("05", "09")]
    runs = [read_recording(file, channels=["C3", "Cz", "Pz", "Oz"]).data for file in files]
    runs = [run - run.mean(axis=0) for run in runs]
    brain = resample(np.hstack(runs), 160, 128)[:, : eeglab.samples]
    return band_pass(brain, 128, 1, 40), band_pass(eeglab.data[[1, 5]], 128, 1, 40)


def test_least_squares_finds_the_weights_of_real_eog_whatever_the_offsets(unrelated):
    brain, eog = unrelated
    found = least_squares(brain + WEIGHTS @ eog + 70_000, eog - 30_000)
    # Four minutes of unrelated EEG correlate with the EOG a little, by chance.
    assert found == pytest.approx(WEIGHTS, abs=0.05)


@pytest.mark.parametrize("method", ["lms", *RLS])
def test_each_adaptive_estimator_finds_the_weights_of_real_eog(unrelated, method):
    brain, eog = unrelated
    regression = AdaptiveRegression(4, 2, method=method)
    cleaned = regression(brain + WEIGHTS @ eog, eog)
    assert regression.weights == pytest.approx(WEIGHTS, abs=0.07)
    assert (cleaned - brain)[:, 15_000:].std() < 0.15 * (WEIGHTS @ eog).std()


@pytest.mark.parametrize("method", RLS)
def test_the_rls_forms_follow_a_change_of_weights(unrelated, method):
    regression = AdaptiveRegression(4, 2, method=method, forgetting=0.9997)
    halves = zip(*(np.split(each, 2, axis=1) for each in unrelated), strict=True)
    for (brain, eog), weights in zip(halves, (WEIGHTS, WEIGHTS[::-1]), strict=True):
        regression(brain + weights @ eog, eog)
        assert regression.weights == pytest.approx(weights, abs=0.1)


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(1, 5), st.floats(0.95, 1))
def test_the_three_rls_forms_agree_in_float64(seed, n_eog, forgetting):
    random = np.random.default_rng(seed)
    eog = random.normal(0, 30, (n_eog, 500))
    eeg = random.normal(size=(3, n_eog)) @ eog + random.normal(0, 10, (3, 500))
    forms = [AdaptiveRegression(3, n_eog, method=each, forgetting=forgetting) for each in RLS]
    plain, *others = (form(eeg, eog) for form in forms)
    for cleaned, form in zip(others, forms[1:], strict=True):
        np.testing.assert_allclose(cleaned, plain, atol=1e-8)
        np.testing.assert_allclose(form.covariance, forms[0].covariance, atol=1e-13)


@pytest.mark.parametrize("method", RLS)
def test_rls_solves_the_exponentially_weighted_least_squares_problem(method):
    eeg, eog = np.random.default_rng(0).normal(0, 30, (2, 3, 400))
    regression = AdaptiveRegression(3, 3, method=method, forgetting=0.99, regularization=1e-3)
    regression(eeg, eog)
    age = np.sqrt(0.99) ** np.arange(399, -1, -1)
    expected = np.linalg.lstsq((eog * age).T, (eeg * age).T)[0].T
    assert regression.weights == pytest.approx(expected, abs=1e-6)


def test_lms_takes_the_step_of_its_formula():
    regression = AdaptiveRegression(1, 2, method="lms", step_size=0.01)
    regression(np.array([[5.0]]), np.array([[1.0], [2.0]]))
    assert regression.weights[0] == pytest.approx([2 * 0.01 * 1 * 5, 2 * 0.01 * 2 * 5])


@pytest.mark.parametrize("method", ["ud", "sqrt"])
@pytest.mark.parametrize("regularization", [1e3, 1e-6])
def test_factored_forms_survive_a_million_nearly_collinear_float32_samples(method, regularization):
    random = np.random.default_rng(0)
    eog = random.normal(0, 100, 10**6) + random.normal(0, 0.01, (2, 10**6))
    brain = random.normal(0, 10, (1, 10**6))
    regression = AdaptiveRegression(
        1, 2, method=method, forgetting=0.999, regularization=regularization, dtype=np.float32
    )
    cleaned = regression(brain + WEIGHTS[:1] @ eog, eog)
    assert cleaned.dtype == np.float32
    assert np.abs(cleaned - brain)[:, 1000:].max() < 5
    assert np.linalg.eigvalsh(regression.covariance).min() > 0


@pytest.mark.parametrize("method", ["least_squares", "lms", *RLS])
@pytest.mark.parametrize("second", [0, 1], ids=["flat", "collinear"])
def test_flat_or_collinear_eog_blows_nothing_up(method, second):
    blinks, brain = np.random.default_rng(0).normal(0, [[100], [5]], (2, 200_000))
    blinks[50_000:150_000] = 0  # far longer than it takes 0.99⁻ⁿ to overflow
    signals = Signals.of(np.array([brain + 0.5 * blinks, blinks, second * blinks]), 250, eog="23")
    step = RegressEog(method=method, forgetting=0.99, drift=0)
    cleaned = Pipeline(steps=(step,)).fit(signals).apply(signals).data[0]
    assert np.abs(cleaned - brain)[1000:].max() < 30
    assert (cleaned - brain)[-10_000:].std() < 1


def test_a_reckless_lms_step_does_not_diverge():
    eog = np.random.default_rng(0).normal(0, 100, (2, 2000))
    regression = AdaptiveRegression(4, 2, method="lms", step_size=1.0)
    regression(WEIGHTS @ eog, eog)
    assert regression.weights == pytest.approx(WEIGHTS)


@pytest.mark.parametrize(
    ("eog", "words"),
    [(np.full((2, 5), np.nan), "NaN"), (np.ones((0, 5)), "one EOG"), (np.ones((3, 5)), "2 EOG")],
)
def test_bad_input_is_refused(eog, words):
    with pytest.raises(SsvepError, match=words):
        AdaptiveRegression(1, 2)(np.ones((1, 5)), eog)


def blink_size(signals):
    slow = np.abs(band_pass(signals.data[0], 128, 1, 10))
    return np.median([slow[round(128 * at) - 26 : round(128 * at) + 26].max() for at in BLINKS])


def alpha(signals):
    return band_power(*welch(signals.data[signals.rows(["Oz"])[0]], 128), 8, 13)


def test_ica_takes_out_real_blinks_and_keeps_alpha(eeglab):
    cleaned = Ica().fit(eeglab).apply(eeglab)
    assert blink_size(eeglab) == pytest.approx(196, abs=5)
    assert blink_size(cleaned) < 40
    assert alpha(cleaned) / alpha(eeglab) == pytest.approx(1, abs=0.05)


def test_regression_takes_out_only_part_of_those_blinks(eeglab):
    steps = Pipeline(steps=(Cutoff(frequency=1), RegressEog(method="least_squares")))
    assert blink_size(steps.fit(eeglab).apply(eeglab)) == pytest.approx(126, abs=10)


def test_without_eog_ica_goes_by_the_frontal_channels_and_warns_of_few():
    random = np.random.default_rng(0)
    blinks = np.convolve(random.random(8000) < 0.002, 200 * np.hanning(40), "same")
    brain = random.normal(size=(4, 3)) @ random.laplace(0, 5, (3, 8000))
    mixed = brain + np.outer([1, 0.5, 0.2, 0], blinks)
    signals = Signals.of(mixed, 128, ["EEG Fp1-Ref", "F3", "C3", "O1"])
    fitted = Ica().fit(signals)
    assert (fitted.apply(signals).data - brain).std(axis=1).max() < 0.1 * blinks.std()
    assert "4 channels are too few" in fitted.warnings()[0]


def test_with_no_sign_of_the_eyes_ica_changes_nothing_and_says_so():
    signals = Signals.of(np.random.default_rng(0).normal(size=(3, 999)), 128, ["O1", "Oz", "O2"])
    fitted = Ica().fit(signals)
    assert np.array_equal(fitted.apply(signals).data, signals.data)
    assert "ICA removed nothing" in fitted.warnings()[-1]
