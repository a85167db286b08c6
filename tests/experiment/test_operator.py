"""The operator's commands and the participant's answers."""

import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.recordings.study import Study
from tests.acquisition.amplifier import Amplifier, wait_until
from tests.experiment.runs import (
    brief_protocol,
    journal_events,
    operating,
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
    assert (operator.status().phase, operator.status().message) == ("stopped", result.message)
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


def test_repeat_in_a_rest_takes_the_trial_out_of_the_scores_and_skip_ends_the_rest(tmp_path):
    protocol, study = brief_protocol(tmp_path, trial={"rest": 600}), tmp_path / "study"
    with operating(protocol, study, simulate=True, speed=4) as operator:
        for count, commands in enumerate([["repeat", "skip"], ["skip"], ["skip"]], start=2):
            operator.until_events("judged", count + (count > 2))
            for command in commands:
                operator.send(command)
        result = operator.result()
    trials = stored_trials(study)[1:]
    assert [each.fault for each in trials] == ["the operator asked for it again", None, None]
    assert trials[0].frequency == trials[1].frequency
    stored = rank_sessions(Study(study).load_sessions("01"), rank_on="all").ranking
    assert [each.coefficient for each in result.ranking] == [each.coefficient for each in stored]


def test_a_console_sees_traces_quality_and_the_question_before_anything_is_recorded(tmp_path):
    study = tmp_path / "study"
    with (
        Amplifier(offset=70_000.0) as amplifier,
        operating(brief_protocol(tmp_path), study, stream=amplifier.name) as operator,
    ):
        operator.until_status(phase="question")
        (late,) = [each for each in Remote.under_way() if each.study == study.resolve()]
        traces = operator.until(late.traces)
        channels = operator.until(lambda: late.status().channels)
        assert journal_events(study) == []
        with pytest.raises(SsvepError, match="Another run"):
            simulated("short", study)
        assert late.status().question.kind == "screening"
    assert traces.channels == ("O1", "Oz", "O2")
    assert 5 < traces.data.std() < 20
    assert [each.status for each in channels] == ["good"] * 3
    assert not late.running
    assert not study.exists()


def test_a_bad_screening_is_recorded_and_nothing_is_shown(tmp_path):
    protocol, study = brief_protocol(tmp_path), tmp_path / "study"
    with Amplifier() as amplifier, operating(protocol, study, stream=amplifier.name) as operator:
        operator.reply("screening", no_seizures=False)
        result = operator.result()
    assert "did not confirm" in result.message
    assert "epilepsy" in result.message
    (event,) = journal_events(study)
    assert (event["kind"], event["answers"]["no_seizures"]) == ("screening", False)
    assert any("did not confirm" in warning for warning in simulated(protocol, study).warnings)


def test_a_bad_wellbeing_answer_stops_the_run_and_keeps_the_session_before(tmp_path):
    protocol, study = brief_protocol(tmp_path, sessions=2), tmp_path / "study"
    with Amplifier() as amplifier, operating(protocol, study, stream=amplifier.name) as operator:
        operator.reply("screening")
        operator.reply("wellbeing", well=False)
        result = operator.result()
    assert (result.finished, result.sessions) == (False, (1,))
    assert "--resume" not in result.message
    answered = journal_events(study, "answered")
    assert [all(each["answers"].values()) for each in answered] == [True, False]
    assert {each["session"] for each in journal_events(study, "shown")} == {1}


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


def test_a_console_hears_why_a_run_that_it_started_was_refused(tmp_path):
    console = Remote(tmp_path / "study", "01")
    console.start("standrad", ["--simulate", "--stimulator=none"])
    wait_until(lambda: console.status().ended)
    assert console.status().phase == "failed"
    assert console.status().message.startswith('There is no file "standrad"')
