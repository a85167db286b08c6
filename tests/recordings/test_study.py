import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import stored_run
from ssvep_app.recordings.session import Run, Trial, cut_fragment
from ssvep_app.recordings.study import NewSession, Study
from ssvep_app.recordings.study_folder import StudyFolder
from tests.recordings.makers import RECORDED, noise, short_run, snapshot

FAULTY = Trial(3.9, 6.0, 9.0, "search", "=dropped frames", {"source": 3, "note": "007"})


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    """A study with EDF and BDF, runs, a run with no trial, odd names and an assumed mains."""
    study = Study(tmp_path_factory.mktemp("varied") / "Müller" / "中文")
    first = short_run()
    study.write_session("01", 1, [Run(first.recording, (*first.trials, FAULTY))], RECORDED)
    runs = [short_run(seed, scale=5000) for seed in range(1, 11)] + [Run(noise(0.5), ())]
    study.write_session("01", 2, runs, RECORDED.model_copy(update={"mains_assumed": True}))
    names = ("=1+1", "<script>", "../x", "Затылочный левый канал", "VEOG", "Status")
    kinds = ("eeg", "eeg", "eeg", "eeg", "eog", "trigger")
    odd = short_run(11, channels=names, kinds=kinds)
    info = RECORDED.model_copy(update={"simulated": True, "bad_channels": ("../x",)})
    study.write_session("B7", 1, [odd], info)
    return study


@pytest.fixture
def study(tmp_path):
    study = Study(tmp_path / "study")
    study.write_session("01", 1, [short_run()], RECORDED)
    return study


def test_the_official_validator_finds_no_error(varied):
    validator = shutil.which("bids-validator-deno", path=str(Path(sys.executable).parent))
    if not validator:
        pytest.skip("bids-validator-deno is not installed")
    done = subprocess.run([validator, "--json", varied.root], capture_output=True, check=False)
    report = json.loads(done.stdout)
    issues = report["issues"]["issues"]
    assert [issue for issue in issues if issue["severity"] == "error"] == []
    assert sorted(report["summary"]["subjects"]) == ["01", "B7"]


@pytest.mark.parametrize(
    ("subject", "session", "run", "extension"),
    [("01", "1", None, ".edf"), ("01", "2", "10", ".bdf"), ("B7", "1", None, ".edf")],
)
def test_mne_bids_opens_it_with_the_same_samples_and_events(
    varied, subject, session, run, extension
):
    import mne_bids

    names = {"subject": subject, "session": session, "run": run, "extension": extension}
    path = mne_bids.BIDSPath(task="ssvep", suffix="eeg", datatype="eeg", root=varied.root, **names)
    raw = mne_bids.read_raw_bids(path, verbose="error")
    ours = varied.load_runs(subject, int(session))[int(run or 1) - 1].recording
    np.testing.assert_allclose(raw.get_data()[:3, :1025] * 1e6, ours.data[:3], atol=1e-6)
    assert list(raw.annotations.description[:2]) == ["baseline", "stimulus"]
    assert list(raw.time_as_index(raw.annotations.onset[:2], use_rounding=True)) == [50, 501]


def test_the_sidecar_has_what_bids_requires(varied):
    sidecar = json.loads(next(varied.root.rglob("sub-01_ses-1*_eeg.json")).read_text("utf-8"))
    wanted = [
        "TaskName",
        "EEGReference",
        "SamplingFrequency",
        "PowerLineFrequency",
        "SoftwareFilters",
    ]
    assert [sidecar[key] for key in wanted] == ["ssvep", "n/a", 250, 50, "n/a"]


def test_a_session_gives_its_valid_trials_and_names_the_others(varied):
    session = varied.load_session("01", 1)
    assert [fragment.frequency for fragment in session.fragments] == [None, 7.5]
    assert session.left_out == (FAULTY,)
    sent = short_run().recording.data
    np.testing.assert_allclose(session.stimuli[0].data, sent[:, 501:876], atol=0.002)


def test_runs_keep_their_order_past_nine(varied):
    session = varied.load_session("01", 2)
    assert [fragment.index for fragment in session.fragments] == list(range(20))
    sent = short_run(10, scale=5000).recording.data
    np.testing.assert_allclose(session.fragments[-1].data, sent[:, 501:876], atol=0.01)


def test_odd_names_come_back_and_stay_text(varied):
    session = varied.load_session("sub-B7", 1)
    assert session.channels == ("=1+1", "<script>", "Затылочный левый канал")
    assert session.info.simulated
    for table in varied.root.rglob("*.tsv"):
        assert not any(cell[0] in "=+@" for cell in table.read_text("utf-8").split())


@pytest.mark.parametrize("sfreq", [250.0, 256.0, 2048.0, 250.1])
def test_onsets_are_precise_to_the_sample_late_in_a_run(tmp_path, sfreq):
    ramp = replace(noise(1, sfreq, channels=("Oz",)), data=np.arange(200_003.0)[None] / 16)
    trials = tuple(Trial(sample / sfreq, 1.0, 10.0) for sample in (1, 123_457, 190_001))
    study = Study(tmp_path)
    study.write_session("1", 1, [Run(ramp, trials)], RECORDED, step=1 / 16)
    session = study.load_session("1", 1)
    assert [fragment.data[0, 0] * 16 for fragment in session.fragments] == [1, 123_457, 190_001]
    assert session.sfreq == sfreq
    assert np.array_equal(study.load_runs("1", 1)[0].recording.data, ramp.data)


def test_a_stored_session_is_never_overwritten(study):
    before = snapshot(study.root)
    with pytest.raises(SsvepError, match="never overwritten"):
        study.write_session("01", 1, [short_run(1), short_run(2)], RECORDED)
    assert snapshot(study.root) == before


def test_an_unfinished_session_may_grow_but_not_shrink(study):
    unfinished = RECORDED.model_copy(update={"unfinished": True})
    study.write_session("01", 2, [short_run(1)], unfinished)
    with pytest.raises(SsvepError, match="never overwritten"):
        study.write_session("01", 2, [Run(noise(1.0), ())], RECORDED)
    study.write_session("01", 2, [short_run(1), short_run(2)], RECORDED)
    assert len(study.load_session("01", 2).fragments) == 4
    assert len(list(study.root.glob("sub-01/ses-2/eeg/*.edf"))) == 2


@pytest.mark.parametrize("stage", ["write_edf", "describe"])
def test_a_full_disk_leaves_the_study_as_it_was(study, monkeypatch, stage):
    unfinished = RECORDED.model_copy(update={"unfinished": True})
    study.write_session("01", 2, [short_run(1)], unfinished)
    before = snapshot(study.root.parent)

    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(stored_run if stage == "write_edf" else StudyFolder, stage, full)
    new = [
        NewSession("01", 2, [short_run(1)] * 2, RECORDED),
        NewSession("02", 1, [short_run()], RECORDED),
    ]
    with pytest.raises(SsvepError, match="No space left"):
        study.write_sessions(new)
    with pytest.raises(SsvepError, match="No space left"):
        Study(study.root.parent / "a" / "b").write_sessions(new)
    assert snapshot(study.root.parent) == before


def test_a_folder_that_a_virus_scanner_holds_for_a_moment_is_waited_for(study, monkeypatch):
    rename, refusals = Path.rename, [PermissionError(13, "Access is denied")] * 2

    def held(path, target):
        if refusals:
            raise refusals.pop()
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", held)
    study.write_session("01", 2, [short_run()], RECORDED)
    assert (refusals, study.sessions("01")) == ([], [1, 2])


def test_the_users_own_columns_and_description_stay(study):
    (study.root / "participants.tsv").write_text("participant_id\tage\r\nsub-01\t31\r\n", "utf-16")
    (study.root / "dataset_description.json").write_text('{"Name": "Mine"}', "utf-8")
    study.write_session("02", 1, [short_run()], RECORDED)
    table = (study.root / "participants.tsv").read_text("utf-8")
    assert table == "participant_id\tage\nsub-01\t31\nsub-02\tn/a\n"
    assert "Mine" in (study.root / "dataset_description.json").read_text("utf-8")


def test_a_trial_is_left_out_by_giving_it_a_fault_in_a_spreadsheet(study):
    events = next(study.root.rglob("*_events.tsv"))
    text = events.read_text("utf-8").removesuffix("n/a\n") + "sneezed\n"
    events.write_text(text.replace(".", ",").replace("\n", "\r\n"), "utf-16")
    session = study.load_session("01", 1)
    assert (session.stimuli, session.left_out) == ((), (Trial(2.004, 1.5, 7.5, fault="sneezed"),))


@pytest.mark.parametrize("label", ["", "../x", "=1+1", "<script>", "a b", "Müller", "a_1", "1\n"])
def test_a_label_that_bids_forbids_is_refused(tmp_path, label):
    with pytest.raises(SsvepError, match="letters A to Z and digits"):
        Study(tmp_path / "study").write_session(label, 1, [short_run()], RECORDED)
    assert list(tmp_path.iterdir()) == []


def test_labels_that_differ_only_in_case_are_refused(varied):
    with pytest.raises(SsvepError, match="Windows cannot tell"):
        varied.write_session("b7", 2, [short_run()], RECORDED)


def test_what_is_not_there_is_named(study, tmp_path):
    with pytest.raises(SsvepError, match="no study in"):
        Study(tmp_path / "elsewhere").load_sessions("01")
    with pytest.raises(SsvepError, match=r'No subject "02".*it has 01'):
        study.load_sessions("02")
    with pytest.raises(SsvepError, match=r"no session 5 \(only 1\)"):
        study.load_session("01", 5)


@pytest.mark.parametrize("name", ["dataset_description.json", "*_eeg.json"])
def test_a_newer_format_is_refused(study, name):
    path = next(study.root.rglob(name))
    path.write_text(path.read_text("utf-8").replace('"format_version": 2', '"format_version": 3'))
    with pytest.raises(SsvepError, match="Upgrade ssvep"):
        study.load_sessions("01")


def test_a_stored_file_that_lost_its_end_is_refused(study):
    path = next(study.root.rglob("*.edf"))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(SsvepError, match="Restore it from a backup"):
        study.load_session("01", 1)


def test_one_writer_at_a_time_holds_a_subject(study):
    with study.lock("01"), Study(study.root).lock("02"):
        with pytest.raises(SsvepError, match="Another run or import"), Study(study.root).lock("01"):
            pass
        study.write_session("01", 2, [short_run()], RECORDED)
    with study.lock("01"):
        assert study.sessions("01") == [1, 2]


def test_equal_durations_cut_equal_lengths_and_nothing_outside():
    data = np.arange(1000.0)[None]
    assert {cut_fragment(data, 256, at / 77, 2.048).shape[-1] for at in range(99)} == {524}
    with pytest.raises(SsvepError, match="outside the recording"):
        cut_fragment(data, 250, 3.0, 1.004)
