"""What the second release stored must open whole for ever. Never make the archive anew.

It holds a simulated study of two visits, with a calibration, a model that uses phase, a feedback
run and a later test; a file of each other format; and in expected.json the values that they gave.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import ssvep_app as ssvep
from ssvep_app.experiment.model_use.stored_feedback import list_feedback_runs
from ssvep_app.experiment.protocol import load_feedback, load_protocol
from ssvep_app.experiment.recording.run import salvage_run
from ssvep_app.recordings.array_layout import load_layout
from ssvep_app.recordings.event_map import load_event_map
from ssvep_app.stimulus.texts import load_texts
from ssvep_app.training.results.assessments import load_assessments
from tests.released.archives import unpack


@pytest.fixture
def expected(tmp_path, monkeypatch):
    return unpack("version-2.zip", tmp_path, monkeypatch)


def sums(study):
    sessions = ssvep.Study(study).load_sessions("01")
    return [[each.data.sum() for each in session.fragments] for session in sessions]


def test_the_study_its_export_and_its_journal_hold_the_same_visits(expected):
    ssvep.import_recordings(["trials"], "imported")
    shutil.rmtree("study/sub-01/ses-5")
    salvage_run("study", "01")
    for name in ("study", "imported"):
        assert sums(name) == expected["sums"]
        assert [list(each.sessions) for each in ssvep.Study(name).visits("01")] == expected[
            "visits"
        ]
    study = ssvep.Study("study")
    lights = study.load_sessions("01")[1].stimuli[0].trial.lights
    assert sorted(light.phase for light in lights) == pytest.approx(sorted(expected["phases"]))
    assert "first visit" in [note.text for note in study.visits("01")[0].record.notes]
    assert (study.participant("01").age, study.room().mains) == (30, 50)


def test_the_model_predicts_and_decides_as_it_did(expected):
    model = ssvep.load_model(expected["model"])
    sessions = ssvep.Study("study").load_sessions("01")[3:]
    trials = [each.data for session in sessions for each in session.stimuli]
    np.testing.assert_allclose(model.predict_trial(trials[0]), expected["probabilities"], atol=1e-4)
    decider, decisions = ssvep.Decider(model, cued=True), []
    for trial in trials:
        decider.mark_onset()
        decisions += decider.push(trial)
    assert [[each.sample, each.frequency] for each in decisions] == expected["decisions"]


def test_results_tests_and_feedback_runs_open_and_are_current(expected):
    study = ssvep.Study("study")
    assert ssvep.load_result(expected["result"]).accuracy == expected["accuracy"]
    assert ssvep.current_model("study", "01").state.current
    assert [each.accuracy for each in load_assessments(study, "01")] == [expected["later_accuracy"]]
    assert list(ssvep.load_profile(expected["profile"]).best) == expected["best"]
    assert len(list_feedback_runs(study, "01")) == 1


def test_the_settings_files_open(expected):
    assert load_protocol("protocol.toml").lights == "together"
    assert load_protocol("followup.toml").lights == "as before"
    assert load_feedback("feedback.toml").repeats == 1
    assert ssvep.load_pipeline("pipeline.toml").steps[0].to == ("POz",)
    assert load_event_map("events.toml").events["13*"] == 13
    assert load_layout("layout.toml").sfreq == 256
    assert load_texts(Path("texts.toml")).language == "Polish"
    assert sorted(ssvep.load_frequencies("frequencies.json").frequencies) == [13, 15]
