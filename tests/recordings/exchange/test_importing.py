from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.edf_writer import write_edf
from ssvep_app.recordings.exchange.importing import import_recordings, without_flags
from ssvep_app.recordings.recording import Marker
from ssvep_app.recordings.study import Study
from tests.recordings.makers import edf_bytes, noise, snapshot, write_csv, xdf_bytes

MARKERS = {250: 1, 1000: 2, 1750: 3}


@pytest.fixture
def load(tmp_path):
    events = tmp_path / "map.toml"
    events.write_text('duration = 2.0\n[events]\n"1" = "baseline"\n"2" = 13\n"3" = 17\n')

    def load(*paths, subject="01", **options):
        return import_recordings(
            paths, tmp_path / "study", subject, **{"events": events, **options}
        )

    return load


@pytest.fixture
def csv(tmp_path):
    def csv(seed, name=None, times=None, **options):
        recording = noise(10.0, seed=seed, **options)
        return write_csv(tmp_path / (name or f"day{seed}.csv"), recording, MARKERS, times=times)

    return csv


def test_each_file_becomes_the_next_session(load, csv, tmp_path):
    load(csv(1), csv(2))
    result = load(csv(3), mains=60, channels=["OZ", "o1"])
    assert [(each.session, each.baselines, each.trials) for each in result.sessions] == [
        (3, 1, {13: 1, 17: 1})
    ]
    assert any("differs from session 1" in warning for warning in result.warnings)
    first, _, third = Study(tmp_path / "study").load_sessions("01")
    assert (first.info.mains, first.info.mains_assumed) == (50, True)
    assert (third.info.mains, third.info.mains_assumed, third.channels) == (60, False, ("OZ", "o1"))
    sent = noise(10.0, seed=3).data
    np.testing.assert_allclose(third.stimuli[1].data, sent[[1, 0], 1750:2250], atol=0.002)


def test_wildcards_are_expanded_in_natural_order(load, csv, tmp_path):
    files = [csv(seed, f"rec-[{seed}].csv") for seed in (2, 10)]
    result = load(tmp_path / "rec-[*].csv", dry_run=True)
    assert [each.files[0] for each in result.sessions] == files
    assert not (tmp_path / "study").exists()


def test_a_gap_splits_a_session_into_runs_and_costs_only_its_trial(load, csv, tmp_path):
    result = load(csv(1, times=np.arange(2500) / 250 + 30 * (np.arange(2500) >= 1200)))
    assert any("has a gap in it: 1" in warning for warning in result.warnings)
    study = Study(tmp_path / "study")
    assert [run.recording.data.shape[-1] for run in study.load_runs("01", 1)] == [1200, 1300]
    session = study.load_session("01", 1)
    assert [trial.frequency for trial in session.left_out] == [13]
    np.testing.assert_allclose(
        session.stimuli[0].data, noise(10.0, seed=1).data[:, 1750:2250], atol=0.002
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"Line 3 of .*bad\.csv"),
        ({"channels": ["Cz"]}, 'No channel "Cz"'),
        ({"events": None}, '"1" × 1, "2" × 1, "3" × 1'),
        ({"events": "exoskeleton-gdf"}, r'day2\.csv: No marker .* "1" × 1'),
        ({"mains": 55}, "50 or 60"),
        ({"subject": "../x"}, "cannot be a subject ID"),
        ({"subject": None}, "--subject"),
    ],
)
def test_an_import_that_fails_leaves_the_study_as_it_was(load, csv, tmp_path, options, message):
    (tmp_path / "bad.csv").write_text("time,Oz\n0,1.5\n0.004,x\n0.008,2.5\n0.012,2.5\n")
    with pytest.raises(SsvepError, match=message):
        load(csv(2), tmp_path / "bad.csv", **options)
    assert not (tmp_path / "study").exists()
    load(csv(1))
    before = snapshot(tmp_path / "study")
    with pytest.raises(SsvepError, match=message):
        load(csv(2), tmp_path / "bad.csv", **options)
    assert snapshot(tmp_path / "study") == before


def test_a_subject_who_is_being_recorded_is_not_imported_into(load, csv, tmp_path):
    with Study(tmp_path / "study").lock("01"), pytest.raises(SsvepError, match="Another run"):
        load(csv(1))


def test_the_same_recording_is_refused_in_any_guise(load, csv, tmp_path):
    with pytest.raises(SsvepError, match=r"same recording as day1\.csv"):
        load(csv(1), csv(1, "copy.csv"))
    load(csv(1))
    whole = noise(10.0, seed=1).pick([2, 1])
    markers = (Marker(3.1, "2"), Marker(6.1, "3"))
    write_edf(
        tmp_path / "a.edf", replace(whole, data=whole.data[:, 200:] * 7 + 99, markers=markers)
    )
    for path in (csv(1), tmp_path / "a.edf"):
        with pytest.raises(SsvepError, match='same recording as session 1 of subject "01"'):
            load(path)
    assert 'as subject "01"' in load(csv(1), subject="02").warnings[-1]


def test_strong_hum_does_not_make_two_recordings_the_same(load, tmp_path):
    hum = 5000 * np.sin(2 * np.pi * 50 * np.arange(2500) / 250)
    recordings = [noise(10.0, seed=seed, scale=1) for seed in (1, 2)]
    paths = [
        write_csv(tmp_path / f"{at}.csv", replace(each, data=each.data + hum), MARKERS)
        for at, each in enumerate(recordings)
    ]
    assert not any("also in" in warning for warning in load(*paths).warnings)


def test_no_name_birth_date_or_host_reaches_the_study(load, tmp_path):
    signals = {("Oz", "uV"): np.random.default_rng(0).integers(-200, 200, 500)}
    notes = [b"+0\x14\x14\0+0.5\x142\x14\0+1\x14Anna blinks\x14\0"] + [b""] * 4
    patient = "P1 F 20-JAN-1998 Anna_Smith"
    (tmp_path / "Anna.edf").write_bytes(edf_bytes(signals, records=5, patient=patient, notes=notes))
    eeg = ("EEG", 250, {"Oz": "uV"}, np.arange(1000) / 250, noise(channels=["Oz"]).data.T)
    streams = [
        ("Anna's amp", *eeg),
        ("Anna's other", *eeg),
        ("m", "Markers", 0, {"m": ""}, [1], "2"),
    ]
    (tmp_path / "Anna.xdf").write_bytes(xdf_bytes(streams))
    load(tmp_path / "Anna.edf", tmp_path / "Anna.xdf")
    stored = b"".join(filter(None, snapshot(tmp_path / "study").values())).lower()
    assert not any(word in stored for word in (b"anna", b"jan-1998", b"mar-2021", b"02.03.21"))


def test_a_bids_folder_gives_its_sessions_with_their_runs(load, tmp_path):
    names = [
        "1_ses-2_task-a_run-1",
        "1_ses-2_task-a_run-2",
        "1_ses-10_task-a",
        "1_ses-10_task-rest",
    ]
    for seed, name in enumerate([*names, "2_ses-2_task-a"]):
        stem = tmp_path.joinpath("bids", *f"sub-{name}".split("_")[:2], "eeg", f"sub-{name}")
        write_edf(stem.with_name(f"{stem.name}_eeg.edf"), noise(seed=seed))
        table = "onset\tduration\ttrial_type\tvalue\n" + "1\t0\tleft\t2\n" * ("rest" not in name)
        stem.with_name(f"{stem.name}_events.tsv").write_text(table)
    result = load(tmp_path / "bids", subject=None)
    assert [(each.subject, each.session, each.trials) for each in result.sessions] == [
        ("1", 1, {13: 2}),
        ("1", 2, {13: 1}),
        ("2", 1, {13: 1}),
    ]
    assert "task-rest_eeg.edf has no marker" in result.warnings[0]
    with pytest.raises(SsvepError, match="it has 1, 2"):
        load(tmp_path / "bids", subject="7")


def test_a_new_visit_touches_nothing_stored_and_keeps_its_date_private(load, csv, tmp_path):
    load(csv(1), date=date(2031, 3, 1))
    before = snapshot(tmp_path / "study")
    result = load(csv(2), csv(3), new_visit=True, date=date(2031, 3, 15))
    assert [(each.visit, each.session) for each in result.sessions] == [(2, 2), (2, 3)]
    after = snapshot(tmp_path / "study")
    assert before.items() <= after.items()
    assert load(csv(4)).sessions[0].visit == 2
    first, second = Study(tmp_path / "study").visits("01")
    assert (first.sessions, second.sessions, second.days) == ((1,), (2, 3, 4), 14)
    assert (second.record.first_session, second.record.started.day) == (2, 15)
    shared = (content for path, content in after.items() if "sourcedata" not in path.parts)
    assert b"2031-03" not in b"".join(filter(None, shared))


def test_nothing_is_added_to_a_visit_that_is_set_aside(load, csv, tmp_path):
    load(csv(1))
    Study(tmp_path / "study").set_aside("01", 1)
    (session,) = load(csv(1)).sessions
    assert (session.visit, Study(tmp_path / "study").sessions("01")) == (2, [2])


def test_trials_that_two_crops_share_are_left_out_of_the_later(load, tmp_path):
    whole = noise(40.0, markers=tuple(Marker(at, "2") for at in range(1, 39, 4)))
    for name, start, stop in (("a.edf", 0, 24), ("b.edf", 16, 40)):
        markers = tuple(
            Marker(each.onset - start, "2") for each in whole.markers if start < each.onset < stop
        )
        write_edf(
            tmp_path / name,
            replace(whole, data=whole.data[:, 250 * start : 250 * stop], markers=markers),
        )
    result = load(tmp_path / "a.edf", tmp_path / "b.edf")
    assert [(each.trials, each.left_out) for each in result.sessions] == [
        ({13: 6}, 0),
        ({13: 4}, 2),
    ]


def test_advice_for_a_window_names_no_flag(load, csv):
    warnings = load(csv(1, channels=("Oz", "Battery")), dry_run=True).warnings
    assert all("--" in warning for warning in warnings)
    assert [without_flags(each).removeprefix("day1.csv: ") for each in warnings] == [
        "The file gives no unit for the EEG, so µV is assumed.",
        "Left out as not EEG: Battery (other).",
        "It does not state the mains, so 50 Hz is assumed.",
    ]
