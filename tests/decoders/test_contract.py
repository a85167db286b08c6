"""What every shipped model must do."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from ssvep_app.base.settings import bundled_names
from ssvep_app.decoders.base import Task
from ssvep_app.decoders.registry import find_model, parse_model
from ssvep_app.training.dataset import DataOptions, build_dataset
from ssvep_app.training.fit import FitOrder, run_fit
from ssvep_app.training.windows import choose_preprocessing, cut_windows
from tests.training import made_up

MODELS = bundled_names("models")
CLASSICAL = [name for name in MODELS if not find_model(name).is_network]
# Rest is a class throughout, so that each network is traced once.
OPTIONS = DataOptions(profile="all", idle=True)
SHOWN = (None, *made_up.FREQUENCIES)


def fit(spec, sessions):
    dataset = build_dataset("01", sessions, OPTIONS)
    preprocessing = choose_preprocessing(dataset, spec.needs)
    decoder, outcome = run_fit(FitOrder(dataset, preprocessing, spec, 0))
    return decoder, outcome, cut_windows(dataset.split.test, preprocessing, decoder)


@pytest.fixture(scope="module", params=MODELS)
def fitted(request):
    spec = find_model(request.param, epochs=12)
    return spec, *fit(spec, made_up.sessions(5, SHOWN * 2, locked=True))


def test_each_frequency_in_gives_that_frequency_out(fitted):
    _, decoder, _, test = fitted
    decoded = np.array([decoder.task.frequency(each) for each in decoder.predict(test.data)])
    shown = np.array([SHOWN[index % len(SHOWN)] for _, index in test.trials])
    for frequency in made_up.FREQUENCIES:
        assert np.mean(decoded[shown == frequency] == frequency) > 0.8


def test_probabilities_add_up_and_do_not_depend_on_the_other_windows(fitted):
    _, decoder, _, test = fitted
    probabilities = decoder.predict_proba(test.data)
    assert probabilities.shape == (len(test.data), 4)
    assert (probabilities >= 0).all()
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    np.testing.assert_allclose(decoder.predict_proba(test.data[3:4]), probabilities[3:4], atol=1e-5)


def test_a_restored_decoder_predicts_the_same(fitted, tmp_path):
    _, decoder, _, test = fitted
    decoder.save(tmp_path)
    restored = clone(decoder).restore(tmp_path)
    assert np.array_equal(restored.predict_proba(test.data), decoder.predict_proba(test.data))
    assert {path.suffix for path in tmp_path.rglob("*.*")} <= {".npz", ".json"}


@pytest.mark.parametrize("name", MODELS)
def test_random_trial_labels_score_at_chance(name):
    """Each trial has a strong tone of its own, so a leak between its windows would be learnt."""
    spec = find_model(name, epochs=4)
    if "significance" in spec.table():
        spec = parse_model(name, spec.table() | {"significance": 1}, source="the test")
    rng = np.random.default_rng(1)
    sessions = [made_up.session(n, SHOWN * size) for n, size in [(1, 4), (2, 20)]]
    for place, session in enumerate(sessions):
        fragments = tuple(
            replace(each, data=made_up.trial(rng, rng.uniform(6, 20), amplitude=2))
            for each in session.fragments
        )
        sessions[place] = replace(session, fragments=fragments)
    _, outcome, test = fit(spec, sessions)
    # Three standard deviations of the accuracy of guessing 80 trials.
    assert np.mean(outcome.predicted == test.labels) == pytest.approx(0.25, abs=0.145)


@pytest.mark.parametrize("name", CLASSICAL)
@pytest.mark.parametrize("mix", ["flat channel", "average reference", "volts", "one channel"])
def test_awkward_channels_still_decode(name, mix):
    matrix = {
        "flat channel": np.diag([0.0, 1, 1]),
        "average reference": np.eye(3) - 1 / 3,
        "volts": 1e-6 * np.eye(3),
        "one channel": np.array([[0, 1.0, 0]]),
    }[mix]
    sessions = [
        replace(
            session,
            channels=session.channels[: len(matrix)],
            fragments=tuple(replace(f, data=matrix @ f.data) for f in session.fragments),
        )
        for session in made_up.sessions(3, SHOWN * 2, locked=True)
    ]
    _, outcome, test = fit(find_model(name), sessions)
    assert np.mean(outcome.predicted == test.labels) > 0.85


@pytest.mark.parametrize("name", CLASSICAL)
def test_decoders_drop_into_scikit_learn(name):
    rng, labels = np.random.default_rng(0), np.tile([0, 1, 2], 8)
    frequencies = np.array(made_up.FREQUENCIES)[labels]
    windows = np.array([made_up.trial(rng, each, seconds=2, locked=True) for each in frequencies])
    decoder = find_model(name).build(Task(made_up.FREQUENCIES, 250.0))
    pipeline = make_pipeline(FunctionTransformer(decoder.prepare), decoder)
    assert cross_val_score(pipeline, windows, labels, cv=2, scoring="accuracy").min() > 0.9
