import csv
import re
import shutil
import statistics

import pytest

from ssvep_app.personalization.store import build_profile
from ssvep_app.recordings.session import SessionInfo
from ssvep_app.recordings.study import Study
from ssvep_app.report.study import build_report
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.sessions import rehearse_run
from ssvep_app.training.train import train

ODD_CHANNELS = ("=1+1", "<script>", r"$\nosuch$")


def record(root, subject, seed, *, simulated=True, baseline=6.0, **person):
    participant = SimulatedParticipant(seed, **({"responsiveness": 3} | person))
    for number in (1, 2, 3):
        run = rehearse_run(participant, [8.0, 13.0, 17.0, 21.5] * 2, number, baseline=baseline)
        info = SessionInfo(origin="recorded", simulated=simulated)
        Study(root).write_session(subject, number, [run], info)


def table(report, name):
    with (report.path.parent / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def text(report):
    return re.sub(r"base64,[^\"]+", "", report.path.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    root = tmp_path_factory.mktemp("report") / "study"
    accuracies = {"best": [], "worst": []}
    for seed, subject in enumerate("ABC"):
        record(root, subject, seed)
        for profile, found in accuracies.items():
            found.append(train(root, subject, "cca", profile=profile).result.accuracy)
    return root, accuracies


def test_the_participants_page_is_one_offline_file_with_every_figure(trained, tmp_path):
    root = shutil.copytree(trained[0], tmp_path / "study")
    train(root, "A", "eegnet", epochs=2, repeats=1)
    report = build_report(root, "A")
    page = text(report)
    assert page.count('src="data:image/png') == page.count("src=") == 6
    assert "http" not in page
    assert "Participant A (simulated)" in page
    assert "at most 2 epochs" in page
    assert f"{100 * trained[1]['worst'][0]:.1f}" in page
    assert {path.suffix for path in report.figures if path.stat().st_size > 1000} == {
        ".png",
        ".svg",
    }


def test_the_study_tables_pool_people_and_pair_their_profiles(trained, ssvep):
    root, accuracies = trained
    assert ssvep.json("report", root)["path"].endswith("report.html")
    report = build_report(root)
    best, worst = table(report, "summary")
    assert (best["profile"], best["people"], best["labels"]) == ("best", "3", "simulated")
    assert float(best["accuracy"]) == pytest.approx(statistics.mean(accuracies["best"]))
    assert float(worst["accuracy_sd"]) == pytest.approx(statistics.stdev(accuracies["worst"]))
    (contrast,) = table(report, "contrasts")
    gain = statistics.mean(accuracies["best"]) - statistics.mean(accuracies["worst"])
    assert float(contrast["gain"]) == pytest.approx(gain)


def test_simulated_results_stay_apart_and_a_damaged_participant_is_named(trained, tmp_path):
    root = shutil.copytree(trained[0], tmp_path / "study")
    record(root, "R", 7, simulated=False)
    train(root, "R", "cca")
    next(root.glob("sub-C/ses-1/eeg/*_eeg.?df")).write_bytes(b"")
    report = build_report(root)
    groups = [(row["labels"], row["people"]) for row in table(report, "summary")]
    assert groups == [("", "1"), ("simulated", "2"), ("simulated", "2")]
    assert any(warning.startswith("C: Left out") for warning in report.warnings)


def test_channel_names_stay_text_and_the_last_profiles_score_is_followed(tmp_path):
    record(tmp_path, "A", 1, channels=ODD_CHANNELS)
    build_profile(tmp_path, "A", score="robust")
    report = build_report(tmp_path, "A")
    assert "<script>" not in text(report)
    assert "&lt;script&gt;" in text(report)
    rows = table(report, "coefficients")
    assert {row["channel"] for row in rows} <= {"'=1+1", *ODD_CHANNELS[1:]}
    assert {row["score"] for row in rows} == {"robust"}


def test_no_response_gets_a_warning_in_place_of_profiles(tmp_path):
    record(tmp_path, "A", 1, responsiveness=0)
    page = text(build_report(tmp_path, "A"))
    assert "no reliable response" in page
    assert "Best:" not in page


def test_results_are_reported_where_no_baseline_allows_a_profile(tmp_path):
    record(tmp_path, "A", 1, baseline=0)
    train(tmp_path, "A", "fbcca", profile="all")
    report = build_report(tmp_path, "A")
    assert "no baseline" in text(report)
    assert [row["decoder"] for row in table(report, "results")] == ["fbcca"]
