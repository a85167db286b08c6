import shutil

import pytest
from matplotlib.figure import Figure

from ssvep_app.recordings.study import Study
from ssvep_app.report.chart import Chart
from ssvep_app.training.train import train
from tests.report.pages import record


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """Three people with CCA on three sets each, and their accuracies. Do not change it."""
    study = Study(tmp_path_factory.mktemp("report") / "study")
    for seed, subject in enumerate("ABC"):
        record(study, subject, seed)
    accuracies = {
        profile: [train(study.root, x, "cca", profile=profile).result.accuracy for x in "ABC"]
        for profile in ("worst", "common", "best")
    }
    return study.root, accuracies


@pytest.fixture
def study(trained, tmp_path):
    """A copy to change."""
    return Study(shutil.copytree(trained[0], tmp_path / "my study"))


@pytest.fixture
def blank_figures(monkeypatch):
    """Drawing is most of a report's time, so tests of its text and tables leave it out."""
    monkeypatch.setattr(Chart, "figure", lambda chart: Figure(figsize=(0.1, 0.1)))
