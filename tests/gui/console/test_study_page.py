"""The page of a study: its list, the lab's record, protocols, importing and cancelling."""

import multiprocessing
import sys

import pytest

from ssvep_app.base.settings import bundled
from ssvep_app.experiment.protocol import load_protocol
from ssvep_app.recordings.recording import Marker
from ssvep_app.recordings.study import Study
from ssvep_app.recordings.writer import write_recording
from tests.experiment.runs import brief_protocol, files_of, simulated, stopped_at
from tests.recordings.makers import noise


def listed(user):
    table = user.window.study_page.table
    return [[table.item(at, n).text() for n in range(4)] for at in range(table.rowCount())]


def test_a_false_start_is_set_aside_and_taken_back_and_the_record_is_edited(user):
    protocol = brief_protocol(user.folder, sessions=2)
    simulated(protocol, user.study, "P07")
    stopped_at(2, protocol, user.study, "P08")
    window = user.open(user.study)
    panel = user.state("unfinished")
    assert listed(user) == [
        ["P07", "1", "recorded, simulated", "Train"],
        ["P08", "1", "unfinished, simulated", "Resume"],
    ]
    assert window.study_page.new.text() == "New participant (P09)"
    user.check_page()

    user.click(panel.visits.set_aside)
    dialog = user.dialog()
    user.check_page()
    user.click(dialog.confirm)
    user.until(lambda: listed(user)[1] == ["P08", "0", "no recording", "Record"])
    assert Study(user.study).stored_sessions("P08") == [1]
    assert user.state("no recording").visits.set_aside.text() == "Take visit 1 back"
    user.click(panel.visits.set_aside)
    user.state("unfinished")

    user.click(panel.visits.add_note)
    dialog = user.dialog()
    user.type(dialog.text, "<h1>tired</h1>")
    user.click(dialog.confirm)
    user.until(lambda: panel.visits.notes.text().endswith("<h1>tired</h1>"))
    user.click(panel.details)
    dialog = user.dialog()
    user.type(dialog.fields.age, "old")
    user.click(dialog.confirm)
    assert "not a number" in dialog.error.text()
    user.check_page()
    user.type(dialog.fields.age, "24")
    user.choose(dialog.fields.sex, "Female")
    user.choose(dialog.fields.vision, "normal")
    user.click(dialog.confirm)
    user.until(lambda: panel.details.text() == "24 years · female · vision normal")
    table = (user.study / "participants.tsv").read_text(encoding="utf-8")
    assert "sub-P08\t24\tfemale\tnormal" in table

    window.study_page.table.selectRow(0)
    user.state("recorded")
    before = files_of(user.study)
    user.step("train")
    user.click(user.dialog().confirm)
    user.check_page()
    user.click(window.tasks.cancel_button)
    assert user.work_done() == "Training was cancelled."
    assert files_of(user.study) == before
    assert multiprocessing.active_children() == []


def test_a_protocol_is_viewed_and_only_a_valid_copy_under_a_new_name_is_saved(user):
    window = user.open(user.study)
    user.click(window.study_page.protocols)
    editor = user.dialog()
    shipped = (bundled("protocols") / "standard.toml").read_text(encoding="utf-8")
    assert editor.text.toPlainText() == shipped
    assert "6 sessions" in editor.summary.text()
    for name, change, refusal in [
        ("mine", "sessions = 0", "sessions"),
        ("../mine", "sessions = 3", "Name the copy"),
        ("Quick", "sessions = 3", "already a protocol"),
    ]:
        user.type(editor.name, name)
        user.type(editor.text, shipped.replace("sessions = 6", change))
        user.click(editor.confirm)
        assert refusal in editor.error.text()
    user.check_page()
    assert not user.study.exists()
    user.type(editor.name, "три сесії")
    user.click(editor.confirm)
    assert load_protocol(user.study / "code" / "protocols" / "три сесії.toml").sessions == 3


def test_recordings_are_imported_with_the_meanings_that_are_typed(user):
    markers = [Marker(1 + 4 * at, text) for at, text in enumerate(["rest", "a*", "ab", "a*"])]
    path = user.folder / "day one.edf"
    write_recording(path, noise(20, markers=tuple(markers)))
    window = user.open(user.study)
    user.click(window.study_page.import_)
    dialog = user.dialog()
    dialog.choose([path])
    user.until(lambda: dialog.preview)
    user.type(dialog.meanings["rest"], "baseline")
    user.type(dialog.meanings["a*"], "fast")
    user.click(dialog.confirm)
    assert dialog.error.text().startswith('Marker "a*"')
    user.type(dialog.meanings["a*"], "7,5 Hz")
    user.type(dialog.duration, "3")
    user.choose(dialog.mains, "60")
    user.check_page()
    user.click(dialog.confirm)
    assert user.work_done().startswith("Imported for 01. Sessions: 1; valid trials: 2")
    user.state("recorded")
    [session] = Study(user.study).load_sessions("01")
    assert [each.frequency for each in session.fragments] == [None, 7.5, 7.5]
    assert session.info.mains == 60
    user.check_page()


def test_arrays_of_several_people_are_not_given_one_id(user, real_data):
    window = user.open(user.study)
    user.click(window.study_page.import_)
    dialog = user.dialog()
    dialog.choose([real_data / "formats" / "test_utf8.edf"])
    user.until(lambda: dialog.subject.text() == "01")
    dialog.choose(sorted((real_data / "nakanishi").glob("*.mat")))
    user.until(lambda: dialog.preview)
    assert (dialog.preview.needs, dialog.subject.text()) == ("layout", "")
    user.click(dialog.confirm)
    assert dialog.error.text().startswith("Choose the layout")
    user.check_page()


def test_a_file_is_refused_as_a_study_and_a_folder_with_other_files_gets_a_warning(user):
    (user.folder / "letter.txt").write_bytes(b"")
    window = user.open(user.folder / "letter.txt")
    assert "is a file" in window.welcome.error.text()
    user.type(window.welcome.folder, str(user.folder))
    user.click(window.welcome.open_button)
    assert "holds other files" in window.tasks.message.text()
    user.click(window.study_page.another)
    assert window.welcome.shortcuts.count() == 2  # the heading, and this study
    user.check_page()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_the_command_points_to_the_terminal(ssvep, monkeypatch):
    for name in ("DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert "ssvep run" in ssvep.error("console")
