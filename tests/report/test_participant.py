import json
from dataclasses import replace
from pathlib import Path

import pytest

from ssvep_app.base.storage import write_document
from ssvep_app.cli.commands import report as report_command
from ssvep_app.experiment.model_use.stored_feedback import next_feedback_run
from ssvep_app.personalization.store import build_profile
from ssvep_app.recordings.study import Study
from ssvep_app.report.study import build_report
from ssvep_app.training.assess import assess_model
from ssvep_app.training.results.state import current_model
from ssvep_app.training.train import train
from tests.personalization.commands import invoke
from tests.personalization.made_up import noise_session, store
from tests.report.pages import record, source, table, text

pytestmark = pytest.mark.usefixtures("blank_figures")


def answer(study, subject="A", **options):
    return text(build_report(study.root, subject, **options), "answer")


def test_the_answer_names_the_set_of_profile_and_train_whichever_profile_ran_last(study):
    model = current_model(study, "A")
    assert sorted(build_profile(study.root, "A").profile.best) == [8, 13]
    assert model.result.frequencies == (8, 13)
    build_profile(study.root, "A", classes=3, score="robust", rank_on="all")
    said = answer(study)
    assert said.startswith(
        "Use these frequencies 8 Hz stays in 100% 13 Hz stays in 100% Ranked by K"
    )
    assert f"Accuracy {model.result.accuracy:.1%}" in said and "from 6 test trials" in said
    assert model.path.name in said and "ssvep run feedback" in said
    assert "not the default" not in said


def test_the_command_takes_a_score_and_labels_its_set(study):
    flags = ["--subject", "A", "--score", "robust", "--rank-on", "all", "--json"]
    done = invoke(report_command, "--study", study.root, *flags)
    page = Path(json.loads(done.stdout)["path"]).read_text(encoding="utf-8")
    assert "not the default: robust score, ranked on all sessions" in page
    assert "The default set is 8, 13 Hz" in page


def test_a_model_on_another_set_is_labelled(study):
    train(study.root, "A", "cca", frequencies=[8, 17])
    assert "On 8, 17 Hz not the default set" in answer(study)


def test_an_out_of_date_model_shows_its_command_in_place_of_its_accuracy(study):
    study.mark_channel("A", 1, "O1", "loose")
    said = answer(study)
    assert "Accuracy out of date" in said and "bits/min" not in said
    assert said.endswith(current_model(study, "A").state.command)


def test_an_incomplete_test_gives_no_headline_and_no_rate(study):
    options = {"seconds": 3.0, "sfreq": 128.0, "simulated": True, "unfinished": True}
    store(study, "A", noise_session([(8, 1)], 4, **options))
    train(study.root, "A", "fbcca")
    report = build_report(study.root, "A")
    assert "Accuracy incomplete test" in text(report, "answer")
    (row,) = (row for row in table(report, "results") if row["decoder"] == "fbcca")
    assert (row["state"], row["bits_a_minute"]) == ("incomplete test", "")
    assert {row["decoder"] for row in table(report, "figures/accuracy")} == {"cca"}


def test_a_second_visit_shows_how_the_order_and_the_accuracy_held(study):
    record(study, "A", 9, sizes=(0.02, 0.2, 0.9, 0.5), numbers=(4,), visit=2)
    assert "ssvep test" in answer(study)
    later = assess_model(None, study.root, "A").assessment
    report = build_report(study.root, "A")
    first, second = table(report, "visits")
    assert first["order"].startswith("8 13") and second["order"] == "17 21.5 13 8"
    assert float(second["spearman"]) <= -0.8
    tests = {row["visit"]: float(row["accuracy"]) for row in table(report, "tests")}
    assert tests == {"1": current_model(study, "A").result.accuracy, "2": later.accuracy}
    assert f"At visit 2: {later.accuracy:.1%}" in text(report, "answer")


def test_the_speed_is_that_of_the_models_own_feedback_run_and_no_date_is_shown(study):
    figures = {"cued": 8, "right": 7, "wrong": 1, "undecided": 0, "left_out": 0, "accuracy": 0.875}
    figures |= {"seconds_to_decide": 0.8, "rest_seconds": 0, "false_commands": 0}
    for model, rate in ((current_model(study, "A").path, 33.0), ("other.zip", 99.0)):
        run = {
            "finished": True,
            "simulated": True,
            "frequencies": [8, 13],
            "model_path": str(model),
        }
        run["figures"] = figures | {"bits_per_minute": rate, "false_commands_per_minute": None}
        run["started"] = "1999-12-31T10:00:00"
        path = next_feedback_run(study, "A")[1].root / "feedback.json"
        write_document(path, run, kind="ssvep-feedback", version=2)
    report = build_report(study.root, "A")
    said = text(report, "answer")
    assert "33 bits/min Measured live (simulated)" in said and "7 of 8" in said
    assert "ssvep run free" in said
    assert [row["bits_per_minute"] for row in table(report, "feedback")] == ["33.0", "99.0"]
    assert "1999" not in text(report)


def test_a_tie_at_100_is_said_and_an_unscored_harmonic_has_no_score(tmp_path):
    study = Study(tmp_path)
    record(study, "A", 0, sizes=(3, 4, 0, 0), numbers=(1,))
    report = build_report(tmp_path, "A")
    assert "K ties at 100 for 8, 13 Hz" in text(report, "answer")
    assert "ssvep run followup --new-visit" in text(report, "answer")
    strongest = table(report, "coefficients")[0]
    assert 0 < float(strongest["robust_low"]) < float(strongest["robust_high"])
    empty = {
        (x["frequency"], x["harmonic"]) for x in table(report, "figures/channels") if not x["score"]
    }
    assert empty == {("17.0", "3"), ("21.5", "3")}


def test_no_response_gets_a_warning_in_place_of_a_set(tmp_path):
    record(Study(tmp_path), "A", 1, sizes=(0, 0, 0, 0))
    page = text(build_report(tmp_path, "A"))
    assert "no reliable response" in page
    assert "Best:" not in page and "Use these" not in page


def test_without_a_baseline_the_robust_score_ranks_and_k_is_refused_in_words(tmp_path):
    study = Study(tmp_path)
    record(study, "A", 0, baselines=0)
    assert "Ranked by the robust score" in answer(study)
    assert "has no baseline" in answer(study, score="published")


def test_a_users_text_stays_text(tmp_path):
    session = replace(noise_session([(8, 1), (13, 1)]), channels=("<script>", "=1+1", "O2"))
    store(Study(tmp_path), "A", session)
    report = build_report(tmp_path, "A")
    assert "<script>" not in source(report) and "&lt;script&gt;" in source(report)
    assert {row["channel"] for row in table(report, "coefficients")} == {"'=1+1"}
