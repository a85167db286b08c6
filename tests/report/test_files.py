"""The figures as they are really drawn, and files that another program holds."""

from dataclasses import replace
from pathlib import Path

import pytest

from ssvep_app.base import storage
from ssvep_app.recordings.study import Study
from ssvep_app.report.chart import Chart
from ssvep_app.report.study import build_report
from ssvep_app.training.results.result import load_results, save_result
from tests.personalization.made_up import noise_session, store
from tests.report.pages import record, source, table


@pytest.mark.slow
def test_every_kind_of_figure_is_labelled_and_comes_with_its_numbers(study, monkeypatch):
    record(study, "A", 0, numbers=(4,), visit=2)
    result = load_results(study, "A")[-1]
    history = dict.fromkeys(("loss", "val_loss", "accuracy", "val_accuracy"), (0.5, None, 0.4))
    fits = (result.fits[0].model_copy(update={"history": history}),)
    save_result(study, result.model_copy(update={"fits": fits}))
    odd = replace(noise_session([(8, 1), (13, 1)], simulated=True), channels=("a", r"$\no$", "c"))
    store(study, "0", odd)

    drawn, draw = {}, Chart.figure

    def first_of_its_kind(chart):
        if chart.description not in drawn:
            drawn[chart.description] = draw(chart)
            return drawn[chart.description]
        return type(drawn[chart.description])(figsize=(0.1, 0.1))

    monkeypatch.setattr(Chart, "figure", first_of_its_kind)
    report = build_report(study.root)
    assert len(drawn) == 10
    for figure in drawn.values():
        assert figure.axes[0].get_xlabel()
        note = figure.texts[-1].get_text()
        assert note.startswith("SIMULATED") and "n = " in note
    assert [path.suffix for path in report.figures] == [".png", ".svg"] * len(report.figure_data)
    assert source(report).count('src="data:image/png') == source(report).count("src=") == 4
    assert "http" not in source(report)


def test_a_figure_is_drawn_again_only_when_its_numbers_change(study, blank_figures, monkeypatch):
    build_report(study.root, "A")
    drawn, draw = [], Chart.figure
    monkeypatch.setattr(Chart, "figure", lambda chart: drawn.append(chart) or draw(chart))
    build_report(study.root, "A")
    assert not drawn
    study.mark_trial("A", 1, 0, 6.0, "moved")
    report = build_report(study.root, "A")
    assert len(drawn) == 3
    assert not list(report.path.parent.glob("figures/accuracy.*"))


@pytest.mark.parametrize("name", ["report.html", "results.csv", "figures/accuracy.csv"])
def test_a_file_that_is_held_open_is_named_and_costs_nothing(
    study, blank_figures, monkeypatch, name
):
    first = build_report(study.root, "A")
    held = first.path.parent / name

    def refusing(action, place):
        def refuse(*paths, **options):
            if Path(paths[place]) == held:
                raise PermissionError(13, "in use")
            return action(*paths, **options)

        return refuse

    with monkeypatch.context() as windows:
        windows.setattr(storage, "_TRIES", 0)
        windows.setattr(Path, "replace", refusing(Path.replace, 1))
        windows.setattr(Path, "unlink", refusing(Path.unlink, 0))
        report = build_report(study.root, "A")
    beside = held.with_stem(f"{held.stem}-2")
    (warning,) = set(report.warnings) - set(first.warnings)
    assert str(held) in warning and beside.name in warning
    assert beside in (report.path, *report.tables, *report.figure_data)
    assert beside.read_bytes() == held.read_bytes()
    assert build_report(study.root, "A") == first and not beside.exists()


def test_nothing_is_removed_from_a_folder_that_the_user_named(tmp_path, blank_figures):
    record(Study(tmp_path / "study"), "A", 0, numbers=(1,))
    (tmp_path / "results.csv").write_text("mine\n1\n")
    assert table(build_report(tmp_path / "study", "A", out=tmp_path), "results") == [{"mine": "1"}]
