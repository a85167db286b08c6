"""Participants who come back, false starts, and what the lab writes down."""

import json
from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from ssvep_app.base.errors import SsvepError
from ssvep_app.cli.app import _build_app
from ssvep_app.recordings.room import RoomSetup
from ssvep_app.recordings.study import Study
from ssvep_app.recordings.visits import VisitRecord
from tests.experiment.runs import bids_errors
from tests.recordings.makers import RECORDED, short_run, snapshot


def add_visit(study, day, sessions=2, subject="01"):
    number, first = study.next_visit(subject)
    started = datetime(2031, 3, day, 23 - day % 20, tzinfo=UTC)
    study.save_visit(subject, VisitRecord(number=number, first_session=first, started=started))
    for session in range(first, first + sessions):
        info = RECORDED.model_copy(update={"visit": number})
        study.write_session(subject, session, [short_run(session)], info)


@pytest.fixture
def study(tmp_path):
    study = Study(tmp_path / "study")
    add_visit(study, 1)
    return study


def test_a_second_visit_touches_nothing_stored_and_shares_no_date(study):
    before = snapshot(study.root)
    add_visit(study, 15)
    assert before.items() <= snapshot(study.root).items()
    visits = [(each.number, each.sessions, each.days) for each in study.visits("01")]
    assert visits == [(1, (1, 2), 0), (2, (3, 4), 14)]
    assert [each.info.days for each in study.load_sessions("01")] == [0, 0, 14, 14]
    dated = {path for path, content in snapshot(study.root).items() if b"2031-" in (content or b"")}
    assert {path.relative_to(study.root).parts[0] for path in dated} == {"sourcedata"}


def test_a_false_start_is_set_aside_with_its_data_and_taken_back(study):
    recorded = snapshot(study.root / "sub-01")
    study.set_aside("01", 1, "cap slipped")
    assert (study.subjects(), study.subjects(everyone=True)) == ([], ["01"])
    with pytest.raises(SsvepError, match="set aside"):
        study.load_sessions("01")
    add_visit(study, 2, sessions=1)
    study.describe_participant("01", age=93, sex="female", vision="=corrected")
    study.describe_participant("07", age=20)
    assert [each.number for each in study.load_sessions("01")] == [3]
    assert [each.set_aside for each in study.visits("01", set_aside=True)] == ["cap slipped", None]
    assert recorded.items() <= snapshot(study.root).items()
    assert dict(study.participant("01")) == {"age": 89, "sex": "female", "vision": "=corrected"}
    assert bids_errors(study.root) == []
    study.restore_visit("01", 1)
    assert study.sessions("01") == [1, 2, 3]


def test_a_visit_that_was_set_aside_before_it_was_stored_stays_aside(study):
    add_visit(study, 2, sessions=0)
    study.set_aside("01", 2)
    study.write_session("01", 3, [short_run()], RECORDED.model_copy(update={"visit": 2}))
    assert (study.sessions("01"), study.next_visit("01")) == ([1, 2], (3, 4))


def test_edits_of_the_sessions_table_count_or_are_refused(study):
    add_visit(study, 15)
    table = study.root / "sub-01" / "sub-01_sessions.tsv"
    rows = "ses-1;1;0;NA;a\nses-2;1;0;drowsy;b\nses-3;2;21;;c\nses-4;2;21;no;d\n"
    table.write_text("Session_ID;visit;days;set_aside;room\n" + rows, "utf-8")
    assert [(each.sessions, each.days) for each in study.visits("01")] == [((1,), 0), ((3, 4), 21)]
    add_visit(study, 30, sessions=1)
    assert table.read_text("utf-8").splitlines()[2] == "ses-2\t1\t0\tdrowsy\tb"
    table.write_text(table.read_text("utf-8").replace("ses-3\t2", "ses-3\t1"), "utf-8")
    with pytest.raises(SsvepError, match=r"Line 4 of .*stored in visit 2"):
        study.visits("01")


def test_notes_outlive_a_resumed_run_and_may_come_before_it(study):
    study.add_note("01", 2, "new gel")
    assert study.next_visit("01") == (2, 3)
    add_visit(study, 15)
    again = VisitRecord(number=2, first_session=3, started=datetime(2031, 3, 16, tzinfo=UTC))
    study.save_visit("01", again)
    record = study.visits("01")[1].record
    assert ([note.text for note in record.notes], record.started.day) == (["new gel"], 15)


def test_an_empty_folder_remembers_the_room_and_offers_the_next_id(tmp_path):
    study = Study(tmp_path / "new")
    assert (study.next_subject(), study.room()) == ("01", RoomSetup())
    study.save_room(RoomSetup(mains=60, rename={"P3": "PO3"}))
    add_visit(study, 1, sessions=0, subject="P09")
    assert (study.next_subject(), Study(study.root).room().mains) == ("P10", 60)


def test_the_command_notes_sets_aside_and_restores(study):
    def visit(*options):
        done = CliRunner().invoke(_build_app(), ["visit", "--subject=01", *map(str, options)])
        assert done.exit_code == 0, done.exception
        return done.output

    facts = json.loads(visit(study.root, "--set-aside=false start", "--age=31", "--json"))
    assert (facts["age"], facts["visits"][0]["set_aside"]) == (31, "false start")
    assert "[red]tired" in visit("--study", study.root, "--restore", "--note=[red]tired")
    assert study.sessions("01") == [1, 2]
