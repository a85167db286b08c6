"""From the screening to a trained model, and that model in feedback, free use and a follow-up."""

import json
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.model_use import model_run
from ssvep_app.experiment.model_use.feedback import run_feedback
from ssvep_app.experiment.model_use.free import FreeExperiment, run_free
from ssvep_app.experiment.model_use.stored_feedback import list_feedback_runs
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.options import RunOptions
from ssvep_app.experiment.protocol import load_protocol
from ssvep_app.experiment.visit import conduct
from ssvep_app.personalization.store import rank_participant
from ssvep_app.recordings.study import Study
from ssvep_app.training.assess import assess_model
from ssvep_app.training.model import load_model
from ssvep_app.training.results.state import current_model
from tests.experiment.runs import at_flickers, bids_errors, interrupt, simulated, stored_trials

UNATTENDED = {"simulate": True, "stimulator": "none", "speed": 1e4, "seed": 1}
SEED = 1
LABELS = ["left", "right, fast", "вгору", "down", "=stop"]


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    return simulated("quick", tmp_path_factory.mktemp("quick") / "study", seed=SEED)


@pytest.fixture(scope="module")
def model(quick):
    return load_model(quick.model_path)


@pytest.fixture
def study(quick, tmp_path):
    return shutil.copytree(quick.study, tmp_path / "study")


def own(folder, text):
    (folder / "own.toml").write_text(text)
    return folder / "own.toml"


def test_quick_leaves_a_minute_of_its_five_for_the_instructions_and_the_training(quick):
    headers = [Study(quick.study).run_headers("01", number)[0] for number in quick.sessions]
    recorded = sum(each.samples / each.sfreq for each in headers)
    assert recorded - 1 <= load_protocol("quick").seconds() <= 240


def test_it_ends_on_the_current_model_which_was_tested_on_the_last_session_alone(quick, model):
    current = current_model(quick.study, "01")
    assert (current.path, current.result.accuracy) == (quick.model_path, quick.accuracy)
    splits = current.result.split.sessions
    assert [list(splits[part]) for part in ("train", "validation", "test")] == [[1, 2], [3], [4]]
    best = rank_participant(quick.study, "01").best
    assert sorted(quick.best) == sorted(best) == list(model.task.frequencies)
    assert quick.accuracy > 0.6 and model.uses_phase and model.rest.seconds >= 15
    assert Remote(quick.study, "01").status().result.model_path == quick.model_path


@pytest.mark.slow
def test_a_run_that_was_killed_before_its_training_is_trained_when_resumed(quick, study):
    shutil.rmtree(study / "derivatives")
    assert simulated(None, study, seed=None, resume=True).accuracy == quick.accuracy


def test_a_calibration_trial_stores_every_light_and_its_baseline_is_lit_too(quick, model):
    lights = list(zip(model.task.frequencies, model.task.phases, range(1, 6), strict=True))
    assert model.task.phases == pytest.approx(np.array([0, 1, 2, 3, 0]) * np.pi / 2, abs=1e-5)
    baseline, *trials = stored_trials(quick.study, 2)
    assert baseline.frequency is None
    for trial in (baseline, *trials):
        assert trial.stage == "calibration"
        assert np.allclose([(e.frequency, e.phase, e.source) for e in trial.lights], lights)
    for trial in trials:
        looked_at = trial.lights[int(float(trial.details["source"])) - 1]
        assert (trial.frequency, trial.phase) == pytest.approx(
            (looked_at.frequency, looked_at.phase)
        )
    assert {each.lights for each in stored_trials(quick.study, 1)} == {()}


def test_feedback_decides_early_at_the_models_phases_and_shows_each_decision(
    study, model, tmp_path
):
    path = own(tmp_path, 'kind = "feedback"\nrepeats = 1\nidle = { trials = 1, seconds = 4 }')
    result = run_feedback(path, study, "01", **UNATTENDED)
    figures, control = result.figures, Remote(study, "01").status().control
    assert figures.accuracy >= 0.8 and figures.seconds_to_decide < 1.5
    assert abs(result.phase_shift) < 0.01
    shown = stored_trials(result.path)[0].lights
    assert [each.phase for each in shown] == pytest.approx(model.task.phases)
    assert [each.target for each in control.decisions] == [each.target for each in result.trials]
    assert (control.right, control.lines) == (figures.right, tuple(figures.lines()))


@pytest.mark.slow
def test_feedback_reports_a_light_that_comes_later_than_in_training(study, tmp_path, monkeypatch):
    usual = model_run.SimulatedParticipant
    monkeypatch.setattr(
        model_run, "SimulatedParticipant", lambda *a, **k: usual(*a, **{**k, "delay": 0.03})
    )
    path = own(tmp_path, 'kind = "feedback"\nrepeats = 4\nidle.trials = 0')
    result = run_feedback(path, study, "01", **UNATTENDED)
    assert result.phase_shift == pytest.approx(0.03, abs=0.01)
    assert any(" ms " in each for each in result.warnings)
    assert "later than in training" in Remote(study, "01").status().result.headline


def test_free_use_gives_out_what_is_looked_at_by_its_label_and_nothing_else(study, model):
    def hear():
        heard = []
        while "end" not in (message := json.loads(listener.recv(65536))):
            heard += [(message["frequency"], message["label"])] if "frequency" in message else []
        return heard

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener, ThreadPoolExecutor() as pool:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(120)
        hearing, udp = pool.submit(hear), f"127.0.0.1:{listener.getsockname()[1]}"
        options = RunOptions(labels=LABELS, seconds=40, udp=udp, **UNATTENDED)
        experiment = FreeExperiment("free", study, "01", options)
        person = experiment.participant()
        experiment.participant = lambda: person
        result = conduct(experiment, None)
        listener.sendto(b'{"end": true}', listener.getsockname())
        heard = hearing.result()
    names = dict(zip(model.task.frequencies, LABELS, strict=True))
    assert None in person.choices and len(person.choices) == result.bursts
    assert heard == [(each.frequency, each.label) for each in result.selections]
    decisions = Remote(study, "01").status().control.decisions
    looked_at = [person.choices[each.trial - 1] for each in decisions]
    assert heard == [(each, names.get(each)) for each in looked_at]
    assert len(heard) > sum(map(bool, person.choices)) / 2

    bursts = stored_trials(result.path)
    ends = np.array([each.onset + each.duration for each in bursts])
    assert max(each.duration for each in bursts) == pytest.approx(8, abs=0.01)
    assert min([each.onset for each in bursts[1:]] - ends[:-1]) > 0.99
    (listed,) = list_feedback_runs(Study(study), "01")
    assert (listed.kind, listed.selections, listed.figures) == ("free", len(heard), None)


def test_free_use_that_is_stopped_has_ended_well_and_bad_labels_are_refused(study):
    for labels in (["left", "right"], ["same"] * 5):
        with pytest.raises(SsvepError, match="a label of its own"):
            run_free("free", study, "01", labels=labels, **UNATTENDED)
    with at_flickers({2: interrupt}):
        result = run_free("free", study, "01", **UNATTENDED)
    assert (result.finished, result.bursts) == (True, 1)


def test_followup_shows_the_models_lights_together_and_the_model_is_tested_on_it(
    study, model, tmp_path
):
    text = 'sessions = 1\nrepeats = 2\nlights = "as before"\nselection.strategy = "none"\n'
    result = simulated(
        own(tmp_path, text + "trial = { flicker = 2.1, rest = 1, dark = 0 }"), study, new_visit=True
    )
    assert sorted(result.best) == list(model.task.frequencies)
    trials = stored_trials(study, 5)[1:]
    assert {each.stage for each in trials} == {"calibration"}
    phases = dict(zip(model.task.frequencies, model.task.phases, strict=True))
    assert {each.frequency: each.phase for each in trials} == pytest.approx(phases)
    assessment = assess_model(None, study, "01").assessment
    assert list(assessment.sessions) == [5] and assessment.accuracy > 0.6
    assert bids_errors(study) == []
