"""Both examples, as a user starts them, with `ssvep decode` and a simulated participant."""

import shutil
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest

from ssvep_app.acquisition.clocks import LslClock
from ssvep_app.recordings.session import SessionInfo
from ssvep_app.recordings.study import Study
from ssvep_app.simulation.amplifier import Simulator
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.sessions import rehearse_run
from ssvep_app.training.train import train
from tests.acquisition.amplifier import unique_name, wait_until

EXAMPLES = Path(__file__).parents[2] / "examples"
LIGHTS = {12.0: 0.0, 14.5: np.pi / 2, 17.0: np.pi}


def person(**options):
    return SimulatedParticipant(3, responsiveness=3, **options)


def trained_model(folder):
    participant, info = person(), SessionInfo(origin="recorded", simulated=True)
    for number in (1, 2, 3):
        run = rehearse_run(
            participant, [*LIGHTS] * 3, number, baseline=20, duration=3, lights=LIGHTS
        )
        Study(folder).write_session("01", number, [run], info)
    return train(folder, "01", profile="all", window=1.0).model_path


class Program:
    """A Python process whose output is kept in files."""

    def __init__(self, log, *arguments):
        self.out, self.err = log.with_suffix(".out"), log.with_suffix(".err")
        with self.out.open("w") as out, self.err.open("w") as err:
            self.process = subprocess.Popen(
                [sys.executable, *arguments], stdin=subprocess.DEVNULL, stdout=out, stderr=err
            )

    def lines(self, word):
        assert self.process.poll() is None, self.err.read_text()
        return [line for line in self.out.read_text().splitlines() if word in line]

    def close(self):
        self.process.kill()
        self.process.wait()


def press(key):
    """Press a key in the example's window, if that is open."""
    focus = ["xdotool", "search", "--name", "Colour picker", "windowfocus"]
    subprocess.run([*focus, "key", key, "sleep", "0.3"], check=False, timeout=60)


@pytest.mark.slow
def test_the_examples_react_to_what_the_participant_looks_at(display, tmp_path):
    if not shutil.which("xdotool"):
        pytest.skip("answering the screening needs xdotool")
    model, name = trained_model(tmp_path / "study"), unique_name()
    participant = person(visit=2, delay=0.0, gaze=[3, 1, 2])
    with ExitStack() as stack:

        def start(log, *arguments):
            return stack.enter_context(closing(Program(tmp_path / log, *arguments)))

        stack.enter_context(closing(Simulator(participant, name, LslClock()))).start()
        start("decode", "-m", "ssvep_app", "decode", model, "--stream", name, "--timeout=120")
        listener = start("listener", EXAMPLES / "listener.py", name)
        wait_until(lambda: listener.lines("Listening"))
        options = ["--stream", name, "--refresh-rate=60"]
        picker = start("picker", EXAMPLES / "colour_picker.py", model, *options)
        wait_until(lambda: participant.choices or picker.lines(" in ") or press("Right"), 300)
        wait_until(lambda: len(picker.lines(" in ")) >= 3, 300)
        chosen, heard = picker.lines(" in "), listener.lines("confidence")
        press("Escape")
        assert picker.process.wait(120) == 0, picker.err.read_text()

    assert participant.choices[:3] == [17.0, 12.0, 14.5]
    assert [line.split()[0] for line in chosen[:3]] == ["green", "blue", "yellow"]
    assert [*dict.fromkeys(float(line.split()[0]) for line in heard)] == [17.0, 12.0, 14.5]
