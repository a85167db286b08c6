import re
import statistics
from urllib.parse import unquote

import pytest

from ssvep_app.report.study import build_report
from ssvep_app.training.train import train
from tests.report.pages import record, source, table, text

pytestmark = pytest.mark.usefixtures("blank_figures")


def test_people_are_pooled_and_best_is_paired_with_common_and_worst(trained, tmp_path):
    root, accuracies = trained
    means = {profile: statistics.mean(each) for profile, each in accuracies.items()}
    report = build_report(root, out=tmp_path / "to share #1")
    best, common, worst = table(report, "summary")
    assert (best["profile"], best["people"], best["labels"]) == ("best", "3", "simulated")
    assert float(common["accuracy"]) == pytest.approx(means["common"])
    assert float(worst["accuracy_sd"]) == pytest.approx(statistics.stdev(accuracies["worst"]))
    gains = {row["against"]: float(row["gain"]) for row in table(report, "contrasts")}
    assert gains == pytest.approx({x: means["best"] - means[x] for x in ("worst", "common")})
    drawn = [row for row in table(report, "figures/profiles") if row["level"] == "mean"]
    assert {row["profile"]: float(row["accuracy"]) for row in drawn} == pytest.approx(means)
    assert {row["chance"] for row in (*drawn, best, *table(report, "results"))} == {"0.5"}
    assert "out of date" not in text(report)

    links = {report.path.parent / unquote(x) for x in re.findall('href="(.+?)"', source(report))}
    assert all(each.is_file() for each in links)
    assert len(report.participants) == 3 and links > set(report.participants)


def test_a_result_whose_trials_changed_is_marked_and_leaves_means_and_contrasts(study, trained):
    study.mark_trial("A", 3, 0, 6.0, "sneezed")
    report = build_report(study.root)
    stale = [row for row in table(report, "results") if row["state"] == "out of date"]
    assert {(row["subject"], row["accuracy"]) for row in stale} == {("A", "")}
    assert all(f"{row['renew_with']} " in text(report) for row in stale)
    assert stale[0]["renew_with"].startswith("ssvep train")
    assert float(table(report, "summary")[0]["accuracy"]) == statistics.mean(trained[1]["best"][1:])
    assert {row["people"] for row in table(report, "contrasts")} == {"2"}


def test_namesakes_scores_and_real_people_stay_apart_and_damage_is_named(study, tmp_path):
    record(study, "R", 7, simulated=False)
    train(study.root, "R", "cca")
    train(study.root, "A", "cca", score="robust")
    (tmp_path / "cca.toml").write_text('format_version = 1\ndecoder = "cca"\nharmonics = 1\n')
    train(study.root, "B", tmp_path / "cca.toml")
    next(study.root.glob("sub-C/ses-1/eeg/*_eeg.?df")).write_bytes(b"")
    (study.derivatives("A") / "results" / "torn.json").write_text("{")
    report = build_report(study.root)
    rows = [row for row in table(report, "summary") if row["profile"] == "best"]
    assert {(row["decoder"], row["labels"], row["people"]) for row in rows} == {
        ("cca (harmonics = 3)", "", "1"),
        ("cca (harmonics = 3)", "simulated", "2"),
        ("cca (harmonics = 1)", "simulated", "1"),
        ("cca, robust score (harmonics = 3)", "simulated", "1"),
    }
    assert any(warning.startswith("C: Left out") for warning in report.warnings)
    assert any("torn.json" in warning for warning in report.warnings)
