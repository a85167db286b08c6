"""The page before a run, with a real LSL stream."""

import pytest
from PyQt6.QtCore import Qt

from ssvep_app.experiment.event_log import EventLog
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.recordings.study import Study
from tests.experiment.runs import brief_protocol, simulated, stopped_at

LABELS = ("<i>A1", "A2", "EEG OZ-Ref", "A4", "A5", "VEOG")


def verdicts(page):
    table = page.electrodes.table
    return {table.item(at, 0).text(): table.item(at, 2).text() for at in range(table.rowCount())}


def connect(user, page, amplifier):
    user.choose(page.form.stream, amplifier.name)
    user.until(lambda: verdicts(page) and all(verdicts(page).values()))


@pytest.mark.slow
def test_labels_are_mapped_by_picking_and_the_room_is_remembered(user, qtbot):
    user.write_protocol(channels={"use": ["O1", "Oz", "O2", "POz"]})
    user.open(user.study)
    with user.amplifier(LABELS) as amplifier:
        amplifier.gains[3] = 0
        page = user.new_participant()
        connect(user, page, amplifier)
        found = verdicts(page)
        assert [found[label][:4] for label in LABELS] == [*["good"] * 3, "flat", "good", "EOG"]
        assert "No channel is on O1, O2, PO3, POz, PO4" in user.press_start(page)

        pickers = page.electrodes.pickers
        user.choose(pickers[3], "O1")
        user.choose(pickers[0], "O1")
        user.choose(pickers[1], "O2")
        user.choose(page.form.protocol, "tiny")
        pickers = user.until(lambda: page.electrodes.pickers)
        assert [picker.currentText() for picker in pickers[:4]] == ["O1", "O2", "Oz", "Not scored"]
        user.until(lambda: len(page.electrodes.spectrum.curves) == 3)
        user.choose(page.form.mains, "60")
        user.choose(page.form.language, "Polish")
        user.type(page.form.delay, "12,5")
        assert "No channel is on POz" in user.press_start(page)
        user.check_page()
        page.electrodes.without.click()
        view = user.start(page)
        user.see(lambda status: status.question and status.channels)
        assert [state.name for state in view.status.channels] == ["O1", "Oz", "O2"]
        card = view.question
        assert card.question.statements["informed"] in user.texts(card)
        assert "I know that flicker" in user.texts(card)  # beside the Polish
        assert not card.submit.isEnabled()
        user.window.activateWindow()
        user.until(user.window.isActiveWindow)
        qtbot.keyClick(view, Qt.Key.Key_Escape)
        user.see_end("stopped")

        user.open()
        page = user.new_participant()
        user.until(lambda: page.electrodes.pickers)
        form, pickers = page.form, page.electrodes.pickers
        assert [picker.currentText() for picker in pickers[:4]] == ["O1", "O2", "Oz", "Not scored"]
        assert form.stream.currentText().startswith(amplifier.name)
        assert (form.mains.currentText(), form.language.currentText()) == ("60 Hz", "Polish")
        assert (form.protocol.currentText(), form.delay.text()) == ("tiny (this study)", "12.5")
        assert not page.electrodes.without.isVisible()
        assert Study(user.study).room().delay == 0.0125


def test_a_dead_stream_leaves_the_list_and_no_other_takes_its_place(user):
    user.open(user.study)
    page = user.new_participant()
    with user.amplifier() as other:
        with user.amplifier() as chosen:
            connect(user, page, chosen)
        user.until(lambda: page.form.stream.currentText() == f"Waiting for {chosen.name}")
        assert page.form.stream.findText(chosen.name, Qt.MatchFlag.MatchStartsWith) < 0
        assert page.form.stream.findText(other.name, Qt.MatchFlag.MatchStartsWith) > 0
        assert page.electrodes.traces.curves == []
        assert user.press_start(page) == "Choose the EEG stream first."
        user.check_page()


def test_refusals_show_on_the_form_and_start_nothing(user):
    simulated(brief_protocol(user.folder), user.study, "p1")
    user.open(user.study)
    page = user.new_participant()
    form = page.form
    assert form.subject.text() == "p2"
    user.simulate(page)
    user.choose(form.light, "Screen")
    for field, text, message in [
        (form.refresh_rate, "5", "refresh_rate"),
        (form.details.age, "200", "Age: give it in years"),
        (form.delay, "30 ms", 'Delay: "30 ms" is not a number'),
        (form.subject, "P1", "The next free ID is p2"),
        (form.subject, "../x", "cannot be a subject ID"),
    ]:
        user.type(field, text)
        assert message in user.press_start(page)
        user.check_page()
    assert Remote.under_way() == []
    assert Study(user.study).subjects(everyone=True) == ["p1"]


def test_a_resume_shows_the_light_that_the_run_began_with_and_keeps_it(user):
    stopped_at(2, brief_protocol(user.folder), user.study, port="COM7", delay=0.02)
    journal = EventLog.newest(Study(user.study), "01").journal.folder / "events.jsonl"
    lit = journal.read_bytes().replace(b'"stimulator": "none"', b'"stimulator": "led"')
    journal.write_bytes(lit)
    user.open(user.study)
    user.click(user.state("unfinished").next_step)
    page = user.window.start_page
    form = page.form
    shown = (form.light.currentText(), form.port.currentText(), form.delay.text())
    assert shown == ("LEDs on an Arduino", "COM7", "20")
    assert not form.light.isEnabled()
    options = page.options()
    assert (options.resume, options.stimulator, options.port, options.delay) == (True, *[None] * 3)
    user.check_page()
    form.change.click()
    user.choose(form.light, "Screen")
    assert page.options().stimulator == "screen"


@pytest.mark.slow
def test_the_set_up_is_checked_with_the_sites_that_were_picked(user):
    user.write_protocol(channels={"use": ["Oz"]})
    user.open(user.study)
    with user.amplifier(("A1", "A2")) as amplifier:
        page = user.new_participant()
        user.choose(page.form.protocol, "tiny")
        user.choose(page.form.light, "None")
        user.choose(page.form.stream, amplifier.name)
        user.choose(user.until(lambda: page.electrodes.pickers)[1], "Oz")
        user.click(page.check)
        assert not page.start.isEnabled()
        assert user.work_done() == ""
    findings = user.texts(user.dialog())
    assert amplifier.name in findings
    assert "GB free" in findings
    assert "No channel" not in findings
    user.check_page()
