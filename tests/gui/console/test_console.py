"""The console, clicked under Xvfb, against real runs in processes of their own."""

import sys
import tempfile
import uuid

import numpy as np
import psutil
import pytest
from PyQt6.QtCore import QSettings, Qt
from PyQt6.QtWidgets import QLabel

from ssvep_app.acquisition.outlets import EegOutlet, describe_eeg
from ssvep_app.experiment.operator.remote import Remote, Traces
from ssvep_app.experiment.operator.status import ChannelState, FrequencyScore
from ssvep_app.gui.console.plots import RankingCard, TraceCard
from ssvep_app.gui.console.window import ConsoleWindow
from ssvep_app.recordings.study import Study

PATIENCE = 120_000
PROTOCOL = """
sessions = 2
baseline = 2.6
break_seconds = 1
trial = {{ cue = 0.2, dark = 0, flicker = 2.1, rest = {rest} }}
selection = {{ frequencies = {frequencies}, refine = 0, keep_best = 2, keep_worst = 0 }}
tolerance = {{ dropped_frames = 100000 }}
stimulus = {{ fullscreen = false }}
"""


class Operator:
    def __init__(self, qtbot, folder):
        self.qtbot, self.folder, self.study = qtbot, folder, folder / "my study"

    def open(self):
        memory = QSettings(str(self.folder / "memory.ini"), QSettings.Format.IniFormat)
        self.window = ConsoleWindow(memory=memory)
        self.qtbot.addWidget(self.window)
        self.window.show()
        return self.window.form

    def fill_in(self, frequencies=(9, 12), rest=1):
        form, protocol = self.open(), self.folder / "tiny.toml"
        protocol.write_text(PROTOCOL.format(frequencies=list(frequencies), rest=rest))
        form.study.setText(f'"{self.study}"')
        self.qtbot.keyClicks(form.subject, "P7")
        form.protocol.setCurrentText(str(protocol))
        return form

    def click(self, button):
        self.until(lambda: button.isEnabled() and button.isVisible())
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def see(self, condition):
        """Wait for something in the run's status."""
        view = self.window.dashboard
        self.until(lambda: condition(view.status) or view.status.ended)
        assert condition(view.status), view.status.message
        return view


@pytest.fixture
def operator(display, qtbot, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))  # no run but ours is in sight
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before = set(psutil.Process().children())
    yield Operator(qtbot, tmp_path)
    for child in set(psutil.Process().children()) - before:
        child.kill()


def test_a_run_is_steered_outlives_the_console_and_is_resumed(operator, qtbot):
    form = operator.fill_in(frequencies=range(7, 27), rest=3)
    form.simulate.setChecked(True)
    form.speed.setValue(4)
    operator.click(form.start)
    view = operator.see(lambda status: len(status.ranking) >= 2 and status.channels)
    operator.click(view.pause)
    operator.see(lambda status: status.phase == "paused")
    operator.until(lambda: view.traces.curves and view.traces.verdicts[5].toPlainText())
    status = view.status
    assert (view.phase.text(), view.pause.text()) == ("Paused", "Continue")
    assert view.simulated.isVisible()
    assert view.time_left.text().endswith(" left")
    assert len(view.traces.curves) == 6
    assert view.traces.verdicts[0].toPlainText().startswith("good")
    assert view.snr.curve.getOriginalDataset()[1].tolist() == list(status.last_trial.snr)
    assert view.snr.threshold.value() == status.last_trial.threshold
    assert view.ranking.bars.opts["x"] == [score.frequency for score in status.ranking]
    assert view.size().width() <= 1366
    assert view.size().height() <= 700

    operator.window.close()
    operator.open()
    view = operator.see(lambda now: now.phase == "paused" and now.trial == status.trial)
    operator.click(view.pause)
    for button in (view.skip, view.repeat):
        operator.see(lambda now, trial=view.status.trial: now.trial > trial)
        operator.click(button)
    operator.see(lambda now, trial=view.status.trial: now.trial > trial + 1)
    operator.window.activateWindow()
    operator.until(operator.window.isActiveWindow)
    qtbot.keyClick(view, Qt.Key.Key_Escape)
    operator.see(lambda status: status.phase == "stopped")
    operator.until(lambda: not view.remote.running)

    operator.click(view.back)
    form = operator.window.form
    form.protocol.setCurrentText(str(operator.folder / "tiny.toml"))
    form.simulate.setChecked(True)
    form.speed.setValue(100)
    operator.click(form.resume)
    operator.see(lambda status: status.phase == "finished")
    study = Study(operator.study)
    trials = [t for run in study.load_runs("P7", 1) for t in run.trials if t.frequency]
    faults = " ".join(trial.fault or "" for trial in trials)
    assert "skipped" in faults
    assert "again" in faults
    assert len({trial.frequency for trial in trials if not trial.fault}) == 19
    assert study.sessions("P7") == [1, 2]


def test_the_screening_lets_a_run_start_and_a_bad_answer_in_the_break_stops_it(operator):
    form = operator.fill_in()
    form.simulate.setChecked(True)
    form.light.setCurrentText("Screen")
    form.speed.setValue(20)
    operator.click(form.start)
    card = operator.see(lambda status: status.question).question
    assert card.question.kind == "screening"
    for button in card.yes.values():
        assert not card.submit.isEnabled()
        operator.click(button)
    operator.click(card.submit)
    view = operator.see(lambda status: status.question and status.question.kind == "wellbeing")
    assert "unverified" in view.alerts.toPlainText()
    operator.click(view.question.no["well"])
    operator.click(view.question.submit)
    operator.see(lambda status: status.phase == "stopped")
    assert "did not confirm" in view.message.text()
    assert Study(operator.study).sessions("P7") == [1]


def test_the_form_finds_a_stream_and_a_refused_run_says_why(operator):
    name = f"<b>amp</b> {uuid.uuid4().hex}"
    outlet = EegOutlet(name, 250, describe_eeg(["Cz"]))
    form = operator.fill_in()

    def listed():
        if form.search_button.isEnabled() and form.stream.findText(name) < 0:
            form.search_button.click()
        return form.stream.findText(name) >= 0

    operator.until(listed)
    form.stream.setCurrentText(name)
    form.channels.setText("Oz")
    operator.click(form.start)
    view = operator.see(lambda status: status.phase == "failed")
    outlet.close()
    assert "Oz" in view.message.text()
    assert name in view.message.text()
    assert {label.textFormat() for label in view.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    assert not operator.study.exists()
    again = operator.open()
    assert (again.stream.currentText(), again.subject.text()) == (name, "")


def test_mistakes_in_the_form_are_named_and_start_nothing(operator):
    form = operator.fill_in()
    for field, text, message in [
        (form.delay, "30 ms", "not a number"),
        (form.protocol.lineEdit(), "standrad", 'Did you mean "standard"'),
        (form.subject, "../x", "cannot be a subject ID"),
        (form.study, " ", "study's folder"),
    ]:
        field.setText(text)
        operator.click(form.start)
        assert message in form.error.text()
    assert Remote.under_way() == []


def test_the_set_up_is_checked_from_the_form(operator):
    form, checkup = operator.fill_in(), operator.window.checkup
    form.stream.setCurrentText(f"<i>{uuid.uuid4().hex}")
    form.light.setCurrentText("None")
    operator.click(checkup.button)
    assert not form.start.isEnabled()
    operator.until(form.start.isEnabled)
    findings = checkup.findings.toPlainText()
    assert f'Found no LSL stream called "{form.stream.currentText()}"' in findings
    assert "GB free" in findings


def test_a_dead_channel_is_named_among_sixty_four_and_a_doubtful_ranking_has_no_leader(operator):
    names = tuple(f"E{number}" for number in range(64))
    states = [ChannelState(name=name, status="good", amplitude=9, hum=1) for name in names]
    states[3] = ChannelState(
        name="E3", status="flat", amplitude=0, hum=0, reason="it is still", left_out=True
    )
    traces, ranking = TraceCard(), RankingCard()
    traces.show_traces(Traces(np.zeros((64, 500)), 250, names, 50), states)
    shown = [verdict.toPlainText()[:15] for verdict in traces.verdicts if verdict.isVisible()]
    assert shown == ["left out · flat"]
    assert traces.summary.text() == "63 of 64 channels good; E3: it is still"

    scores = [FrequencyScore(frequency=f, coefficient=f, channel="Oz", harmonic=1) for f in (9, 8)]
    ranking.show_ranking(scores, [])
    assert ranking.heading.text().endswith("9 Hz")
    ranking.show_ranking(scores, ["There is no reliable response."])
    assert ranking.heading.text() == "Ranking"
    assert "no reliable response" in ranking.warning.text()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_the_command_points_to_the_terminal(ssvep, monkeypatch):
    for name in ("DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert "ssvep run" in ssvep.error("console")
