import json
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pytest

from ssvep_app.acquisition.clocks import SteppedClock
from ssvep_app.acquisition.inlet import open_inlet
from ssvep_app.acquisition.markers import Event, MarkerOutlet
from ssvep_app.acquisition.samples import Samples
from ssvep_app.simulation.amplifier import Simulator
from ssvep_app.simulation.participant import SimulatedParticipant
from tests.acquisition.amplifier import unique_name, wait_until


@pytest.mark.parametrize(
    "lights",
    [
        {"frequency": 12.0, "phase": 1.0, "others": (9.0, 15.0), "other_phases": (2.0, 3.0)},
        {"uncued": True, "others": (9.0, 15.0, 12.0), "other_phases": (2.0, 3.0, 1.0)},
    ],
)
def test_at_any_speed_the_response_starts_at_its_marker_and_follows_gaze_and_phase(lights):
    name, clock = unique_name(), SteppedClock(1e9)
    with (
        closing(MarkerOutlet(name, fast_forwarded=True)) as markers,
        closing(Simulator(SimulatedParticipant(5, gaze=[3]), name, clock, markers)) as simulator,
        open_inlet(name, timeout=60) as inlet,
    ):
        simulator.start()
        clock.sleep(3.0)
        onset = clock.now()
        markers.send(Event(kind="flicker", duration=6.0, **lights), onset)
        clock.sleep(4.0)
        markers.send(Event(kind="dark"), clock.now())
        clock.sleep(3.0)
        parts = []
        wait_until(lambda: parts.append(inlet.pull(0.1)) or sum(map(len, parts)) == simulator.due)
    received = Samples.join(parts)

    twin = SimulatedParticipant(5)
    twin.flicker(
        onset - received.stamps[0], 12.0, 4.0, others=(9.0, 15.0), phase=1, other_phases=(2, 3)
    )
    assert inlet.simulated
    assert len(received) == pytest.approx(2500, abs=15)
    assert received.data == pytest.approx(twin.read(len(received)), abs=1e-6)
    assert np.abs(received.data - SimulatedParticipant(5).read(len(received))).max() > 0.1


def test_simulated_time_does_not_outrun_its_speed():
    clock, started = SteppedClock(100), time.monotonic()
    origin = clock.now()
    for _ in range(400):
        clock.sleep(0.05)
    assert clock.now() - origin == pytest.approx(20)
    assert time.monotonic() - started > 0.19


def test_the_command_offers_a_stream_that_says_it_is_simulated():
    name = unique_name()
    options = ["--stream", name, "--sfreq=500", "--channels=Oz,POz", "--mains=60", "--json"]
    command = [sys.executable, "-m", "ssvep_app", "simulate", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            with open_inlet(name, timeout=120) as inlet:
                markers = MarkerOutlet(name)
                assert markers.wait_for_listener(60)
        finally:
            process.send_signal(2 if sys.platform != "win32" else 15)
        output = process.stdout.read()
    assert (inlet.channels, inlet.sfreq, inlet.description.mains) == (("Oz", "POz"), 500, 60)
    assert inlet.simulated
    assert sys.platform == "win32" or json.loads(output)["samples"] >= 250
