"""A study's tables, as people edit and save them: an edit counts, or its line is named."""

import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.events_table import read_events, write_events
from ssvep_app.recordings.session import Light, Run, Trial
from ssvep_app.recordings.study import Study
from tests.recordings.makers import RECORDED, noise, short_run

LIGHTS = (Light(7.5, 1.5, 1, -0.3, 0.0), Light(10.0, 0.0, 2))
TRIALS = (
    Trial(0.128, 1.0, None),
    Trial(1.128, 1.0, 7.5, "calibration", phase=1.5, lights=LIGHTS),
    Trial(2.128, 1.0, 10.0, fault="talked; then coughed, twice"),
    Trial(3.128, 1.0, 13.5, details={"source": 2.0}),
)
PLAIN = (Trial(0.128, 1.0, None), Trial(1.128, 1.0, 7.5), Trial(2.128, 1.0, 10.0))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("tables") / "study")
    kinds = ("eeg", "eeg", "eeg", "eog")
    recording = noise(5, channels=("O1", "Oz", "O2", "VEOG"), kinds=kinds)
    study.write_session("01", 1, [Run(recording, PLAIN)] * 2, RECORDED)
    return study.root


@pytest.fixture
def study(stored, tmp_path):
    return Study(shutil.copytree(stored, tmp_path / "study"))


def edit(study, table, old, new):
    path = sorted(study.root.rglob(f"*{table}.tsv"))[-1]
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")
    return path


@given(
    delimiter=st.sampled_from("\t;, "),
    missing=st.sampled_from(["n/a", "NA", "N/A", "NaN", "#N/A"]),
    case=st.sampled_from([str, str.upper, str.title]),
    quoted=st.booleans(),
    padded=st.booleans(),
    commas=st.booleans(),
    numbered=st.sampled_from([None, "R", "pandas"]),
    order=st.permutations(range(10)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\r\n  \r\n"]),
)
def test_events_read_the_same_however_they_are_saved(
    tmp_path_factory,
    delimiter,
    missing,
    case,
    quoted,
    padded,
    commas,
    numbered,
    order,
    encoding,
    newline,
):
    path = tmp_path_factory.mktemp("events") / "events.tsv"
    write_events(path, TRIALS, 250)
    table = [line.split("\t") for line in path.read_text("utf-8").splitlines()]

    def spell(cell, heading):
        cell = missing if cell == "n/a" else cell
        if (heading and cell != "source") or cell in ("baseline", "stimulus", "main"):
            cell = case(cell)
        if commas and cell[0].isdigit():
            cell = cell.replace(".", ",")
        cell = f'"{cell}"' if quoted or delimiter in cell else cell
        return f" {cell} " if padded else cell

    rows = [[spell(row[at], row is table[0]) for at in order] for row in table]
    if numbered:
        rows = [['""'] * (numbered == "pandas") + rows[0]] + [
            [str(number), *row] for number, row in enumerate(rows[1:], 1)
        ]
    text = "".join(delimiter.join(row) + newline for row in rows)
    path.write_bytes(text.encode(encoding))
    assert read_events(path, 250, 1250, phases=True) == TRIALS


@pytest.mark.parametrize(
    "end", ["main\tn/a\tblink", "main    blink", "main blink", 'main\t"blink', "Main\t “blink” "]
)
def test_a_reason_counts_wherever_it_is_typed_at_the_end_of_the_line(study, end):
    edit(study, "events", "282\tmain\tn/a", f"282\t{end}")
    session = study.load_session("01", 1)
    assert session.left_out == (Trial(1.128, 1.0, 7.5, fault="blink"),)
    assert len(session.stimuli) == 3


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("\t7.5\t", "\t0\t", 3, "frequency is 0"),
        ("\t7.5\t", "\t07.May\t", 3, "Write a number"),
        ("\t7.5\t", "\t7500\t", 3, "decimal point"),
        ("1.128", "\n \n1128", 5, "outside the recording"),
        ("1.128", "1e308", 3, "outside the recording"),
        ("1.128\t1\tstimulus\t7.5", "2.128\t1\tstimulus\t10", 4, "listed twice"),
        ("stimulus", "bad", 3, "trial_type"),
        ("baseline\tn/a", "baseline\t9", 2, "baseline has the frequency"),
        ("282\tmain", "282\tmain blink", 3, "under fault"),
        ("\tfault", "\treason", 1, '"fault" is missing'),
        ("\tstage", "\tFault", 1, "twice"),
    ],
)
def test_an_edit_that_cannot_count_is_refused_with_its_file_and_line(study, old, new, line, cause):
    path = edit(study, "events", old, new)
    with pytest.raises(SsvepError, match=cause) as refusal:
        study.load_session("01", 1)
    assert f"Line {line} of {path}" in str(refusal.value)


@pytest.mark.parametrize("row", ["Oz\tEEG\tµV\tbad", '"OZ"\teeg\tuV\t BAD ', "Oz\tMISC\tµV\tgood"])
def test_a_channel_is_left_out_of_the_session_by_an_edit_in_one_run(study, row):
    edit(study, "channels", "Oz\tEEG\tµV\tgood", row)
    session = study.load_session("01", 1)
    assert (session.channels, session.eog_channels) == (("O1", "O2"), ("VEOG",))
    assert (len(session.stimuli[0].data), len(session.stimuli[0].eog)) == (2, 1)


def test_a_channel_that_the_run_left_out_is_taken_back_by_an_edit(study):
    marks = {"bad_channels": ("Oz",), "bad_reasons": {"Oz": "hum"}, "scored_channels": ("Oz", "O1")}
    study.write_session("01", 2, [short_run()], RECORDED.model_copy(update=marks))
    assert study.load_session("01", 2).channels == ("O1",)
    edit(study, "channels", "bad\thum", "good\tn/a")
    assert study.load_session("01", 2).channels == ("Oz", "O1")


@pytest.mark.parametrize(
    ("new", "cause"),
    [
        ("Oz\tEEG\tµV\tnoisy\tn/a\n", '"good" or "bad"'),
        ("Oz\tEEG\tµV\tgood\tn/a\tbad\n", '"good" or "bad"'),
        ("POz\tEEG\tµV\tgood\tn/a\n", "no channel of this recording"),
        ("Oz\tEEG\tmV\tgood\tn/a\n", "samples are in µV"),
        ("", '"Oz" is missing'),
    ],
)
def test_other_edits_of_the_channels_are_refused(study, new, cause):
    edit(study, "channels", "Oz\tEEG\tµV\tgood\tn/a\n", new)
    with pytest.raises(SsvepError, match=rf"Line \d of .*channels.tsv: .*{cause}"):
        study.load_session("01", 1)


def test_marks_are_undone_and_keep_the_users_columns(study):
    edit(study, "events", "fault\n", "fault\tMood\n")
    events = edit(study, "events", "282\tmain\tn/a", "282\tmain\tNA\tsleepy")
    study.mark_trial("01", 1, 1, 1.128, "=blink")
    study.mark_channel("01", 1, "oz", "loose")
    session = study.load_session("01", 1)
    assert session.left_out == (Trial(1.128, 1, 7.5, fault="=blink", details={"Mood": "sleepy"}),)
    assert (session.channels, session.info.bad_reasons) == (("O1", "O2"), {"Oz": "loose"})
    assert "\t'=blink\t" in events.read_text("utf-8")
    study.mark_trial("01", 1, 1, 1.128, None)
    study.mark_channel("01", 1, "Oz", None)
    session = study.load_session("01", 1)
    assert (session.left_out, session.channels) == ((), ("O1", "Oz", "O2"))


@pytest.mark.parametrize(
    "text",
    [
        "age\tparticipant_id\n31\tsub-01\n",
        "sep=;\r\nparticipant_id;age\r\nsub-01;31\r\n;\r\n",
        '"","Participant.ID","age"\n"1"," SUB-01",31\n',
        "participant_id\tage\n1\t31\n",
    ],
)
def test_a_resaved_list_of_participants_gains_one_row(study, text):
    table = study.root / "participants.tsv"
    table.write_bytes(text.encode())
    study.write_session("02", 1, [short_run()], RECORDED)
    assert table.read_text("utf-8") == "participant_id\tage\nsub-01\t31\nsub-02\tn/a\n"
    assert study.warnings == []


def test_a_list_that_excel_holds_open_costs_no_recording(study, monkeypatch):
    table, replace = study.root / "participants.tsv", Path.replace

    def held(path, target):
        if target == table:
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    with monkeypatch.context() as patch, table.open():
        if sys.platform != "win32":  # there, the open file does it
            patch.setattr(Path, "replace", held)
        patch.setattr("ssvep_app.base.storage._PAUSE", 0)
        study.write_session("02", 1, [short_run()], RECORDED)
    assert len(study.load_sessions("02")) == 1
    assert str(table) in study.warnings[0]
    assert not list(study.root.glob(".partial*"))
    study.update_tables()
    assert (study.warnings, table.read_text("utf-8").split()[-1]) == ([], "sub-02")


def test_a_list_that_cannot_be_read_is_left_as_it_is_and_costs_no_recording(study):
    (study.root / "participants.tsv").write_text("name\nsomebody\n", "utf-8")
    study.write_session("02", 1, [short_run()], RECORDED)
    assert study.subjects() == ["01", "02"]
    assert "participant_id" in study.warnings[0]
    assert (study.root / "participants.tsv").read_text("utf-8") == "name\nsomebody\n"


def test_marks_in_an_unfinished_session_outlive_its_resumption(study):
    study.write_session("01", 2, [short_run()], RECORDED.model_copy(update={"unfinished": True}))
    study.mark_trial("01", 2, 0, 2.004, "blink")
    study.mark_channel("01", 2, "O2", "loose")
    study.write_session("01", 2, [short_run(), short_run(1)], RECORDED)
    session = study.load_session("01", 2)
    assert [trial.fault for trial in session.left_out] == ["blink"]
    assert (len(session.stimuli), session.channels) == (1, ("O1", "Oz"))


def test_an_open_table_that_holds_an_unfinished_session_is_named(study, monkeypatch):
    study.write_session("01", 2, [short_run()], RECORDED.model_copy(update={"unfinished": True}))
    table, rename = next(study.root.rglob("*ses-2*events.tsv")), Path.rename

    def as_on_windows(path, target):
        if table.is_relative_to(path):
            raise PermissionError(13, "Access is denied", str(path))
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    monkeypatch.setattr("ssvep_app.base.storage._PAUSE", 0)
    with pytest.raises(SsvepError, match=table.name):
        study.write_session("01", 2, [short_run(), short_run(1)], RECORDED)
    assert len(study.load_runs("01", 2)) == 1
