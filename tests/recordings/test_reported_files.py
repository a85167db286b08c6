"""Small generated files, each like one that users of other EEG tools have reported on."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from ssvep_app.analysis.erd import measure_erd
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.exchange.importing import import_recordings
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Gap
from ssvep_app.recordings.study import Study
from ssvep_app.recordings.summary import describe_recording
from ssvep_app.recordings.writer import convert_recording

CASES = Path(__file__).parent / "cases"
SIX = list(zip(range(2, 28, 5), "112221", strict=True))
BIDS = "bids-events-nan/{}/sub-01/eeg/sub-01_task-x_eeg.edf"


def imported(name, study, **options):
    path = CASES / name
    return import_recordings(path, study, "01", events=path.with_name("events.toml"), **options)


@pytest.mark.parametrize(
    ("name", "markers"),
    [
        ("xdf-marker-stream-with-rate/six.xdf", SIX),
        ("xdf-stamped-on-arrival/a.xdf", SIX),
        ("muse-marker-column-without-name/a.csv", SIX),
        ("neuroelectrics-easy/a.easy", [(1, "1"), (3, "2")]),
        (BIDS.format("nan"), [(2, "left"), (7, "right")]),
        (BIDS.format("duration"), [(2, "left"), (7, "right")]),
    ],
)
def test_the_markers_are_all_there_and_in_their_places(name, markers):
    recording = read_recording(CASES / name)
    assert [(each.onset, each.text) for each in recording.markers] == markers
    assert recording.gaps == ()


@pytest.mark.parametrize(
    ("name", "trials"),
    [
        ("xdf-marker-stream-with-rate/six.xdf", {10: 3, 15: 3}),
        ("trigger-transition/a.bdf", {10: 2, 15: 4}),
        ("xdf-json-markers/a.xdf", {10: 3, 15: 3}),
        ("csv-class-zero/a.csv", {10: 3, 15: 3}),
        (BIDS.format("column"), {10: 1, 15: 1}),
    ],
)
def test_no_trial_is_lost_or_invented(tmp_path, name, trials):
    (session,) = imported(name, tmp_path, dry_run=True).sessions
    assert (session.trials, session.left_out) == (trials, 0)


def test_a_baseline_that_began_before_the_recording_is_trimmed_after_conversion_too(tmp_path):
    result = imported("baseline-marked-before-first-sample/a.xdf", tmp_path / "s")
    assert "trimmed to 9.9 s" in result.warnings[-2]
    (baseline,) = Study(tmp_path / "s").load_session("01", 1).baselines
    assert baseline.trial.duration == pytest.approx(9.9, abs=0.005)
    convert_recording(CASES / "baseline-marked-before-first-sample/a.xdf", tmp_path / "a.edf")
    assert read_recording(tmp_path / "a.edf").markers[0].onset == pytest.approx(-0.1, abs=0.005)


def test_every_job_says_that_the_clocks_differ(tmp_path):
    path = CASES / "xdf-other-clock/a.xdf"
    assert "clocks differ" in describe_recording(path).warnings[0]
    assert "clocks differ" in convert_recording(path, tmp_path / "a.edf").warnings[0]
    assert read_recording(tmp_path / "a.edf").markers == ()
    for job in (
        lambda: imported(path, tmp_path / "s"),
        lambda: import_recordings(path, tmp_path / "s", "01"),
        lambda: measure_erd([path], "1"),
    ):
        with pytest.raises(SsvepError, match="clocks differ"):
            job()


def test_a_restarted_stream_is_joined_and_costs_only_a_trial_that_its_gap_cuts(tmp_path):
    path = CASES / "xdf-restarted-stream/a.xdf"
    assert read_recording(path).gaps == (Gap(1385, 0.4),)  # from 11.08 to 11.48 s
    assert imported(path, tmp_path, dry_run=True).sessions[0].trials == {10: 3, 15: 3}
    (tmp_path / "longer.toml").write_text("duration = 5\n[events]\n1 = 10\n2 = 15\n")
    (session,) = import_recordings(
        path, tmp_path / "s", "01", events=tmp_path / "longer.toml"
    ).sessions
    assert (session.trials, session.left_out) == ({10: 2, 15: 3}, 1)


@pytest.mark.parametrize(
    ("name", "channels", "sfreq", "seconds", "first"),
    [
        ("brainflow-bursts/short.csv", 8, 250, 5, [1.3, -7, -5.4]),
        ("vamp-ahdr/a.ahdr", 3, 125, 32, [1.26, 1.05, 13.04]),
        ("vamp-ahdr/a.eeg", 3, 125, 32, [1.26, 1.05, 13.04]),
        ("neuroelectrics-easy/a.easy", 8, 500, 5, [1.26, -7.04, -5.44]),
        ("xdf-unicorn-17-channels/a.xdf", 8, 250, 6, [1.26, -7.04, -5.44]),
        ("eeg-label-taken-as-sensor/a.csv", 3, 125, 4, [1.3, 1, 13]),
        ("gdf-no-event-table/a.gdf", 1, 125, 4, [1.26, 1.05, 13.04]),
    ],
)
def test_the_eeg_and_only_the_eeg_is_found(name, channels, sfreq, seconds, first):
    recording = read_recording(CASES / name)
    assert recording.indices("eeg") == list(range(channels))
    assert (recording.sfreq, recording.duration, recording.gaps) == (sfreq, seconds, ())
    np.testing.assert_allclose(recording.data[0, :3], first, atol=0.006)
    assert not any("cut short" in note for note in recording.notes)


def test_what_is_left_out_is_named(tmp_path):
    (note,) = convert_recording(
        CASES / "xdf-unicorn-17-channels/a.xdf", tmp_path / "a.bdf"
    ).warnings
    assert "Battery (other), Counter (counter)" in note


def test_an_info_file_names_the_channels_or_is_said_not_to_fit(tmp_path):
    shutil.copy(CASES / "neuroelectrics-easy/a.easy", tmp_path)
    names = ("P7", "P4", "Cz", "Pz", "P3", "P8", "O1", "EOG")
    lines = [f"\tChannel {at}: {name}\r\n" for at, name in enumerate(names, start=1)]
    (tmp_path / "a.info").write_text("EEG montage:\r\n" + "".join(lines))
    info = describe_recording(tmp_path / "a.info")
    assert (info.channels, info.other_channels["EOG"], info.warnings) == (names[:7], "eog", ())
    (tmp_path / "a.info").write_text("EEG montage:\n" + "".join(lines[:3]))
    assert "names 3 channels where the file has 8" in read_recording(tmp_path / "a.easy").notes[0]
