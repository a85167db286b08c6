"""A whole study, clicked through in the window alone."""

from pathlib import Path

import pytest

from ssvep_app.gui.console.widgets import hertz
from ssvep_app.personalization.store import build_profile
from ssvep_app.recordings.study import Study
from tests.experiment.runs import bids_errors

SHORT_SEARCH = """
sessions = 3
baseline = 6.0
break_seconds = 1.0
repeats = 2
trial = { cue = 0.2, dark = 0, flicker = 4.0, rest = 1 }
selection = { frequencies = [9, 12, 15, 17], refine = 0, keep_best = 3, keep_worst = 0 }
"""
SHORT_FEEDBACK = """
kind = "feedback"
repeats = 1
idle = { trials = 1, seconds = 3.0 }
"""


def save_copy(user, page, text, name):
    user.click(page.form.view)
    editor = user.dialog()
    user.type(editor.text, text)
    user.type(editor.name, name)
    user.click(editor.confirm)
    assert page.form.protocol.currentText() == f"{name} (this study)"


@pytest.mark.slow
def test_two_visits_go_from_an_empty_folder_through_training_and_feedback_to_the_report(user):
    user.study.mkdir()
    window = user.open()
    user.check_page()
    user.type(window.welcome.folder, f'"{user.study}"')
    user.click(window.welcome.open_button)
    user.until(lambda: window.study_page.status)
    user.check_page()

    page = user.new_participant()
    assert page.form.subject.text() == "01"
    user.type(page.form.details.age, "31")
    user.type(page.form.note, "<b>cap</b> size 56")
    save_copy(user, page, SHORT_SEARCH, "short search")
    user.simulate(page)
    user.until(lambda: page.electrodes.traces.curves)
    user.check_page()
    user.start(page)
    view = user.see_end()
    panel = user.state("recorded")
    shown = user.until(panel.frequencies.figure.text)
    user.check_page()
    best = build_profile(user.study, "01").profile.best
    assert shown == hertz(sorted(best)) == hertz(sorted(view.status.result.frequencies))

    user.click(panel.next_step)
    dialog = user.dialog()
    user.check_page()
    user.click(dialog.confirm)
    assert "Accuracy" in user.work_done()
    panel = user.state("trained")
    assert panel.model.figure.text().endswith(shown)
    user.check_page()

    user.click(panel.next_step)
    page = window.start_page
    save_copy(user, page, SHORT_FEEDBACK, "short feedback")
    user.simulate(page)
    user.start(page)
    view = user.see_end()
    control = view.status.control
    cued = control.right + control.wrong + control.undecided
    assert view.score.figure.text() == f"{control.right} of {cued} right"
    assert view.decisions.table.rowCount() == len(control.decisions) > cued == len(best)
    assert user.state("ready").feedback.figure.text() == view.score.figure.text()
    user.check_page()
    assert bids_errors(user.study) == []

    user.click(view.controls.back)
    user.state("ready")
    page = user.step("followup")
    user.simulate(page)
    user.start(page)
    user.see_end()
    user.click(user.state("not tested").next_step)
    assert "Accuracy" in user.work_done()
    user.until(lambda: "On visit 2" in user.panel.model.about.text())
    model = user.panel.status.model.path
    user.step("report")
    user.work_done()
    user.check_page()

    [report] = user.browser.opened
    assert model.name in Path(report).read_text(encoding="utf-8")
    study = Study(user.study)
    first, second = study.visits("01")
    assert (first.sessions, second.sessions) == ((1, 2, 3), (4, 5, 6))
    assert [note.text for note in first.record.notes] == ["<b>cap</b> size 56"]
    assert study.participant("01").age == 31
    assert bids_errors(user.study) == []
