"""The cost of scoring a trial live, and an hour of 64 channels at 1000 Hz from LSL to the journal.

The hour is fast-forwarded, and takes 1 GB of the temporary folder while it runs.
"""

import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
from targets import report

from ssvep_app.acquisition.inlet import open_inlet
from ssvep_app.acquisition.journal import STEP, Journal
from ssvep_app.acquisition.network import use_loopback
from ssvep_app.acquisition.outlets import EegOutlet, describe_eeg
from ssvep_app.acquisition.recorder import Recorder
from ssvep_app.experiment.live_scoring import LiveScorer
from ssvep_app.experiment.operator.server import score_view
from ssvep_app.experiment.protocol import load_protocol
from ssvep_app.personalization.settings import ScoreSettings
from ssvep_app.simulation.sessions import rehearse_sessions

CHANNELS, RATE, SECONDS = 64, 1000, 3600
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
            started = time.perf_counter()
            engine.add(fragment)
            score_view(engine, None)
            times.append(time.perf_counter() - started)
        median, slowest = np.median(times), max(times)
        figure = f"median {1000 * median:.0f} ms, at most {1000 * slowest:.0f} ms"
        figure += f" = {slowest / rest:.2%} of a rest"
        report(method, figure, "under 1%", slowest / rest < 0.01)


def second(number: int) -> tuple[np.ndarray, np.ndarray]:
    """Give the samples of one second, and their stamps."""
    places = np.arange(number * RATE, (number + 1) * RATE)
    return NOISE.take(places, axis=1, mode="wrap"), 1000 + places / RATE


def wait_for(recorder: Recorder, samples: int) -> None:
    deadline = time.monotonic() + 30
    while recorder.buffer.count < samples and time.monotonic() < deadline:
        recorder.check()
        time.sleep(0.002)


def an_hour(journal: Journal) -> None:
    description = describe_eeg([f"E{row}" for row in range(CHANNELS)], fast_forwarded=True)
    memory, started = [], time.perf_counter()
    with (
        closing(EegOutlet("ssvep-benchmark", RATE, description)) as outlet,
        closing(Recorder(open_inlet(outlet.name), longest_trial=6, silence=60)) as recorder,
    ):
        recorder.begin(journal, lambda stretch: None)
        recorder.start()
        for number in range(SECONDS):
            outlet.send(*second(number))
            wait_for(recorder, (number + 1 - LEAD) * RATE)
            memory.append(psutil.Process().memory_info().rss / 1e6)
        wait_for(recorder, SECONDS * RATE)
    pace = SECONDS / (time.perf_counter() - started)

    whole = 0
    for number in range(SECONDS):
        stored, (data, stamps) = journal.read(1, CHANNELS, number * RATE, RATE), second(number)
        whole += np.array_equal(stored.data, data) and np.array_equal(stored.stamps, stamps)
    early, peak = max(memory[:600]), max(memory)
    print(f"An hour of {CHANNELS} channels at {RATE} Hz, at {pace:.0f} times real time (simulated)")
    report("seconds with a lost or changed sample", f"{SECONDS - whole}", "0", whole == SECONDS)
    figure = f"{early:.0f} MB, then {peak:.0f} MB"
    report("peak memory in the first 10 minutes, and in all", figure, "flat", peak < 1.05 * early)


def main() -> None:
    use_loopback()
    scoring()
    with tempfile.TemporaryDirectory() as folder:
        an_hour(Journal(Path(folder)))


if __name__ == "__main__":
    main()
