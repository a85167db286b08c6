"""Runs that are killed, crash, fill the disk or drop frames."""

import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pylsl
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.event_log import EventLog
from ssvep_app.experiment.recording.run import salvage_run
from ssvep_app.recordings.study import Study
from ssvep_app.stimulus.unlit import UnlitStimulator
from tests.acquisition.amplifier import Amplifier, wait_until
from tests.experiment.runs import (
    HALF_A_STEP,
    bids_errors,
    brief_protocol,
    errors_against,
    files_of,
    journal_events,
    operating,
    same_live_and_stored,
    simulated,
    stored_trials,
)


def command(protocol, study, *options):
    arguments = ["run", protocol, "--study", study, "--subject=01", "--stimulator=none", *options]
    return [sys.executable, "-m", "ssvep_app", *map(str, arguments)]


@pytest.mark.slow
@pytest.mark.timeout(1500)
def test_a_run_that_is_killed_20_times_ends_whole_with_the_samples_that_were_sent(tmp_path):
    frequencies = [8.0, 12.0, 15.0, 17.0, 20.0]
    selection = {"frequencies": frequencies, "keep_best": 3}
    protocol, study = brief_protocol(tmp_path, sessions=3, selection=selection), tmp_path / "study"
    (tmp_path / "answers").write_text("y\n" * 20)
    random = np.random.default_rng(20)

    def launch():
        begun = journal_events(study, "shown")
        options = [f"--stream={amplifier.name}", "--resume" if begun else "--seed=1"]
        with (tmp_path / "answers").open() as answers, (tmp_path / "log").open("a") as log:
            return subprocess.Popen(
                command(protocol, study, *options), stdin=answers, stdout=log, stderr=log
            )

    with Amplifier(offset=70_000.0) as amplifier:
        for _ in range(20):
            # Counting events keeps a kill at its place in the protocol on a machine of any speed.
            known, events, pause = (
                len(journal_events(study)),
                random.integers(1, 11),
                random.uniform(0, 0.6),
            )
            with launch() as process:
                try:
                    while len(new := journal_events(study)[known:]) < events:
                        assert process.poll() is None, (tmp_path / "log").read_text()
                        if any(each["event"] == "session ended" for each in new):
                            pause /= 20  # while the session is being stored
                            break
                        time.sleep(0.01)
                    time.sleep(pause)
                    killed_at = pylsl.local_clock()
                finally:
                    process.kill()
            if any(each["event"] == "shown" for each in new):
                log = EventLog.load(Study(study), "01")
                newest = [log.journal.read(each, 3).stamps for each in sorted(log.segments)[-2:]]
                assert killed_at - np.concatenate(newest)[-1] < 1.0
        with launch() as process:
            assert process.wait() == 0, (tmp_path / "log").read_text()

    sessions = Study(study).load_sessions("01")
    simulated(protocol, tmp_path / "unbroken")
    unbroken = Study(tmp_path / "unbroken").load_sessions("01")
    assert [session.number for session in sessions] == [1, 2, 3]
    for session, twin in zip(sessions, unbroken, strict=True):
        order = [each.frequency for each in session.stimuli]
        assert order == [each.frequency for each in twin.stimuli]
        assert sorted(order) == frequencies
        assert not session.info.unfinished
        for run in Study(study).load_runs("01", session.number):
            valid = [trial for trial in run.trials if not trial.fault]
            assert not valid or valid[0].frequency is None
    assert max(errors_against(amplifier, study)) <= HALF_A_STEP
    assert any(session.left_out for session in sessions)
    assert len(list(study.glob("sub-01/*/eeg/*_run-*_eeg.edf"))) > 10
    assert bids_errors(study) == []


@pytest.mark.slow
def test_a_full_disk_stops_the_run_and_what_came_before_can_be_used_and_resumed(tmp_path):
    resource = pytest.importorskip("resource")
    study = tmp_path / "study"
    done = subprocess.run(
        command("short", study, "--simulate", "--speed=20", "--seed=1"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (330_001, 330_001)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 1
    assert "Cannot write the journal" in done.stderr
    assert "--resume" in done.stderr
    assert "Traceback" not in done.stderr
    (session,) = Study(study).load_sessions("01")
    assert (session.info.unfinished, len(session.stimuli)) == (True, 2)
    assert Study(study).run_headers("01", 1)[0].samples == 330_001 // 48

    result = simulated("short", study, resume=True)
    resumed = Study(study).load_session("01", 1)
    assert (result.finished, result.trials, len(resumed.baselines)) == (True, 12, 2)
    assert (resumed.stimuli[0].data == session.stimuli[0].data).all()
    assert same_live_and_stored(result)


@pytest.mark.slow
def test_a_killed_run_is_salvaged_with_no_stream_and_can_still_be_resumed(tmp_path):
    study = tmp_path / "study"
    options = ["--simulate", "--speed=5", "--seed=1"]
    with subprocess.Popen(command("short", study, *options), stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: len(journal_events(study, "judged")) >= 3)
        finally:
            process.kill()
    before = files_of(study)
    with pytest.raises(SsvepError, match=r"unfinished run.*--resume.*--salvage"):
        simulated("short", study)
    with (
        Amplifier() as amplifier,
        operating("short", study, stream=amplifier.name, resume=True) as operator,
        pytest.raises(SsvepError, match=r"began with a simulated participant.*now has a real"),
    ):
        operator.result()
    assert files_of(study) == before

    salvaged = salvage_run(study, "01")
    assert not salvaged.finished
    assert len(Study(study).load_session("01", 1).stimuli) == salvaged.trials >= 2
    assert simulated("short", study, resume=True).trials == 12


def test_a_crash_closes_the_light_and_stores_what_was_recorded(tmp_path, monkeypatch):
    usual, calls = UnlitStimulator._flicker, []

    def flicker(self, *arguments):
        calls.append("flicker")
        if len(calls) == 2:
            raise ZeroDivisionError
        return usual(self, *arguments)

    monkeypatch.setattr(UnlitStimulator, "_flicker", flicker)
    monkeypatch.setattr(UnlitStimulator, "close", lambda self: calls.append("close"))
    with pytest.raises(ZeroDivisionError):
        simulated("short", tmp_path / "study")
    assert calls == ["flicker", "flicker", "close"]
    assert len(Study(tmp_path / "study").load_session("01", 1).stimuli) == 1


def test_dropped_frames_get_a_trial_repeated_twice_at_most_and_frame_times_are_kept(
    tmp_path, monkeypatch
):
    usual, drops = UnlitStimulator._flicker, iter([4, 9, 4, 4, 3])

    def flicker(self, *arguments):
        shown = usual(self, *arguments)
        times = tuple(shown.onset + each for each in (0, 0.016, 0.05))
        return replace(shown, frame_times=times, dropped_frames=next(drops))

    monkeypatch.setattr(UnlitStimulator, "_flicker", flicker)
    result = simulated(brief_protocol(tmp_path), tmp_path / "study")
    trials = stored_trials(tmp_path / "study")[1:]
    assert [each.details["trial"] for each in trials] == [1, 1, 1, 2, 2]
    assert [each.fault for each in trials] == [
        *(f"{n} frames were dropped" for n in (4, 9, 4, 4)),
        None,
    ]
    assert (trials[-1].details["frames"], trials[-1].details["longest_frame"]) == (3, 0.034)
    assert journal_events(tmp_path / "study", "judged")[-1]["frame_times"] == [0, 0.016, 0.05]
    assert [each.frequency for each in result.ranking] == [trials[-1].frequency]
    assert any("is left out: 4 frames" in warning for warning in result.warnings)


@pytest.mark.parametrize(("sfreq", "count", "clock"), [(125, 2, -85_779.0), (2000, 64, 0.0)])
@pytest.mark.slow
def test_slow_and_large_amplifiers_and_a_clock_of_their_own(sfreq, count, clock, tmp_path):
    labels, study = [f"E{number}" for number in range(count)], tmp_path / "study"
    with (
        Amplifier(labels, sfreq, clock=clock) as amplifier,
        operating(brief_protocol(tmp_path), study, stream=amplifier.name) as operator,
    ):
        operator.reply("screening")
        result = operator.result()
    session = Study(study).load_session("01", 1)
    assert (session.sfreq, len(session.channels), session.info.simulated) == (sfreq, count, False)
    assert max(errors_against(amplifier, study)) <= HALF_A_STEP
    assert any("timed by their arrival" in each for each in result.warnings) == bool(clock)
    assert same_live_and_stored(result)
