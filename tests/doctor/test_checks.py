"""The doctor against a simulated amplifier, with a photodiode channel, on real LSL."""

import io
import json
import os
import pickle
import shutil
import threading
import uuid
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest

from ssvep_app.acquisition.outlets import EegOutlet, describe_eeg
from ssvep_app.acquisition.samples import Samples
from ssvep_app.acquisition.timeline import Timeline
from ssvep_app.base.errors import SsvepError
from ssvep_app.cli.commands.doctor import command
from ssvep_app.doctor import light
from ssvep_app.doctor.checks import check_setup
from ssvep_app.doctor.disk import check_disk
from ssvep_app.doctor.eeg import check_channels, check_losses, check_rate
from ssvep_app.recordings.recording import Gap
from ssvep_app.recordings.room import RoomSetup
from ssvep_app.recordings.study import Study
from ssvep_app.stimulus.settings import StimulusSettings
from ssvep_app.stimulus.unlit import UnlitStimulator
from tests.acquisition import stamps
from tests.stimulus.simulated import SimulatedScreen

CHANNELS = ["O1", "O2", "Oz", "PO3", "POz", "PO4", "AUX"]


class Amplifier:
    """Declares 500 Hz and runs at 502. PO3 is dead, and AUX sees each flash 37 ms late."""

    def __init__(self):
        self.name, self.flashes, self.done = f"amp-{uuid.uuid4().hex}", [], threading.Event()
        self.outlet = EegOutlet(self.name, 500, describe_eeg(CHANNELS))
        self.thread = threading.Thread(target=self.send)
        self.thread.start()

    def send(self):
        random, start, sent = np.random.default_rng(0), pylsl.local_clock(), 0
        while not self.done.wait(0.01):
            due = int((pylsl.local_clock() - start) * 502)
            times, sent = start + np.arange(sent, due) / 502, due
            data = random.normal(0, 20, (len(CHANNELS), len(times)))
            data[3] = 0
            for onset, frequency in self.flashes:
                since = times - onset - 0.037
                lit = (since >= 0) & (since < 2)
                data[6] -= 1000 * lit * (1 + np.sin(2 * np.pi * frequency * since))
            self.outlet.send(data, times)


@pytest.fixture
def amplifier():
    running = Amplifier()
    yield running
    running.done.set()
    running.thread.join()
    running.outlet.close()


def by_name(checks):
    return {check.name: check for check in checks}


@pytest.mark.slow
def test_the_command_reports_the_true_rate_a_dead_channel_and_the_frames(
    amplifier, display, ssvep, tmp_path
):
    study = tmp_path / "new" / "study"
    options = ["--stream", amplifier.name, "--study", study, "--refresh-rate=60", "--seconds=3"]
    done = ssvep.run("doctor", *options, "--json")
    result = json.loads(done.stdout)
    checks = {check["name"]: check for check in result["checks"]}
    assert checks["stream"]["status"] == "ok"
    assert checks["sampling rate"]["status"] == "warning"
    assert checks["sampling rate"]["values"]["measured"] == pytest.approx(502, abs=0.1)
    assert "PO3 is flat" in checks["channels"]["message"]
    assert checks["screen"]["values"] == {"refresh_rate": 60, "verified": False}
    assert sum(checks["frames"]["values"].values()) >= 179
    assert checks["disk"]["values"]["needed"] == pytest.approx(30 * 60 * 500 * 73, rel=0.1)
    assert done.returncode == (0 if result["ok"] else 1)
    assert not study.parent.exists()


@pytest.mark.slow
def test_a_photodiode_gives_the_delay_and_the_frequencies(amplifier, monkeypatch, tmp_path):
    class Lamp(UnlitStimulator):
        def flicker(self, frequencies, seconds, keep_going, on_onset):
            def light_up(onset):
                amplifier.flashes.append((onset, frequencies[0]))
                on_onset(onset)

            return super().flicker(frequencies, seconds, keep_going, light_up)

    monkeypatch.setattr(light, "open_stimulator", lambda kind, *rest: Lamp(*rest))
    monkeypatch.setattr(light, "check_screen", lambda *_, **__: [])
    monkeypatch.setattr(light, "_REPEATS", 1)
    checks = by_name(
        check_setup(study=tmp_path, stream=amplifier.name, channels=["Cz"], photodiode="aux").checks
    )
    assert checks["channels"].status == "failed"
    assert checks["delay"].values["delay"] == pytest.approx(0.037, abs=0.002)
    assert "--delay 0.03" in checks["delay"].message
    assert checks["shown frequency"].values["shown"] == pytest.approx([7, 16.5, 26], abs=0.01)


def test_the_check_of_frames_shows_no_flicker_and_counts_what_is_dropped(monkeypatch):
    screen = SimulatedScreen(60)
    screen.stalls = {250: 0.02}
    monkeypatch.setattr(
        light, "open_stimulator", lambda _, settings, clock: screen.open(**dict(settings))
    )
    settings = StimulusSettings(gamma=2.8, photodiode=True)
    checks = by_name(light.check_screen(settings, [7, 26], 6))
    assert (checks["screen"].status, checks["frames"].status) == ("ok", "warning")
    assert checks["frames"].values == {"dropped": 1, "shown": 359}
    assert len(np.unique(screen.colours(0)[60:-1])) == 1


def test_with_nothing_connected_every_check_is_still_made(monkeypatch, tmp_path):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
    diagnosis = check_setup(
        study=tmp_path, stream=uuid.uuid4().hex, stimulator="led", port=str(tmp_path / "port")
    )
    assert not diagnosis.ok
    assert [(check.name, check.status) for check in diagnosis.checks] == [
        ("stream", "failed"),
        ("channels", "skipped"),
        ("serial port", "failed"),
        ("photodiode", "skipped"),
        ("disk", "failed"),
    ]
    assert not any(" --" in check.plain for check in pickle.loads(pickle.dumps(diagnosis)).checks)


def test_the_command_does_not_flicker_unasked(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO())
    with pytest.raises(SsvepError, match="--yes"):
        command(photodiode="AUX")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stimulator": "laser"}, "screen, led or none"),
        ({"seconds": 0}, "--seconds"),
        ({"photodiode": "AUX", "stimulator": "none"}, "needs a light"),
        ({"mains": 55}, "50 or 60"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(SsvepError, match=message):
        check_setup(**options)


def test_gaps_and_a_stream_that_stops_are_reported():
    times = np.arange(1500) / 250
    assert check_rate(Timeline(times, 250.1), 250, 6).status == "ok"
    assert "0.30 s" in check_rate(Timeline(times, 250, (Gap(9, 0.3),)), 250, 6).message
    assert check_rate(Timeline(times, 250), 250, 9).status == "failed"
    assert check_rate(Timeline(times, 256), 250, 6).status == "failed"


def test_hum_at_the_other_mains_frequency_is_pointed_out():
    data = np.random.default_rng(0).normal(0, 10, (3, 1500))
    data += 8 * np.sin(2 * np.pi * 60 * np.arange(1500) / 250)
    assert "--" not in check_channels(data, 250, CHANNELS[:3], 50).plain
    assert "--mains 60" in check_channels(data, 250, CHANNELS[:3], 50).message
    assert check_channels(data, 250, CHANNELS[:3], 60).status == "ok"


def test_the_rooms_set_up_is_checked_as_a_run_would_take_it(amplifier, tmp_path):
    room = RoomSetup(stream=amplifier.name, mains=60, rename={"PO3": "Cz"}, photodiode="AUX")
    Study(tmp_path).save_room(room)
    diagnosis = check_setup(study=tmp_path, stimulator="none", channels=["Oz", "Cz"], seconds=3)
    checks = by_name(diagnosis.checks)
    assert "mains 60 Hz" in checks["set-up"].message
    assert "Cz is flat" in checks["channels"].message
    assert checks["other channels"].values["AUX"] == "light"
    assert checks["lost samples"].values == {"smallest": 0.002, "counter": False}
    assert checks["photodiode"].status == "skipped"


def test_frames_dropped_at_a_rate_that_rejects_every_trial_fail(monkeypatch):
    screen = SimulatedScreen(60)
    screen.stalls = dict.fromkeys([250, 280, 310, 340], 0.02)
    monkeypatch.setattr(
        light, "open_stimulator", lambda _, settings, clock: screen.open(**dict(settings))
    )
    frames = by_name(light.check_screen(StimulusSettings(), [7, 26], 6))["frames"]
    assert (frames.status, frames.values["dropped"]) == ("failed", 4)
    assert "rejects a trial with over 3" in frames.message


def test_gaps_at_a_rate_that_rejects_every_trial_fail():
    times, gaps = np.arange(1500) / 250, tuple(Gap(at, 0.008) for at in (100, 700, 1200))
    assert check_rate(Timeline(times, 250, gaps), 250, 6).status == "failed"
    assert check_rate(Timeline(times, 250, gaps), 250, 6, allowed=0.05).status == "warning"
    assert check_rate(Timeline(times, 250, gaps[:1]), 250, 6).status == "warning"


def test_a_slow_screens_tilt_is_stated():
    slow = light.check_depth(60, [7, 13, 26])
    assert (slow.status, "tilts the search" in slow.message) == ("warning", True)
    assert slow.values["depths"] == pytest.approx([0.98, 0.72], abs=0.005)
    assert light.check_depth(144, [7, 26]).status == "ok"


def test_the_smallest_visible_loss_follows_the_stamps_and_the_counter():
    times = stamps.true_times(8, 250)

    def losses(style, counter=None):
        sent, arrivals = style(times, 250, np.random.default_rng(0))
        samples = Samples(times[np.newaxis], sent, 0 * times, arrivals, counter)
        check = check_losses(samples, 250, 0.01)
        return check.status, check.values["smallest"]

    assert losses(stamps.exact) == ("ok", 0.004)
    assert losses(stamps.counted) == ("warning", None)
    status, smallest = losses(stamps.coarse_timer)
    assert (status, 0.02 < smallest < 0.2) == ("warning", True)
    assert losses(stamps.coarse_timer, np.arange(2000.0)) == ("ok", 0.004)


def test_a_folder_that_refuses_a_file_fails_at_the_first_try(monkeypatch, tmp_path):
    tries = []

    def refuse(*arguments, **_):
        tries.append(arguments)
        raise PermissionError(13, "Access is denied")

    assert check_disk(tmp_path, 0).status != "failed"
    assert not list(tmp_path.iterdir())
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        check = check_disk(tmp_path / "study", 0)
    assert (check.status, len(tries)) == ("failed", 1)
    assert f"Cannot write in {tmp_path.resolve()}: Access is denied" in check.message
