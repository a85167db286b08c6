"""The operator's commands and the participant's answers."""

import numpy as np
import pytest

from ssvep_app.experiment.hardware import Hardware
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.recordings.study import Study
from tests.acquisition.amplifier import wait_until
from tests.experiment.runs import (
    at_flickers,
    brief_protocol,
    journal_events,
    operating,
    same_live_and_stored,
    simulated,
    stored_trials,
)

ENDLESS = {"trial": {"flicker": 120}, "stimulus": {"max_flicker": 120}}
"""Trials that only a command ends, so that no test races the clock."""


def test_pause_repeat_skip_and_stop_each_end_the_flicker_and_are_recorded(tmp_path):
    protocol, study = brief_protocol(tmp_path, **ENDLESS), tmp_path / "study"
    with operating(protocol, study, simulate=True, speed=4) as operator:
        operator.until_events("shown", 2)
        operator.send("pause")
        operator.until_status(phase="paused")
        assert len(journal_events(study, "shown")) == 2
        for count, command in enumerate(["continue", "repeat", "skip"], start=3):
            operator.send(command)
            operator.until_events("shown", count)
        operator.send("stop")
        result = operator.result()
    assert not result.finished
    assert result.message == "The operator stopped the run. It can go on with --resume."
    assert operator.status().phase == "stopped"
    assert operator.status().message == "The operator stopped the run. It can be resumed."
    assert [each["place"] for each in journal_events(study, "shown")] == [0, 1, 1, 1, 2]
    judged = journal_events(study, "judged")[1:]
    assert [each["fault"] for each in judged] == [
        "the run was paused",
        "the operator asked for it again",
        "the operator skipped it",
        "the run ended in it",
    ]
    assert all(each["duration"] < 120 for each in judged)

    assert simulated(protocol, study, resume=True).finished
    assert [each["place"] for each in journal_events(study, "shown")[5:]] == [0, 2]


def commanding(study, *commands):
    """Give a rest during which the operator sends the next command, and waits for it to arrive."""
    usual, remote, left = Hardware.dark, Remote(study, "01"), list(commands)

    def dark(self, seconds, keep_going, message=""):
        if seconds == pytest.approx(9) and left and (command := left.pop(0)):
            remote.send(command)
            wait_until(lambda: not keep_going())
        usual(self, seconds, keep_going, message)

    return dark


def test_skip_and_repeat_in_a_rest_leave_the_trial_out_and_the_rest_keeps_its_length(
    tmp_path, monkeypatch
):
    selection = {"frequencies": [12, 15, 20]}
    protocol, study = (
        brief_protocol(tmp_path, trial={"rest": 10}, selection=selection),
        tmp_path / "s",
    )
    monkeypatch.setattr(Hardware, "dark", commanding(study, "repeat", None, None, "skip"))
    result = simulated(protocol, study)
    trials = stored_trials(study)[1:]
    assert [each.details["trial"] for each in trials] == [1, 1, 2, 3]
    assert [each.fault for each in trials] == [
        "the operator asked for it again",
        None,
        "the operator skipped it",
        None,
    ]
    assert np.diff([each.onset for each in trials]) == pytest.approx(10.6)
    assert trials[2].frequency not in [each.frequency for each in result.ranking]
    assert same_live_and_stored(result)
    said = Remote(study, "01").status().acknowledgement.text
    assert said == f"Trial 2 ({trials[2].frequency:g} Hz) of session 1 is skipped."


def test_skip_in_a_break_ends_the_break_and_costs_no_trial(tmp_path, monkeypatch):
    protocol, study = brief_protocol(tmp_path, sessions=2, break_seconds=9), tmp_path / "study"
    monkeypatch.setattr(Hardware, "dark", commanding(study, "skip"))
    assert simulated(protocol, study).left_out == 0
    assert stored_trials(study, 2)[0].onset == pytest.approx(2, abs=0.1)


def test_the_operator_leaves_a_channel_out_takes_it_back_and_adds_a_note(tmp_path):
    protocol, study = brief_protocol(tmp_path, sessions=3), tmp_path / "study"
    remote, said = Remote(study, "01"), []

    def doing(*steps):
        def act():
            for action, argument in steps:
                count = getattr(remote.status().acknowledgement, "id", 0)
                action(argument)
                wait_until(lambda n=count: getattr(remote.status().acknowledgement, "id", 0) > n)
                said.append(remote.status().acknowledgement.text)

        return act

    first = doing((remote.leave_out, "oz"), (remote.leave_out, "O1"), (remote.leave_out, "Cz"))
    last = doing((remote.take_back, "Oz"), (remote.note, "Oz re-gelled, \t=fine"))
    with at_flickers({2: first, 6: last}):
        result = simulated(protocol, study, channels=["O1", "Oz"])
    sessions = Study(study).load_sessions("01")
    assert [each.channels for each in sessions] == [("O1",), ("O1",), ("O1", "Oz")]
    assert sessions[0].info.bad_reasons == {"Oz": "the operator left it out"}
    assert "last channel" in said[1] and 'No channel "Cz"' in said[2]
    assert same_live_and_stored(result)
    (visit,) = Study(study).visits("01")
    assert [each.text for each in visit.record.notes] == ["Oz re-gelled, \t=fine"]


@pytest.mark.parametrize(
    ("typed", "status", "message"),
    [("y\nperhaps\nYes\nn\n", 3, "migraine"), ("y\ny\n", 1, "Nobody can answer the screening")],
)
def test_no_window_opens_for_a_screening_that_the_terminal_did_not_confirm(
    typed, status, message, ssvep, tmp_path
):
    options = ["--study", tmp_path / "study", "--subject", "01", "--simulate"]
    done = ssvep.run("run", "short", *options, input=typed)
    assert done.returncode == status
    assert message in (done.stdout if status == 3 else done.stderr)
    assert journal_events(tmp_path / "study", "started") == []
