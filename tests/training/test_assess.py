"""A stored model on a later visit."""

import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest

from ssvep_app import SsvepError, Study, load_model, train
from ssvep_app.training.assess import assess_model
from ssvep_app.training.results.assessments import load_assessments
from tests.training import made_up

LATER = made_up.described(visit=2)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    root = made_up.store(tmp_path_factory.mktemp("visit") / "study", "01", made_up.sessions(3)).root
    return root, train(root, "01", profile="all")


@pytest.fixture
def study(trained, tmp_path):
    return Study(shutil.copytree(trained[0], tmp_path / "study"))


@pytest.fixture
def model(trained):
    return trained[1].model_path


def visit(study, *shown, **options):
    return made_up.store(study.root, "01", [made_up.session(4, *shown, info=LATER, **options)])


def test_the_newest_visit_is_scored_as_the_model_itself_predicts(study, model, cli):
    visit(study, (None, 9.0, 13.0, 17.0, 11.0, 9.0), amplitude=0.08)
    printed = cli.json("test", model, study.root, "--subject", "01")
    expected, loaded = np.zeros((3, 3), int), load_model(model)
    for trial in study.load_session("01", 4).stimuli:
        if trial.frequency != 11:
            decoded = np.bincount(loaded.predict_trial(trial.data).argmax(axis=1), minlength=3)
            expected[made_up.FREQUENCIES.index(trial.frequency)] += decoded
    assert printed["confusion"] == expected.tolist()
    assert printed["accuracy"] == pytest.approx(np.trace(expected) / 16)
    assert (printed["visits"], printed["test_trials"], printed["chance"]) == ([2], 4, 0.5)
    assert "kappa" in printed
    assert any("11 Hz" in each for each in printed["warnings"])


@pytest.mark.parametrize(("amplitude", "due"), [(1.0, False), (0.0, True)])
def test_retraining_is_due_when_the_response_has_gone(study, cli, amplitude, due):
    visit(study, amplitude=amplitude, sfreq=500.0)
    printed = cli.text("test", study.root, "--subject", "01")
    assert ("Retraining is due" in printed, "Retraining is not due" in printed) == (due, not due)
    (stored,) = load_assessments(study, "01")
    assert (stored.retrain_due, stored.reference, stored.labels) == (due, 1, ("simulated",))


def test_longer_trials_do_not_hide_a_loss_in_the_first_seconds(study, model):
    late = made_up.session(4, made_up.FREQUENCIES, info=LATER, seconds=20)
    for each, wrong in zip(late.fragments, (13.0, 17.0, 9.0), strict=True):
        each.data[:, :625] = made_up.trial(np.random.default_rng(0), wrong, seconds=2.5)
    made_up.store(study.root, "01", [late])
    scored = assess_model(model, study.root, "01").assessment
    assert scored.accuracy > 0.9
    assert scored.retrain_due
    assert "0% in the first 2.8 s" in scored.advice


def test_with_no_later_visit_only_the_test_session_counts(study, model, trained):
    done = assess_model(model, study.root, "01")
    scored = pickle.loads(pickle.dumps(done)).assessment
    assert scored.fits[0].probabilities == trained[1].result.fits[0].probabilities
    assert "the test session of its training" in scored.labels
    assert not scored.retrain_due


def test_what_the_model_learned_from_is_known_under_any_id_and_number(model, tmp_path):
    first = made_up.session(1)
    made_up.store(tmp_path / "other", "77", [replace(first, number=5)])
    moved = shutil.copy(model, tmp_path / "renamed.zip")
    with pytest.raises(SsvepError, match="learned from session 5"):
        assess_model(moved, tmp_path / "other", "77")


def test_another_persons_session_is_labelled(study, model):
    made_up.store(study.root, "02", made_up.sessions(1, seed=5))
    assert "model of subject 01" in assess_model(model, study.root, "02").assessment.labels


@pytest.mark.parametrize(
    ("shown", "options", "message"),
    [
        (made_up.FREQUENCIES, {"sessions": [2, 4]}, "learned from session 2"),
        (made_up.FREQUENCIES, {"sessions": [9]}, "no session 9.*sessions 1 to 4"),
        (made_up.FREQUENCIES, {"visits": [3]}, "no visit 3"),
        (made_up.FREQUENCIES, {"visits": [2], "sessions": [4]}, "not both"),
        ((None, 11.0), {}, "no valid trial at the model's 9, 13, 17 Hz"),
    ],
)
def test_a_test_that_would_mean_nothing_is_refused(study, model, shown, options, message):
    visit(study, shown)
    with pytest.raises(SsvepError, match=message) as refusal:
        assess_model(model, study.root, "01", **options)
    assert "--" not in refusal.value.plain
    assert load_assessments(study, "01") == []


def test_a_stored_test_knows_its_data(study, model):
    visit(study, (9.0, 13.0))
    assert "incomplete test" in assess_model(model, study.root, "01").assessment.labels
    study.mark_channel("01", 4, "Oz", "loose")
    assert "channels of session 4" in load_assessments(study, "01")[0].out_of_date
    with pytest.raises(SsvepError, match="needs Oz"):
        assess_model(model, study.root, "01")
