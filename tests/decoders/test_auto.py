"""`auto` uses the phase where the trials have it, and gains nothing from it elsewhere."""

from dataclasses import replace

import numpy as np
import pytest

import ssvep_app as ssvep
from ssvep_app.training.model import load_model, save_model
from ssvep_app.training.phases import light_phases
from ssvep_app.training.windows import cut_windows
from tests.decoders import locked


@pytest.fixture(scope="module")
def with_phase():
    return locked.fitted(locked.sessions())


def accuracy_on(model, session):
    windows = cut_windows(session.stimuli, model.preprocessing, model.decoder)
    return np.mean(windows.probabilities(model.decoder).argmax(axis=1) == windows.labels)


def test_the_phase_tells_apart_what_power_cannot(with_phase):
    model, fit, accuracy = with_phase
    assert model.uses_phase and fit.choices["phase"] > 0.5
    assert model.task.phases == tuple(locked.PHASES.values())
    assert accuracy > locked.fitted(locked.sessions(), phase=False)[2] + 0.15


def test_bare_windows_are_decided_by_power(with_phase):
    model, power = with_phase[0], locked.fitted(locked.sessions(), phase=False)[0]
    windows = cut_windows(locked.session(3).stimuli, model.preprocessing, model.decoder).data
    assert np.array_equal(
        model.decoder.predict_proba(windows), power.decoder.predict_proba(windows)
    )


def test_a_stored_model_predicts_a_trial_as_it_was_tested(with_phase, tmp_path):
    model, fit, _ = with_phase
    save_model(tmp_path / "model.zip", model)
    loaded = load_model(tmp_path / "model.zip")
    found = np.concatenate([loaded.predict_trial(each.data) for each in locked.session(3).stimuli])
    np.testing.assert_allclose(found, fit.probabilities, atol=1e-6)


def test_onsets_that_jitter_by_a_whole_cycle_gain_nothing():
    made = locked.sessions(jitter=0.1, size=1.0)
    model, fit, _ = locked.fitted(made)
    assert not model.uses_phase
    assert fit.probabilities == locked.fitted(made, phase=False)[1].probabilities


def test_random_labels_gain_nothing_though_each_label_brings_its_phase():
    rng, made = np.random.default_rng(0), []
    for each in (locked.session(1), locked.session(2), locked.session(3, repeats=15)):
        fragments = [
            replace(own, data=locked.trial(rng, rng.choice(list(locked.PHASES))))
            for own in each.stimuli
        ]
        made.append(replace(each, fragments=tuple(fragments)))
    # Three standard deviations of the accuracy of guessing 45 trials.
    assert locked.fitted(made)[2] == pytest.approx(1 / 3, abs=0.21)


def test_search_trials_at_phase_0_and_short_calibration_trials_teach_together():
    search = locked.session(1, repeats=1, alone=True, seconds=3.0)
    short = [locked.session(number, repeats=2, seconds=1.0) for number in (2, 3, 4)]
    model = locked.fitted([search, *short])[0]
    assert model.task.phases == tuple(locked.PHASES.values())
    assert accuracy_on(model, locked.session(5)) > 0.75


def test_a_later_visit_with_another_delay_loses_little(with_phase):
    model = with_phase[0]
    same, later = (accuracy_on(model, locked.session(4, 6, delay=each)) for each in (0, 0.03))
    assert later > same - 0.12


def test_the_lights_phases_of_a_window_do_not_depend_on_its_class(with_phase):
    task = with_phase[0].task
    alone, together = locked.session(1, alone=True).stimuli, locked.session(2).stimuli
    phases = light_phases([*alone, *together], task)
    assert (phases[:9] == 0).all() and (phases[9:] == task.phases).all()
    odd = replace(alone[0], trial=replace(alone[0].trial, phase=1.0))
    assert np.isnan(light_phases([odd, *alone[1:]], task)[:, 0]).all()


@pytest.mark.slow
def test_a_real_person_is_decoded_in_half_a_second(real_data, tmp_path):
    """Power alone gets about half of these windows right, and needs 2.5 s for a selection."""
    file = real_data / "nakanishi" / "S08testEEG.mat"
    ssvep.import_recordings(file, tmp_path / "study", "08", layout="nakanishi")
    trained = ssvep.train(tmp_path / "study", "08", "auto", profile="all", window=0.5)
    assert trained.result.accuracy > 0.85
    decider, right = ssvep.Decider(ssvep.load_model(trained.model_path), cued=True), 0
    for each in ssvep.Study(tmp_path / "study").load_sessions("08")[-1].stimuli:
        decider.mark_onset()
        right += [d.frequency for d in decider.push(each.data[:, :200])] == [each.frequency]
    assert right >= 10
