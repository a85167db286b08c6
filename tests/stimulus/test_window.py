"""A real PsychoPy window under Xvfb, alone and in `ssvep run`."""

import json
import shutil
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from ssvep_app.recordings.study import Study
from ssvep_app.stimulus.picture import place_sources
from ssvep_app.stimulus.settings import StimulusSettings
from tests.stimulus.simulated import inside, strongest

ROOT = Path(__file__).parents[2]
PROTOCOL = """
sessions = 1
baseline = 2.6
trial = {{ cue = 0.6, dark = 0.2, flicker = {flicker}, rest = 1 }}
selection = {{ frequencies = [8.5, 17.5], refine = 0, keep_best = 2, keep_worst = 0 }}
tolerance = {{ dropped_frames = 100000 }}
stimulus = {{ max_flicker = 120 }}
"""


class Onlooker:
    """Reads the colour of each source off the screen."""

    def __init__(self, name):
        self.server = pytest.importorskip("Xlib.display").Display(name)
        screen = self.server.screen()
        self.root, height = screen.root, screen.height_in_pixels
        boxes = place_sources(StimulusSettings(), screen.width_in_pixels, height)
        self.points = [(x, height - y) for x, y in map(inside, boxes)]

    def look(self):
        pixels = [self.root.get_image(x, y, 1, 1, 2, 0xFFFFFF).data for x, y in self.points]
        raw = [pixel.encode() if isinstance(pixel, str) else pixel for pixel in pixels]
        return np.array([[pixel[2], pixel[1], pixel[0]] for pixel in raw])

    def close(self):
        self.server.close()


@pytest.fixture
def onlooker(display):
    with closing(Onlooker(display)) as looking:
        yield looking


@pytest.fixture
def start(display, tmp_path):
    started = []

    def start_run(flicker, program=("-m", "ssvep_app")):
        (tmp_path / "p.toml").write_text(PROTOCOL.format(flicker=flicker))
        (tmp_path / "answers").write_text("y\n" * 10)
        command = [sys.executable, *program, "run", tmp_path / "p.toml", "--simulate"]
        command += ["--study", tmp_path / "study", "--subject=01", "--speed=20"]
        with (tmp_path / "answers").open() as answers, (tmp_path / "log").open("w") as log:
            started.append(
                subprocess.Popen(command, stdin=answers, stdout=log, stderr=log, cwd=ROOT)
            )
        return started[-1]

    yield start_run
    for process in started:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_the_pixels_of_a_run_show_the_green_cue_and_then_the_asked_frequency(start, tmp_path):
    run = start(flicker=3, program=["-m", "tests.stimulus.read_back", tmp_path / "frames.npz"])
    assert run.wait(timeout=500) == 0, (tmp_path / "log").read_text()

    with np.load(tmp_path / "frames.npz") as frames:
        times, colours = frames["times"], frames["colours"]
    green = (colours == [0, 255, 0]).all(axis=-1)
    cues = np.flatnonzero(np.diff(green.any(axis=1).astype(int)) < 0)
    (stored,) = Study(tmp_path / "study").load_runs("01", 1)
    trials = [trial for trial in stored.trials if trial.frequency]
    assert sorted(trial.frequency for trial in trials) == [8.5, 17.5]
    for cue, end, trial in zip(cues, [*cues[1:], len(times)], trials, strict=True):
        red = colours[cue:end, :, 0]
        source = green[cue].argmax()
        assert np.flatnonzero(red.any(axis=0)).tolist() == [source]
        lit = np.flatnonzero(red[:, source])
        span = slice(lit[0], lit[-1])
        shown = strongest(times[cue:end][span], (red[span, source] / 255) ** 2.2)
        assert shown == pytest.approx(trial.frequency, abs=0.05)


@pytest.mark.slow
def test_a_real_escape_key_ends_the_flicker_and_the_run(onlooker, start, tmp_path):
    if not shutil.which("xdotool"):
        pytest.skip("pressing a key needs xdotool")
    run = start(flicker=120)
    while not onlooker.look()[:, 0].any():
        assert run.poll() is None, (tmp_path / "log").read_text()
        time.sleep(0.02)
    press = ["xdotool", "search", "--name", "ssvep stimulus", "windowfocus", "--sync"]
    subprocess.run([*press, "key", "Escape"], check=True, timeout=60)
    assert run.wait(timeout=100) == 3
    assert "Escape" in (tmp_path / "log").read_text()
    assert not onlooker.look().any()


@pytest.fixture(scope="module")
def found(display):
    command = [sys.executable, "-m", "tests.stimulus.in_window"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=500)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)  # so PsychoPy has logged nothing


@pytest.mark.slow
def test_a_screen_with_no_sync_or_none_at_all_is_refused(found):
    (unsynced, plain), (absent, plainer) = found["refusals"]
    assert "cannot be trusted" in unsynced
    assert "no screen 3" in absent
    assert "--" not in plain + plainer


def test_texts_of_any_language_and_length_stay_on_the_screen(found):
    assert len(found["margins"]) == 6
    assert min(found["margins"]) > 5


def test_the_arrows_answer_on_any_layout_and_a_letter_only_where_it_is_typed(found):
    if "answers" not in found:
        pytest.skip("pressing keys needs xdotool and setxkbmap")
    arrows = {"right": True, "left": False}
    assert found["answers"] == {
        "us": {**arrows, "y": True, "z": None, "n": False},
        "de": {**arrows, "y": None, "z": True, "n": False},
        "ru": {**arrows, "y": None, "z": None, "n": None},
    }


def test_a_borrowed_window_keeps_its_background_and_is_handed_back_dark(found):
    background, box = [0, 0, 64], [200, 200, 200]
    assert found["borrowed"] == [[box, background], [box, background], [background, background]]
