"""What version 1 of each format stored must open whole for ever. Never make the archive anew.

It holds a simulated study with its journal, profile, models and results, its protocol, an export,
a fitted pipeline, and in expected.json the values that they gave when they were stored.
A second archive has a run that was killed in its second session, and a feedback run.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import ssvep_app as ssvep
from ssvep_app.experiment.model_use.stored_feedback import list_feedback_runs
from ssvep_app.experiment.recording.run import salvage_run
from tests.released.archives import unpack


@pytest.fixture
def expected(tmp_path, monkeypatch):
    return unpack("version-1.zip", tmp_path, monkeypatch)


def sums(study):
    sessions = ssvep.Study(study).load_sessions("01")
    return [[each.data.sum() for each in session.fragments] for session in sessions]


def test_the_study_its_export_and_its_journal_hold_the_same_samples(expected):
    ssvep.import_recordings(["trials"], "imported")
    assert sums("study") == sums("imported") == expected["sums"]
    shutil.rmtree("study/sub-01")
    salvage_run("study", "01")
    assert sums("study") == expected["sums"]


def test_the_profile_and_the_results_open_and_are_reported(expected):
    profile = ssvep.load_profile(next(Path("study").rglob("profiles/*.json")))
    assert [[each.frequency, each.coefficient] for each in profile.ranking] == expected["ranking"]
    for path, accuracy in expected["results"].items():
        assert ssvep.load_result(path).accuracy == accuracy
    assert "eegnet" in ssvep.build_report("study", "01").path.read_text(encoding="utf-8")


def test_the_models_predict_as_they_did(expected):
    trial = ssvep.Study("study").load_sessions("01")[-1].stimuli[0].data
    for path, probabilities in expected["models"].items():
        predicted = ssvep.load_model(path).predict_trial(trial)
        np.testing.assert_allclose(predicted, probabilities, atol=1e-4)


def test_the_protocol_runs_and_the_fitted_pipeline_cleans_as_it_did(expected):
    options = {"simulate": True, "stimulator": "none", "speed": 1e4}
    assert ssvep.run_protocol("protocol.toml", "new", "01", **options).trials == 6
    ssvep.preprocess_file("trials/sub-01_ses-1_13Hz_trial-1.edf", "clean.fitted.toml", "again.csv")
    again, before = (ssvep.read_recording(name).data for name in ("again.csv", "clean.csv"))
    np.testing.assert_allclose(again, before, atol=1e-4)


def test_a_run_that_was_killed_goes_on_in_the_order_that_it_would_have(tmp_path, monkeypatch):
    expected = unpack("version-1-interrupted.zip", tmp_path, monkeypatch)
    options = {"simulate": True, "stimulator": "none", "speed": 1e4}
    result = ssvep.run_protocol("protocol.toml", "study", "01", resume=True, **options)
    assert (result.finished, result.trials) == (True, expected["trials"])
    assert result.left_out == expected["left_out"]
    study = ssvep.Study("study")
    order = [[each.frequency for each in one.fragments] for one in study.load_sessions("01")]
    assert order == expected["order"]
    kept = [total for session in sums("study") for total in session][:5]
    assert kept == expected["sums_before_the_kill"]
    assert [visit.sessions for visit in study.visits("01")] == [(1, 2, 3)]


def test_a_participant_comes_back_for_feedback_and_a_visit(tmp_path, monkeypatch):
    unpack("version-1-interrupted.zip", tmp_path, monkeypatch)
    stored = {path: path.read_bytes() for path in Path("study").rglob("*.*") if path.is_file()}
    options = {"simulate": True, "stimulator": "none", "speed": 1e4, "seed": 0}
    assert ssvep.run_feedback("feedback.toml", "study", "02", **options).figures.cued == 2
    first, _ = list_feedback_runs(ssvep.Study("study"), "02")
    assert (first.figures.right, first.figures.undecided) == (1, 1)
    again = ssvep.run_protocol("protocol.toml", "study", "02", new_visit=True, **options)
    assert again.finished
    assert [each.sessions for each in ssvep.Study("study").visits("02")] == [(1, 2, 3), (4, 5, 6)]
    changed = {path.name for path, content in stored.items() if path.read_bytes() != content}
    assert changed <= {"participants.tsv"}
