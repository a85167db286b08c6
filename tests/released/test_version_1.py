"""What version 1 of each format stored must open whole for ever. Never make the archive anew.

It holds a simulated study with its journal, profile, models and results, its protocol, an export,
a fitted pipeline, and in expected.json the values that they gave when they were stored.
"""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import ssvep_app as ssvep
from ssvep_app.experiment.run import salvage_run


@pytest.fixture
def expected(tmp_path, monkeypatch):
    with zipfile.ZipFile(Path(__file__).with_name("version-1.zip")) as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    return json.loads(Path("expected.json").read_bytes())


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
