"""One study into another, directly or through an export."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.exchange.exporting import export_subject
from ssvep_app.recordings.exchange.importing import import_recordings
from ssvep_app.recordings.exchange.preview import inspect_import
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.session import Light, Run, SessionInfo, Trial
from ssvep_app.recordings.study import Study
from ssvep_app.recordings.visits import VisitRecord
from ssvep_app.recordings.writer import convert_recording
from tests.recordings.makers import noise, write_csv

LIGHTS = (Light(9.0, 1.5, 1, -0.25, 0.0), Light(11.0, 3.0, 2, 0.25, 0.0))
TRIALS = (
    Trial(0.2, 1.0, None),
    Trial(1.4, 1.0, 9.0, "calibration", phase=1.5, lights=LIGHTS),
    Trial(2.6, 1.0, 11.0, fault="blinked"),
)
KINDS = {"Cz": "eeg", "Oz": "eeg", "O1": "eeg", "Left": "eog", "Diode": "light"}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """Three visits, ten days apart. The second was a false start."""
    study = Study(tmp_path_factory.mktemp("source"))
    for number in (1, 2, 3):
        started = datetime(2031, 1, 10 * number)
        study.save_visit("A", VisitRecord(number=number, first_session=number, started=started))
        recording = noise(seed=number, channels=KINDS, kinds=tuple(KINDS.values()))
        recording.data[:4] = np.round(recording.data[:4] * 16) / 16
        recording.data[4] /= 1000
        info = SessionInfo(origin="recorded", visit=number, scored_channels=("O1", "Oz"))
        study.write_session("A", number, [Run(recording, TRIALS)], info, step=1 / 16)
    study.set_aside("A", 2)
    study.describe_participant("A", age=31)
    return study


def test_a_sensor_is_stored_in_a_range_of_its_own(source):
    stored = source.load_runs("A", 1)[0].recording.data[4]
    np.testing.assert_allclose(stored, noise(seed=1, channels=KINDS).data[4] / 1000, atol=1e-5)


def test_a_study_imports_with_its_visits_phases_faults_and_kinds(source, tmp_path):
    assert inspect_import(source.root).needs == "nothing"
    result = import_recordings(source.root, tmp_path, "B")
    assert result.warnings == ('Visit 2 of "A" is set aside, and is left out.',)
    copy = Study(tmp_path)
    assert [(each.number, each.sessions, each.days) for each in copy.visits("B")] == [
        (1, (1,), 0),
        (2, (2,), 20),
    ]
    (old,), (new,) = source.load_runs("A", 3), copy.load_runs("B", 2)
    assert (new.trials, new.recording.kinds) == (TRIALS, tuple(KINDS.values()))
    assert np.array_equal(new.recording.data[:4], old.recording.data[:4])
    assert (copy.load_session("B", 2).channels, copy.participant("B").age) == (("O1", "Oz"), 31)
    with pytest.raises(SsvepError, match="same recording as session 1"):
        import_recordings(source.root / "sub-A", tmp_path, "B")


def test_a_study_adds_its_visits_after_those_that_are_stored(source, tmp_path):
    runs = [Run(noise(seed=9), TRIALS)]
    Study(tmp_path).write_session("A", 1, runs, SessionInfo(origin="recorded"))
    result = import_recordings(source.root, tmp_path, dry_run=True)
    assert [(each.visit, each.session) for each in result.sessions] == [(2, 2), (3, 3)]


def test_an_export_has_the_scored_channels_and_keeps_visits_and_phases(source, tmp_path):
    files = export_subject(source.root, "A", tmp_path / "out").files
    assert {read_recording(path).channels for path in files} == {("O1", "Oz")}
    import_recordings(tmp_path / "out", tmp_path / "copy")
    _, session = Study(tmp_path / "copy").load_sessions("A")
    assert (session.info.visit, session.info.days) == (2, 20)
    assert session.stimuli[0].trial == replace(TRIALS[1], onset=0)


def test_an_output_that_is_held_open_is_named_and_stays(source, tmp_path, monkeypatch):
    def held(path, target):
        raise PermissionError(13, "The process cannot access the file", str(target))

    recording = write_csv(tmp_path / "a.csv", noise())
    (tmp_path / "table.csv").write_text("old")
    monkeypatch.setattr("time.sleep", lambda _: None)
    monkeypatch.setattr(Path, "rename", held)
    with pytest.raises(SsvepError, match=r"Cannot write .*sub-A_ses-1_baseline_trial-1\.edf"):
        export_subject(source.root, "A", tmp_path / "out")
    monkeypatch.setattr(Path, "replace", held)
    with pytest.raises(SsvepError, match=r"table\.csv: another program has it open"):
        convert_recording(recording, tmp_path / "table.csv")
    assert ((tmp_path / "table.csv").read_text(), list((tmp_path / "out").iterdir())) == ("old", [])
