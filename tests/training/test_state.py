"""Whether a result still describes its data, and which model a participant uses."""

import os
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from ssvep_app import Study, train
from ssvep_app.training.assess import assess_model
from ssvep_app.training.results.cohort import contrasts, pool
from ssvep_app.training.results.result import load_results
from ssvep_app.training.results.state import check_results, current_model, result_state
from ssvep_app.training.results.statistics import bits_a_minute
from tests.training import made_up

LATER = made_up.described(visit=2)


def kinds(study, subject="01"):
    return [each.state.kind for each in check_results(study, subject)]


def events(study, number):
    return next((study.root / "sub-01" / f"ses-{number}").rglob("*_events.tsv"))


def edit(path, change):
    rows = [line.split("\t") for line in path.read_text(encoding="utf-8").splitlines()]
    change(rows)
    path.write_text("".join("\t".join(row) + "\r\n" for row in rows), encoding="utf-8", newline="")


def shift_onset(rows):
    rows[2][0] = f"{float(rows[2][0]) + 0.1:g}"
    rows[2][4] = "n/a"


def swap_frequencies(rows):
    column = rows[0].index("frequency")
    other = next(row for row in rows[3:] if row[column] not in (rows[2][column], "n/a"))
    rows[2][column], other[column] = other[column], rows[2][column]


def mark_trial(study, number):
    trial = next(each for each in study.run_trials("01", number)[0] if each.frequency)
    study.mark_trial("01", number, 0, trial.onset, "blink")


CHANGES = {
    "test trial": lambda study: mark_trial(study, study.sessions("01")[-1]),
    "training trial": lambda study: mark_trial(study, 1),
    "channel": lambda study: study.mark_channel("01", 2, "Oz", "loose"),
    "onset": lambda study: edit(events(study, 2), shift_onset),
    "frequency": lambda study: edit(events(study, 2), swap_frequencies),
    "session": lambda study: shutil.rmtree(study.root / "sub-01" / "ses-1"),
    "visit": lambda study: study.set_aside("01", 1),
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A study with one result of today, and the study with three that version 1 stored."""
    folder = tmp_path_factory.mktemp("stored")
    made_up.store(folder / "today", "01", made_up.sessions(3))
    train(folder / "today", "01", "cca", profile="all")
    with zipfile.ZipFile(Path(__file__).parents[1] / "released" / "version-1.zip") as archive:
        archive.extractall(folder)
    return {"today": folder / "today", "version 1": folder / "study"}


@pytest.fixture(params=["today", "version 1"])
def trained(stored, tmp_path, request):
    return Study(shutil.copytree(stored[request.param], tmp_path / "copy"))


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_of_its_data_makes_a_result_out_of_date(trained, change):
    CHANGES[change](trained)
    assert set(kinds(trained)) == {"out of date"}


def test_a_copy_a_resaved_table_an_undone_mark_and_a_later_visit_change_nothing(trained):
    edit(events(trained, 1), lambda rows: None)
    for reason in ("loose", None):
        trained.mark_channel("01", 2, "Oz", reason)
    made_up.store(trained.root, "01", [made_up.session(trained.next_visit("01")[1], info=LATER)])
    assert set(kinds(trained)) == {"current"}
    assert "a later one" in current_model(trained, "01").state.reason


def test_a_renewed_result_takes_the_old_ones_place(trained):
    count = len(kinds(trained))
    trained.mark_channel("01", 2, "Oz", "loose")
    old = next(each for each in load_results(trained) if each.model in ("auto", "cca"))
    train(trained.root, "01", old.model, profile="all", pipeline=old.pipeline)
    assert kinds(trained) == ["out of date"] * (count - 1) + ["current"]


def test_a_recording_that_was_replaced_is_noticed(study):
    train(study.root, "01", "cca")
    shutil.rmtree(study.root / "sub-01" / "ses-3")
    made_up.store(study.root, "01", [made_up.session(3, seed=9)])
    assert "recording of session 3" in current_model(study, "01").state.reason


def test_the_case_of_a_trial_that_is_left_out_after_training(real_data, tmp_path):
    case = real_data.parent / "cases" / "stale-result-in-report"
    if not case.is_dir():
        pytest.skip(f"there is no {case}")
    study = Study(
        shutil.copytree(case / "study", tmp_path / "study", copy_function=shutil.copyfile)
    )
    for folder in (study.root, *(each for each in study.root.rglob("*") if each.is_dir())):
        folder.chmod(0o755)
    result = train(study.root, "01", "fbcca").result
    assert result_state(study, result).kind == "current"
    shutil.copyfile(case / "edited.tsv", events(study, 3))
    state = result_state(study, result)
    assert (state.kind, state.reason) == (
        "out of date",
        "The valid trials of session 3 have changed.",
    )


def test_the_command_renews_a_result_with_all_its_options(tmp_path, cli, monkeypatch):
    study = made_up.store(tmp_path / "my study", "01", made_up.sessions(3, (None, 9.0, 13.0) * 2))
    monkeypatch.chdir(tmp_path)
    Path("my model.toml").write_text('decoder = "cca"\nharmonics = 1', encoding="utf-8")
    options = {"frequencies": [9, 13], "channels": ["Oz", "O1"], "visits": [1], "idle": True}
    old = train(
        study.root, "01", "my model.toml", window=1.25, pipeline="offline", **options
    ).result
    mark_trial(study, 3)
    monkeypatch.chdir(study.root)
    words = shlex.split(result_state(study, old).command, posix=os.name != "nt")
    cli.text(*(word.strip('"') for word in words[1:]))
    (new,) = check_results(study, "01")
    assert (new.state.kind, new.result.configuration) == ("current", old.configuration)
    assert new.result.test_trials == old.test_trials - 1


def test_one_test_trial_is_labelled_and_not_pooled(tmp_path):
    last = made_up.session(3, [None, 9.0], info=made_up.described(unfinished=True))
    study = made_up.store(tmp_path, "01", [*made_up.sessions(2), last])
    result = train(study.root, "01", "cca", profile="all").result
    assert (result.accuracy, result.chance, bits_a_minute(result)) == (1, 1, 0)
    assert "incomplete test" in result.labels
    assert "unfinished" in result.incomplete
    assert "13 Hz, 17 Hz" in result.incomplete
    assert (kinds(study), pool([result])) == (["incomplete test"], [])

    made_up.store(tmp_path, "01", [made_up.session(3)])
    assert kinds(study) == ["out of date"]
    train(study.root, "01", "cca", profile="all")
    assert kinds(study) == ["current"]


def test_best_and_worst_are_compared_on_the_same_test_session_only(study):
    best, worst = (train(study.root, "01", "cca", profile=p).result for p in ("best", "worst"))
    made_up.store(study.root, "01", [made_up.session(4, info=LATER)])
    newer = train(study.root, "01", "cca").result
    assert (best.visits, newer.visits) == ((1,), (1, 2))
    assert len(contrasts(pool([best, worst]))) == 1
    assert contrasts(pool([best, worst, newer])) == []


def test_the_current_model_is_the_last_trained_that_may_be_used(study):
    assert current_model(study, "01") is current_model(study, "nobody") is None
    first = train(study.root, "01", "cca")
    train(study.root, "01", "cca", profile="worst")
    made_up.store(study.root, "01", [made_up.session(4, info=LATER)])
    assert current_model(study.root, "01").path == first.model_path
    second = train(study.root, "01", "fbcca")
    assert current_model(study, "01").result == second.result
    study.set_aside("01", 2)
    assert current_model(study, "01").path == first.model_path


@pytest.mark.parametrize("damage", [("}\n", ""), ('"predicted": [', '"predicted": [7,')])
def test_a_damaged_result_is_named_and_the_others_stand(study, damage):
    good, bad = (train(study.root, "01", name) for name in ("cca", "fbcca"))
    text = bad.result_path.read_text(encoding="utf-8")
    bad.result_path.write_text(text.replace(*damage), encoding="utf-8")
    unread = []
    assert [each.result for each in check_results(study, "01", unread)] == [good.result]
    assert bad.result_path.name in unread[0]
    assert current_model(study, "01").path == good.model_path


def test_a_model_of_version_1_is_tested_on_what_it_did_not_learn_from(stored, tmp_path):
    study = Study(shutil.copytree(stored["version 1"], tmp_path / "study"))
    result = next(each for each in load_results(study) if each.model == "auto")
    moved = shutil.copy(next(study.root.rglob("auto*.zip")), tmp_path / "moved.zip")
    scored = assess_model(moved, study.root, "01").assessment
    assert (list(scored.sessions), scored.accuracy) == (
        result.split.sessions["test"],
        result.accuracy,
    )


@pytest.mark.slow
def test_finding_the_current_model_loads_no_decoder(stored):
    program = (
        "import sys; from ssvep_app.training.results.state import current_model;"
        "assert current_model(sys.argv[1], '01'); print('sklearn' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, stored["today"]], text=True)
    assert printed.strip() == "False"
