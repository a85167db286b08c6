"""A training pipeline that subtracts the EOG, offline and live."""

from dataclasses import replace

import numpy as np
import pytest

from ssvep_app import Decider, SsvepError, load_model, train
from ssvep_app.training.assess import assess_model
from ssvep_app.training.results.state import current_model
from tests.training import made_up

LEAK = np.array([[0.8], [0.5], [0.3]])


def with_eyes(session):
    """Add an EOG whose loud 13 Hz leaks into the EEG of every trial."""
    fragments = []
    for each in session.fragments:
        rng = np.random.default_rng([session.number, each.index])
        eog = 20 * made_up.trial(rng, 13.0, seconds=each.trial.duration)[1:2]
        fragments.append(replace(each, data=each.data + LEAK * eog, eog=eog))
    return replace(session, fragments=tuple(fragments), eog_channels=("VEOG",))


@pytest.fixture
def regress(tmp_path):
    path = tmp_path / "eyes.toml"
    path.write_text('[[steps]]\nstep = "regress_eog"\nmethod = "least_squares"', encoding="utf-8")
    return path


def test_the_eog_cleans_the_eeg_and_is_never_decoded(tmp_path, regress):
    study = made_up.store(tmp_path / "s", "01", map(with_eyes, made_up.sessions(3, seconds=5)))
    plain = train(study.root, "01", "cca", profile="all")
    cleaned = train(study.root, "01", "cca", profile="all", pipeline=regress)
    assert (plain.result.accuracy < 0.5, cleaned.result.accuracy) == (True, 1)
    assert plain.result.channels == made_up.CHANNELS
    assert any("Live use" in each and "VEOG" in each for each in cleaned.result.warnings)
    assert assess_model(None, study.root, "01").assessment.accuracy == 1

    model = load_model(cleaned.model_path)
    assert model.channels == (*made_up.CHANNELS, "VEOG")
    trial = with_eyes(made_up.session(4, [17.0], seconds=8)).fragments[0]
    raw = np.vstack([trial.data, trial.eog])
    assert len(model.preprocessing.filtered(raw)) == 3
    assert Decider(model).push(raw)[0].frequency == 17

    study.mark_channel("01", 2, "VEOG", "came off")
    assert current_model(study, "01").state.kind == "out of date"


def test_regression_with_no_eog_is_refused_with_the_fix(study, regress):
    with pytest.raises(SsvepError, match=r'no good EOG channel.*eog = \["Fp1"\]'):
        train(study.root, "01", "cca", pipeline=regress)
