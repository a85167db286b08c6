import shutil

import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.cli.commands.status import command
from ssvep_app.experiment.overview import study_status
from ssvep_app.recordings import stored_run
from ssvep_app.recordings.session import SessionInfo
from ssvep_app.recordings.study import Study
from ssvep_app.training.assess import assess_model
from ssvep_app.training.train import train
from tests.training import made_up

SHOWN = (None, *made_up.FREQUENCIES * 3)


def stands(root, subject="01"):
    [status] = [each for each in study_status(root).subjects if each.subject == subject]
    return status.state, status.next_step


def come_back(root, **options):
    info = SessionInfo(origin="recorded", simulated=True, visit=2)
    return made_up.store(root, "01", [made_up.session(4, SHOWN, info=info, **options)])


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    root = tmp_path_factory.mktemp("trained")
    made_up.store(root, "01", made_up.sessions(3, SHOWN))
    made_up.store(root, "02", made_up.sessions(2, SHOWN, seed=2))
    made_up.store(root, "04", made_up.sessions(1, SHOWN, seed=4))
    train(root, "01", "cca", profile="all", repeats=1)
    return root


@pytest.fixture
def root(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "study")


def test_each_participant_gets_a_next_step_and_no_sample_is_read(trained, monkeypatch):
    monkeypatch.delattr(stored_run, "read_run")
    status = study_status(trained)
    assert [(each.subject, each.state, each.next_step) for each in status.subjects] == [
        ("01", "trained", "feedback"),
        ("02", "recorded", "train"),
        ("04", "recorded", "followup"),
    ]
    assert status.next_subject == "05"
    assert status.subjects[0].model.frequencies == made_up.FREQUENCIES
    assert "feedback" not in status.subjects[1].steps


@pytest.mark.parametrize(
    ("amplitude", "after"), [(1.0, ("trained", "feedback")), (0.0, ("retraining due", "train"))]
)
def test_a_later_visit_calls_for_a_test_whose_result_decides_the_next_step(root, amplitude, after):
    study = come_back(root, amplitude=amplitude)
    assert stands(root) == ("not tested", "test")
    assess_model(None, root, "01")
    assert stands(root) == after
    study.set_aside("01", 2)
    status = study_status(root).subjects[0]
    assert (status.state, status.visits, status.set_aside) == ("trained", 1, 1)


def test_a_model_whose_trials_have_changed_is_out_of_date(root):
    Study(root).mark_trial("01", 3, 0, 3.0, "blink")
    assert stands(root) == ("out of date", "train")
    assert study_status(root).subjects[0].model.warning.startswith("Out of date")


def test_a_damaged_participant_is_named_and_hides_no_other(root):
    next((root / "sub-02" / "ses-1" / "eeg").glob("*_eeg.json")).write_bytes(b"{")
    assert (stands(root, "02"), stands(root)) == (("unreadable", None), ("trained", "feedback"))
    [warning] = study_status(root).warnings
    assert "sub-02_ses-1" in warning


def test_a_folder_with_no_study_is_refused_unless_it_may_be_new(tmp_path):
    with pytest.raises(SsvepError, match="There is no study"):
        study_status(tmp_path)
    assert study_status(tmp_path / "new", must_exist=False).subjects == ()
    assert list(tmp_path.iterdir()) == []


def test_the_command_takes_the_study_either_way(trained, ssvep, capsys):
    first = ssvep.json("status", trained)["subjects"][0]
    assert (first["subject"], first["visits"], first["sessions"]) == ("01", 1, [1, 2, 3])
    command(study_flag=trained)
    assert "followup: ssvep run followup --new-visit" in capsys.readouterr().out
