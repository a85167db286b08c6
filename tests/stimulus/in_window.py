"""Tries a real window's refusals, texts and keys, and prints the findings as JSON."""

import json
import shutil
import subprocess
import time
from contextlib import closing

import numpy as np

from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.factory import open_stimulator
from ssvep_app.stimulus.guarded import RealTime
from ssvep_app.stimulus.interface import Prompt
from ssvep_app.stimulus.picture import Box, Picture
from ssvep_app.stimulus.settings import StimulusSettings
from ssvep_app.stimulus.texts import shipped_texts
from ssvep_app.stimulus.window import StimulusWindow

# X11's codes for keys by their position, named as on a US keyboard.
KEYS = {"right": 114, "left": 113, "y": 29, "z": 52, "n": 57}
SETTINGS = StimulusSettings(fullscreen=False)


def refusal(screen):
    try:
        open_stimulator("screen", StimulusSettings(screen=screen, fullscreen=False), RealTime())
    except SsvepError as error:
        return [str(error), error.plain]


def margin(window, prompt):
    """Pixels from a prompt's text to the nearest edge."""
    window.draw([], Picture(SETTINGS, window.width, window.height).captions(prompt, (), 0.0))
    rows, columns = np.nonzero(np.array(window._window._getFrame(buffer="back").convert("L")))
    window.flip()
    gaps = rows.min(), window.height - rows.max(), columns.min(), window.width - columns.max()
    return int(min(gaps))


def press(window, key):
    """Give the answer that a key gives. Escape follows it, to show that it has arrived."""
    window.answer, window.stop_asked = None, False
    subprocess.run(["xdotool", "key", str(KEYS[key]), "Escape"], check=True)
    deadline = time.monotonic() + 30
    while not window.stop_asked and time.monotonic() < deadline:
        window.poll()
        time.sleep(0.005)
    return window.answer


def answers(layout):
    subprocess.run(["setxkbmap", layout], check=True)
    with closing(StimulusWindow(SETTINGS)) as window:
        focus = ["xdotool", "windowfocus", "--sync", str(window._window.winHandle._window)]
        subprocess.run(focus, check=True, timeout=60)
        return {key: press(window, key) for key in KEYS}


def borrow():
    """The colours in and beside a box: in two frames of ours, and then in one of the owner's."""
    from psychopy import visual

    def colours():
        frame = np.array(owner._getFrame(buffer="back"))
        owner.flip()
        return frame[[-20, 0], 20, :3].tolist()

    options = {"color": (0, 0, 64), "colorSpace": "rgb255", "units": "pix", "checkTiming": False}
    with closing(visual.Window((200, 200), **options)) as owner:
        with closing(StimulusWindow(SETTINGS, owner)) as window:
            seen = []
            for _ in range(2):
                window.draw([Box(10, 10, 50, 50, (200, 200, 200))])
                seen.append(colours())
            window.draw([Box(10, 10, 50, 50, (200, 200, 200))])
        return [*seen, colours()]


found = {"refusals": [refusal(0), refusal(3)], "borrowed": borrow()}
with closing(StimulusWindow(SETTINGS)) as window:
    pages = [each.page(each.screen.task_feedback, waits=True) for each in shipped_texts().values()]
    long = [Prompt("A lab's long text. " * 75, page=True), Prompt("A long line. " * 20)]
    found["margins"] = [margin(window, each) for each in pages + long]
if shutil.which("xdotool") and shutil.which("setxkbmap"):
    subprocess.run(["xdotool", "key", "shift"], check=True)  # its keyboard must exist first
    try:
        found["answers"] = {layout: answers(layout) for layout in ("ru", "de", "us")}
    finally:
        subprocess.run(["setxkbmap", "us"], check=True)
print(json.dumps(found))
