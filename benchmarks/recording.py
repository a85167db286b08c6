"""Storing 64 channels at 1000 Hz while six are scored, and the cost of scoring a trial live.

A long recording is fast-forwarded; an hour takes 1 GB of the temporary folder. A short visit then
runs in real time, through `run_protocol`, to the study's files.
"""

import argparse
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pylsl
from targets import report

from ssvep_app.acquisition.channels import ChannelSettings
from ssvep_app.acquisition.inlet import open_inlet
from ssvep_app.acquisition.journal import STEP, Journal
from ssvep_app.acquisition.network import use_loopback
from ssvep_app.acquisition.outlets import EegOutlet, describe_eeg
from ssvep_app.acquisition.recorder import Recorder
from ssvep_app.acquisition.sensors import find_sensors
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.operator.server import score_view
from ssvep_app.experiment.protocol import load_protocol
from ssvep_app.experiment.recording.run import run_protocol
from ssvep_app.experiment.trial.live_scoring import LiveScorer
from ssvep_app.personalization.settings import ScoreSettings
from ssvep_app.preprocessing.quality import assess_channels
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.session import Trial
from ssvep_app.simulation.sessions import rehearse_sessions

CHANNELS, RATE = 64, 1000
SCORED = ("O1", "O2", "Oz", "PO3", "POz", "PO4")
NAMES = (*SCORED, *(f"E{row}" for row in range(len(SCORED), CHANNELS - 1)), "Counter")
TRIAL_EVERY, SESSION = 16, 13  # seconds, and trials with the baseline, as in the standard protocol
VISIT = """
sessions = 1
baseline = 3.0
mains = 50
trial = { cue = 0, dark = 0, flicker = 3, rest = 1 }
selection = { frequencies = [8, 9, 11, 13, 15, 17, 19], refine = 0, keep_best = 2, keep_worst = 2 }
"""
LEAD = 5  # seconds of samples by which the amplifier may be ahead of the recorder
NOISE = np.random.default_rng(0).integers(-800, 800, (CHANNELS, 10_007)) * STEP


def scoring() -> None:
    rest = load_protocol("standard").trial.rest
    sessions = rehearse_sessions(0, list(range(7, 19)), 6)
    print("A trial of 6 channels: its score, the new ranking and the test for a response")
    for method in ("published", "robust"):
        first = sessions[0]
        engine = LiveScorer(first.sfreq, first.channels, 50.0, score=ScoreSettings(method=method))
        times = []
        for fragment in (each for session in sessions for each in session.fragments):
            started = time.process_time()
            engine.add(fragment)
            score_view(engine, None)
            times.append(time.process_time() - started)
        median, slowest = np.median(times), max(times)
        figure = f"median {1000 * median:.0f} ms, at most {1000 * slowest:.0f} ms"
        figure += f" = {slowest / rest:.2%} of a rest"
        report(method, figure, "under 1%", slowest / rest < 0.01)


def signal(places: np.ndarray) -> np.ndarray:
    """Give the samples with these numbers. The last channel counts them."""
    data = NOISE.take(places, axis=1, mode="wrap")
    data[-1] = places
    return data


def second(number: int) -> tuple[np.ndarray, np.ndarray]:
    """Give the samples of one second, and their stamps."""
    places = np.arange(number * RATE, (number + 1) * RATE)
    return signal(places), 1000 + places / RATE


def score(recorder: Recorder, scorer: LiveScorer, count: int) -> None:
    """Cut, check and score a trial as a run does, while the recorder goes on."""
    cut = recorder.cut(recorder.buffer, 1001.0 + count * TRIAL_EVERY, 6.0)
    if cut is None:
        raise SystemExit("No samples came.")
    data, (session, place) = cut.data[: len(SCORED)], divmod(count, SESSION)
    assess_channels(data, RATE, mains=50.0)
    find_sensors(data, RATE, [7.0 + place])
    scorer.add_trial(data, Trial(0.0, 6.0, 7.0 + place if place else None), session + 1)


def wait_for(recorder: Recorder, samples: int) -> None:
    deadline = time.monotonic() + 30
    while recorder.buffer.count < samples and time.monotonic() < deadline:
        recorder.check()
        time.sleep(0.002)


def a_long_recording(journal: Journal, seconds: int) -> None:
    description = describe_eeg(NAMES, fast_forwarded=True)
    scorer, settings = LiveScorer(RATE, SCORED, 50.0), ChannelSettings(use=SCORED)
    memory, started = [], time.perf_counter()
    with (
        closing(EegOutlet("ssvep-benchmark", RATE, description)) as outlet,
        closing(
            Recorder(open_inlet(outlet.name, settings, keep="all"), longest_trial=6, silence=60)
        ) as recorder,
    ):
        recorder.begin(journal, lambda stretch: None)
        recorder.start()
        for number in range(seconds):
            outlet.send(*second(number))
            wait_for(recorder, (number + 1 - LEAD) * RATE)
            if number % TRIAL_EVERY == TRIAL_EVERY - 1:
                score(recorder, scorer, number // TRIAL_EVERY)
            memory.append(psutil.Process().memory_info().rss / 1e6)
        wait_for(recorder, seconds * RATE)
    pace = seconds / (time.perf_counter() - started)

    whole = 0
    for number in range(seconds):
        stored, (data, stamps) = journal.read(1, CHANNELS, number * RATE, RATE), second(number)
        whole += np.array_equal(stored.data, data) and np.array_equal(stored.stamps, stamps)
    early, peak = max(memory[:600]), max(memory)
    print(f"{seconds // 60} min of {CHANNELS} channels, {RATE} Hz, at speed {pace:.0f} (simulated)")
    report("trials scored on six channels", f"{len(scorer.scores())}")
    report("seconds with a lost or changed sample", f"{seconds - whole}", "0", whole == seconds)
    figure = f"{early:.0f} MB, then {peak:.0f} MB"
    report("peak memory in the first 10 minutes, and in all", figure, "flat", peak < 1.05 * early)


def send(outlet: EegOutlet, done: threading.Event) -> None:
    start, sent = pylsl.local_clock(), 0
    while not done.wait(0.02):
        places = np.arange(sent, int((pylsl.local_clock() - start) * RATE))
        outlet.send(signal(places), start + places / RATE)
        sent += len(places)


def a_visit(folder: Path) -> None:
    protocol, study, done = folder / "visit.toml", folder / "study", threading.Event()
    protocol.write_text(VISIT, encoding="utf-8")
    options = {"stream": "ssvep-benchmark-visit", "stimulator": "none", "channels": SCORED}
    with (
        closing(EegOutlet(options["stream"], RATE, describe_eeg(NAMES))) as outlet,
        ThreadPoolExecutor(2) as pool,
    ):
        pool.submit(send, outlet, done)
        run = pool.submit(run_protocol, protocol, study, "01", **options)
        run.add_done_callback(lambda _: done.set())
        remote = Remote(study, "01")
        while not done.wait(0.2):
            if (status := remote.status()) and (question := status.question):
                remote.answer(question.id, dict.fromkeys(question.statements, True))
    scored = len(run.result().ranking)
    files = [read_recording(path) for path in study.glob("sub-01/**/*_eeg.?df")]
    data = np.hstack([each.data for each in files])
    sent = signal(round(data[-1, 0]) + np.arange(data.shape[-1]))
    wrong = int((np.abs(data - sent) > STEP / 100).any(axis=0).sum())
    print(f"A visit of {data.shape[-1] / RATE:.0f} s in real time, to the study's file (simulated)")
    report("channels stored", f"{len(data)}", f"{CHANNELS}", len(data) == CHANNELS)
    report("frequencies ranked", f"{scored}")
    report("samples lost or changed", f"{wrong}", "0", not wrong)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=20, help="of the long recording")
    minutes = parser.parse_args().minutes
    use_loopback()
    scoring()
    with tempfile.TemporaryDirectory() as folder:
        a_long_recording(Journal(Path(folder)), 60 * minutes)
        a_visit(Path(folder))


if __name__ == "__main__":
    main()
