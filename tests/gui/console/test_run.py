"""The page of a run, against real runs in processes of their own."""

from datetime import datetime

import numpy as np
import psutil
import pytest
from PyQt6.QtCore import Qt

from ssvep_app.experiment.operator.remote import Remote, Traces
from ssvep_app.experiment.operator.status import Alert, ChannelState, FrequencyScore, Status
from ssvep_app.gui.console import style
from ssvep_app.gui.console.plots import RankingCard, TraceCard
from ssvep_app.gui.console.run_controls import RunControls
from ssvep_app.recordings.study import Study
from ssvep_app.training.train import train
from tests.experiment.runs import brief_protocol, simulated


def alerts(controls):
    labels = (controls.alerts.itemAt(at).widget() for at in range(controls.alerts.count()))
    return [label.text() for label in labels]


@pytest.mark.slow
def test_a_run_is_steered_outlives_the_window_is_killed_salvaged_and_resumed(user, qtbot):
    selection = {"frequencies": list(range(7, 19)), "refine": 0, "keep_best": 2, "keep_worst": 0}
    trial = {"cue": 0.2, "dark": 0, "flicker": 2.1, "rest": 3}
    protocol = user.write_protocol(selection=selection, trial=trial)
    user.open(user.study)
    page = user.new_participant()
    user.simulate(page, "tiny", speed=4)
    user.start(page)
    view = user.see(lambda status: status.ranking and status.channels)
    user.click(view.controls.pause)
    user.see(lambda status: status.phase == "paused")
    user.until(lambda: view.traces.curves and view.traces.verdicts[5].toPlainText())
    status = view.status
    assert (view.phase.text(), view.controls.pause.text()) == ("Paused", "Continue")
    assert view.simulated.isVisible()
    assert view.snr.curve.getOriginalDataset()[1].tolist() == list(status.last_trial.snr)
    assert view.ranking.bars.opts["x"] == [score.frequency for score in status.ranking]

    def pick_in_menu(text):
        view.controls.channel_menu.aboutToShow.emit()
        [action] = [a for a in view.controls.channel_menu.actions() if a.text().startswith(text)]
        action.trigger()

    pick_in_menu("Leave out Oz")
    user.until(lambda: view.traces.verdicts[2].toPlainText().startswith("left out"))
    user.check_page()
    pick_in_menu("Take back Oz")
    user.until(lambda: view.traces.verdicts[2].toPlainText().startswith("good"))
    user.type(view.controls.note, "the door slammed")
    qtbot.keyClick(view.controls.note, Qt.Key.Key_Return)

    user.open()
    view = user.see(lambda now: now.phase == "paused" and now.trial == status.trial)
    user.click(view.controls.pause)
    for button, word in ((view.controls.skip, "skip"), (view.controls.repeat, "again")):
        user.see(lambda now, trial=view.status.trial: now.trial > trial)
        user.click(button)
        user.until(lambda word=word: word in view.controls.reply.text().lower())
    user.see(lambda now, trial=view.status.trial: now.trial > trial + 1)
    [run] = [each for each in psutil.Process().children() if "--console" in each.cmdline()]
    run.kill()
    user.see_end("failed")
    user.state("unfinished")
    user.check_page()

    user.step("salvage")
    assert "is stored" in user.work_done()
    user.until(lambda: user.panel.status.sessions == (1,))
    assert not user.panel.steps["salvage"].isVisible()
    (user.folder / protocol).unlink()  # the journal holds it
    user.click(user.panel.next_step)
    page = user.window.start_page
    user.simulate(page)
    user.start(page)
    user.see_end()
    study = Study(user.study)
    trials = [t for run in study.load_runs("01", 1) for t in run.trials if t.frequency]
    faults = " ".join(trial.fault or "" for trial in trials)
    assert "skipped" in faults
    assert "again" in faults
    assert len({trial.frequency for trial in trials if not trial.fault}) == 11
    assert study.sessions("01") == [1, 2]
    assert "the door slammed" in user.panel.visits.notes.text()


@pytest.mark.slow
def test_the_screening_lets_a_run_start_and_a_bad_answer_in_the_break_stops_it(user):
    user.write_protocol()
    user.open(user.study)
    page = user.new_participant()
    user.simulate(page, "tiny", speed=30)
    user.choose(page.form.light, "Screen")
    user.start(page)
    card = user.see(lambda status: status.question).question
    for button in card.yes.values():
        assert not card.submit.isEnabled()
        user.click(button)
    user.check_page()
    user.click(card.submit)
    view = user.see(lambda status: status.question and status.question.kind == "wellbeing")
    assert any("unverified" in text for text in alerts(view.controls))
    user.click(view.question.no["well"])
    user.click(view.question.submit)
    user.see_end("stopped")
    assert "did not confirm" in view.message.text()
    assert not user.state("stopped for safety").next_step.isVisible()
    assert Study(user.study).sessions("01") == [1]
    user.check_page()


@pytest.mark.slow
def test_free_use_shows_each_selection_under_the_users_own_label(user):
    trial = {"flicker": 3.0}
    protocol = brief_protocol(
        user.folder, sessions=3, repeats=2, baseline=6, trial=trial, filter={"window": 1.0}
    )
    simulated(protocol, user.study, seed=3)
    train(user.study, "01", "auto", repeats=1)
    user.open(user.study)
    user.state("trained")
    page = user.step("free")
    for field, text in zip(page.form.label_fields, ("<b>yes, & more", ""), strict=True):
        user.type(field, text)
    user.simulate(page, speed=10)
    user.check_page()
    user.start(page)
    view = user.see(lambda status: status.control and status.control.decisions)
    assert [light.label for light in view.status.control.lights] == ["<b>yes, & more", "20 Hz"]
    last = view.status.control.decisions[-1]
    expected = {12: "<b>yes, & more (12 Hz)", 20: "20 Hz"}[last.decoded]
    assert view.score.figure.text() == view.decisions.table.item(0, 2).text() == expected
    user.check_page()
    user.click(view.controls.stop)
    user.until(lambda: view.over)


def test_an_alert_has_its_time_and_goes_when_it_is_over(user):
    controls = RunControls(Remote(user.study, "01"), leave=print)
    lost = Alert(time=datetime(2026, 3, 1, 9, 30, 5).astimezone(), text="The stream is lost.")
    controls.show_status(Status(timed_alerts=(lost,)))
    assert alerts(controls) == ["09:30:05  The stream is lost."]
    controls.show_status(Status(timed_alerts=(lost.model_copy(update={"over": True}),)))
    assert [text[:9] for text in alerts(controls)] == ["No alerts"]


def test_a_dead_channel_is_named_among_sixty_four(user):
    names = tuple(f"E{number}" for number in range(64))
    states = [ChannelState(name=name, status="good", amplitude=9, hum=1) for name in names]
    states[3] = ChannelState(
        name="E3", status="flat", amplitude=0, hum=0, reason="it is still", left_out=True
    )
    traces = TraceCard()
    traces.show_traces(Traces(np.zeros((64, 500)), 250, names, 50), states)
    shown = [verdict.toPlainText()[:15] for verdict in traces.verdicts if verdict.isVisible()]
    assert shown == ["left out · flat"]
    assert traces.summary.text() == "63 of 64 channels good, 1 left out; E3: it is still"


def test_only_the_result_marks_frequencies_as_chosen_even_if_another_scores_higher(user):
    scores = [FrequencyScore(frequency=f, coefficient=f, channel="Oz", harmonic=1) for f in (9, 8)]
    ranking = RankingCard()
    ranking.show_ranking(scores)
    assert style.GREEN not in ranking.bars.opts["brushes"]
    ranking.show_ranking(scores, chosen=[8])
    assert [brush == style.GREEN for brush in ranking.bars.opts["brushes"]] == [False, True]
