"""`replay` and `monitor`, together over LSL."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ssvep_app.acquisition.marked_trials import MarkedTrials
from ssvep_app.acquisition.markers import Event
from ssvep_app.acquisition.replay import replay
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.monitor import monitor
from ssvep_app.experiment.trial.live_scoring import LiveScorer
from ssvep_app.recordings.edf_writer import write_edf
from ssvep_app.recordings.event_map import EventMap, load_event_map
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Gap, Marker, Recording
from ssvep_app.recordings.session import Fragment, cut_fragment
from tests.acquisition.amplifier import unique_name
from tests.experiment.runs import simulated


def monitored(path, sent=None, **options):
    name = unique_name()
    with ThreadPoolExecutor(1) as pool:
        playing = pool.submit(replay, path, stream=name, **{"speed": 100, **(sent or {})})
        result = monitor(name, timeout=120, **options)
        playing.result()
    return result


def scores_from_file(path):
    recording = read_recording(path)
    scorer = LiveScorer(recording.sfreq, recording.channels, 50.0)
    for index, trial in enumerate(load_event_map("exoskeleton").trials(recording)):
        data = cut_fragment(recording.data, recording.sfreq, trial.onset, trial.duration)
        scorer.add(Fragment(data, trial, 1, index))
    return [(e.frequency, e.coefficient, e.channel, e.harmonic) for e in scorer.scores()]


@pytest.fixture
def person(real_data):
    return sorted((real_data / "exoskeleton" / "subject03").glob("*_raw.fif"))[0]


@pytest.mark.slow
def test_a_real_recording_scores_the_same_live_as_from_its_file(person, ssvep):
    name = unique_name()
    options = ["--stream", name, "--events", "exoskeleton", "--speed", "100", "--json"]
    command = [sys.executable, "-m", "ssvep_app", "replay", person, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert b"Waiting for a listener" in process.stderr.readline()
            live = ssvep.json("monitor", "--stream", name)
            sent = json.loads(process.communicate(timeout=120)[0])
        finally:
            process.kill()
    assert (sent["markers"], live["baselines"], live["left_out"]) == (32, 8, 0)
    assert [tuple(each.values()) for each in live["trials"]] == scores_from_file(person)
    # A separate implementation of the method gives these for this session.
    ranking = [(e["frequency"], round(e["coefficient"], 1), e["channel"]) for e in live["ranking"]]
    assert ranking == [(17, 80.3, "POz"), (21, 74.2, "POz"), (13, 55.6, "PO4")]


def test_the_files_own_markers_give_the_same_through_an_event_map(person):
    live = monitored(person, events="exoskeleton")
    assert [tuple(dict(each).values()) for each in live.trials] == scores_from_file(person)


def test_a_stored_session_needs_no_event_map(tmp_path):
    from ssvep_app.personalization.profile import rank_sessions
    from ssvep_app.recordings.study import Study

    simulated("short", tmp_path)
    live = monitored(next(tmp_path.glob("sub-01/ses-2/eeg/*_eeg.?df")))
    stored = rank_sessions([Study(tmp_path).load_session("01", 2)]).ranking
    assert live.simulated
    assert [e.coefficient for e in live.ranking] == [e.coefficient for e in stored]


@pytest.fixture
def marked(tmp_path):
    times = np.arange(3000) / 250
    data = np.random.default_rng(0).normal(0, 10, (3, len(times)))
    data[0] += 10 * np.sin(2 * np.pi * 17 * times) * (times > 4)
    data[2] = 5.0
    markers = (Marker(0.5, "rest"), Marker(4.5, "go"), Marker(8.5, "go"))
    recording = Recording(data, 250, ("Oz", "O1", "O2"), ("eeg",) * 3, markers, (Gap(2500, 0.2),))
    write_edf(tmp_path / "marked.edf", recording)
    (tmp_path / "map.toml").write_text('duration = 3\n[events]\nrest = "baseline"\ngo = 17')
    return tmp_path / "marked.edf"


def test_a_gap_and_a_dead_channel_are_left_out(marked):
    live = monitored(marked, events=marked.with_name("map.toml"))
    assert [(e.frequency, e.coefficient, e.channel) for e in live.trials] == [(17, 100, "Oz")]
    assert live.left_out == 1
    assert any("200 ms of samples are missing" in warning for warning in live.warnings)
    assert any("O2 is dead" in warning for warning in live.warnings)


def test_markers_that_mean_nothing_are_listed_with_their_counts(marked):
    with pytest.raises(SsvepError, match=r'"go" × 2.*--events'):
        monitored(marked)


def test_a_label_may_come_before_its_start_marker_and_an_offset_applies():
    cues = MarkedTrials(
        EventMap(duration=5, offset=0.5, start="32779", events={"33025": 13, "33024": "baseline"})
    )
    for moment, text in enumerate(["32779", "33025", "786", "32779", "32779", "33024", "32779"]):
        cues.add(1000.0 + moment, text, on_our_clock=False)
    assert [(e.onset, e.frequency) for e in cues.waiting] == [(1003.5, 13), (1006.5, None)]


def test_a_runs_discard_marker_withdraws_its_last_trial():
    cues = MarkedTrials(None)
    flicker = Event(kind="flicker", frequency=9, duration=6)
    for event in [Event(kind="session", session=2), flicker, Event(kind="discard"), flicker]:
        cues.add(1.0, event.text, on_our_clock=False)
    assert [(e.session, e.id in cues.withdrawn) for e in cues.waiting] == [(2, True), (2, False)]
