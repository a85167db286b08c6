"""What goes wrong in a lab, on real streams in real time.

These runs mostly wait, so all that are selected run at once, each in a thread of its own.
"""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pylsl
import pytest

from ssvep_app.acquisition.markers import Event, MarkerOutlet
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.monitor import monitor
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.options import RunOptions
from ssvep_app.experiment.recording.run import run_protocol
from ssvep_app.recordings.study import Study
from tests.acquisition.amplifier import Amplifier, wait_until
from tests.experiment.runs import (
    HALF_A_STEP,
    brief_protocol,
    errors_against,
    journal_events,
    operating,
    same_live_and_stored,
    simulated,
    stored_trials,
)


@pytest.fixture(scope="module")
def outcomes(request, tmp_path_factory):
    items = [each for each in request.session.items if each.module is request.module]
    with ThreadPoolExecutor(len(items)) as pool:
        yield {
            each.name: pool.submit(each.obj.scenario, tmp_path_factory.mktemp("real-time"))
            for each in items
        }


def at_once(scenario):
    def test(outcomes):
        outcomes[scenario.__name__].result()

    test.scenario = scenario
    return test


@at_once
def test_a_lost_stream_darkens_and_pauses_the_run_until_it_is_back(tmp_path):
    protocol = brief_protocol(tmp_path, trial={"flicker": 4}, selection={"frequencies": [12]})
    study = tmp_path / "study"
    with Amplifier() as amplifier, operating(protocol, study, stream=amplifier.name) as operator:
        operator.reply("screening")
        operator.until_events("shown", 2)
        amplifier.unplug()
        assert "is lost" in operator.until_status(phase="no stream").alerts[-1]
        (lost,) = (each for each in operator.status().timed_alerts if "is lost" in each.text)
        assert not lost.over
        amplifier.plug_in()
        assert operator.result().finished
    assert lost.model_copy(update={"over": True}) in operator.status().timed_alerts
    before, after = Study(study).load_runs("01", 1)
    assert [each.fault for each in before.trials] == [None, "the stream was lost"]
    assert before.trials[1].duration < 4
    assert [(each.frequency, each.fault) for each in after.trials] == [(12, None)]
    assert max(errors_against(amplifier, study)) <= HALF_A_STEP


@at_once
def test_another_programs_inlet_gets_the_markers_of_a_resumed_run(tmp_path):
    protocol, study = (
        brief_protocol(tmp_path, selection={"frequencies": [12]}, baseline=3),
        tmp_path / "study",
    )
    heard = []

    def hear(inlet):
        heard.extend(json.loads(text)["kind"] for text in inlet.pull_sample(0.05)[0] or ())
        return heard

    with Amplifier() as amplifier:
        with operating(protocol, study, stream=amplifier.name) as operator:
            (found,) = pylsl.resolve_byprop("name", f"{amplifier.name}-markers", timeout=60)
            inlet = pylsl.StreamInlet(found)
            inlet.open_stream(60)
            operator.reply("screening")
            wait_until(lambda: "baseline" in hear(inlet))
        with operating(None, study, resume=True, stimulator=None) as operator:
            operator.reply("screening")
            wait_until(lambda: "flicker" in hear(inlet))
            assert operator.result().finished
        inlet.close_stream()


@at_once
def test_an_outlet_that_falls_silent_pauses_the_run_too_and_splits_the_file(tmp_path):
    changes = {"trial": {"flicker": 5}, "selection": {"frequencies": [12]}}
    protocol = brief_protocol(tmp_path, tolerance={"silence": 1.5}, **changes)
    study = tmp_path / "study"
    with Amplifier() as amplifier, operating(protocol, study, stream=amplifier.name) as operator:
        operator.reply("screening")
        operator.until_events("shown", 2)
        amplifier.mute = True
        operator.until_status(phase="no stream")
        amplifier.mute = False
        assert operator.result().trials == 1
    assert len(Study(study).load_runs("01", 1)) == 2
    assert max(errors_against(amplifier, study)) <= HALF_A_STEP


@at_once
def test_a_gap_gets_a_trial_repeated_and_a_dead_channel_is_left_out(tmp_path):
    protocol, study = brief_protocol(tmp_path, trial={"flicker": 3}), tmp_path / "study"
    with Amplifier() as amplifier, operating(protocol, study, stream=amplifier.name) as operator:
        operator.reply("screening")
        operator.until_events("shown", 2)
        amplifier.mute = True
        time.sleep(0.2)
        amplifier.mute = False
        operator.until_events("judged", 3)
        amplifier.gains[1] = 0
        result = operator.result()
    spoiled, again, _ = stored_trials(study)[1:]
    assert "samples are missing" in spoiled.fault
    assert (again.frequency, again.fault) == (spoiled.frequency, None)
    assert Study(study).load_session("01", 1).channels == ("O1", "O2")
    assert any(warning.startswith("Channel Oz is dead") for warning in result.warnings)
    assert same_live_and_stored(result)


@at_once
def test_an_amplifier_with_no_signal_fails_at_the_baseline_and_shows_no_flicker(tmp_path):
    protocol, study = brief_protocol(tmp_path, tolerance={"retries": 1}), tmp_path / "study"
    with Amplifier() as amplifier, operating(protocol, study, stream=amplifier.name) as operator:
        operator.until_status(phase="question")
        amplifier.gains[:] = np.nan
        operator.reply("screening")
        with pytest.raises(SsvepError, match="baseline of session 1 failed: no channel"):
            operator.result()
    assert [each["place"] for each in journal_events(study, "shown")] == [0, 0]
    assert operator.status().phase == "failed"


@at_once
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


@at_once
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


@at_once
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


@at_once
def test_a_console_hears_why_a_run_that_it_started_was_refused(tmp_path):
    console = Remote(tmp_path / "study", "01")
    console.start("short", RunOptions(resume=True, rename={"a=b": "Oz"}, seed=0).flags())
    wait_until(lambda: console.status().ended)
    assert console.status().phase == "failed"
    assert console.status().message.endswith("has no run to go on with. Start a new visit.")


@at_once
def test_monitor_waits_for_a_lost_stream_and_for_markers_that_restart(tmp_path):
    statuses = []

    def until(condition):
        wait_until(lambda: watching.done() or (statuses and condition(statuses[-1])))

    def trial(markers, frequency):
        assert markers.wait_for_listener(60)
        markers.send(Event(kind="flicker", frequency=frequency, duration=0.6), pylsl.local_clock())
        until(lambda status: frequency in [each.frequency for each in status.ranking])

    options = {"score": "robust", "protocol": brief_protocol(tmp_path), "timeout": 120}
    with Amplifier() as amplifier, ThreadPoolExecutor(1) as pool:
        with closing(MarkerOutlet(amplifier.name)) as markers:
            watching = pool.submit(monitor, amplifier.name, on_status=statuses.append, **options)
            until(lambda status: True)
            trial(markers, 12)
            amplifier.unplug()
        until(lambda status: status.timed_alerts)
        amplifier.plug_in()
        with closing(MarkerOutlet(amplifier.name)) as markers:
            until(lambda status: status.timed_alerts[-1].over)
            trial(markers, 20)
            markers.send(Event(kind="end"), pylsl.local_clock())
            assert [each.frequency for each in watching.result(120).trials] == [12, 20]


@at_once
def test_a_missing_stream_is_a_clear_error_that_makes_no_study(tmp_path):
    with pytest.raises(SsvepError, match='no LSL stream called "absent"'):
        run_protocol("standard", tmp_path / "study", "01", stream="absent")
    assert not (tmp_path / "study").exists()
