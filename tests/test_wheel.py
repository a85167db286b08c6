"""The whole job, from a wheel and outside the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path
from statistics import fmean

import pytest

from ssvep_app.simulation.participant import SimulatedParticipant
from tests.conftest import ROOT


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel_and_the_best_profile_beats_the_worst(ssvep, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    elsewhere = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(tmp_path / "site")}}
    where = "from ssvep_app.base.settings import bundled; print(bundled('protocols'))"
    found = subprocess.check_output([sys.executable, "-c", where], text=True, **elsewhere)
    assert Path(found.strip()).is_relative_to(tmp_path / "site")

    facts = ssvep.json("demo", "--out", "my study", **elsewhere)
    accuracy = {(each["model"], each["profile"]): each["accuracy"] for each in facts["results"]}
    for model in ("eegnet", "eegtcnet", "atcnet", "auto"):
        assert accuracy[model, "best"] > max(0.5, accuracy[model, "worst"])
    planted = SimulatedParticipant(0).curve.strength
    assert fmean(map(planted, facts["best"])) > fmean(map(planted, facts["worst"])) + 3  # dB
    live = facts["live"]
    assert (live["simulated"], live["cued"]) == (True, 12)
    assert live["right"] >= 6  # chance is 2
    assert live["seconds_to_decide"] < 2.5
    assert "simulated" in (tmp_path / facts["path"]).read_text(encoding="utf-8")
    assert "never overwritten" in ssvep.error("demo", "--out", "my study", **elsewhere)
