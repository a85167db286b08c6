"""Our work for one frame of flicker, while a simulated participant is being recorded.

It times a real run in a real window, from the return of one flip to the call of the next, less
the wait that stands in for the vertical sync. The window is on a virtual screen (Xvfb).
It then times frames in which many lights flicker, with and without labels.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from targets import report

from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.operator.status import Status
from ssvep_app.experiment.recording.run import run_protocol
from ssvep_app.stimulus.guarded import RealTime, Wave
from ssvep_app.stimulus.interface import Prompt
from ssvep_app.stimulus.picture import Picture
from ssvep_app.stimulus.screen import ScreenStimulator
from ssvep_app.stimulus.settings import StimulusSettings
from ssvep_app.stimulus.window import StimulusWindow

RATE = 144.0
PROTOCOL = """
sessions = 1
trial = { rest = 1 }
selection = { frequencies = [7.5, 12, 17, 21.5, 26], refine = 0, keep_best = 2, keep_worst = 0 }
tolerance = { dropped_frames = 100000 }
"""


class Stopwatch:
    """Adds up the wall time and this thread's processor time that each frame of flicker takes."""

    def __init__(self) -> None:
        self.frames: list[np.ndarray] = []
        self._flickering = False
        self._start = self._read()

    @staticmethod
    def _read() -> np.ndarray:
        return np.array([time.perf_counter(), time.thread_time()])

    @contextmanager
    def attached(self) -> Iterator[None]:
        flip, flicker = StimulusWindow.flip, ScreenStimulator.flicker

        def timed_flip(window: StimulusWindow) -> None:
            if self._flickering:
                self.frames.append(self._read() - self._start)
            flip(window)
            self._start = self._read()

        def untimed_sleep(seconds: float) -> None:
            before = self._read()
            time.sleep(seconds)
            self._start += self._read() - before

        def timed_flicker(*arguments: Any, **options: Any) -> Any:
            self._flickering, self._start = True, self._read()
            shown = flicker(*arguments, **options)
            self._flickering = False
            return shown

        with (
            mock.patch.object(StimulusWindow, "flip", timed_flip),
            mock.patch.object(RealTime, "sleep", staticmethod(untimed_sleep)),
            mock.patch.object(ScreenStimulator, "flicker", timed_flicker),
        ):
            yield


def record(folder: Path) -> None:
    (folder / "protocol.toml").write_text(PROTOCOL, encoding="utf-8")
    remote = Remote(folder / "study", "01")

    def confirm(status: Status) -> None:
        if status.question:
            remote.answer(status.question.id, dict.fromkeys(status.question.statements, True))

    run_protocol(
        folder / "protocol.toml",
        folder / "study",
        "01",
        simulate=True,
        seed=0,
        refresh_rate=RATE,
        on_status=confirm,
    )


def drawing_seconds(lights: int) -> list[float]:
    """Give the processor time that a frame of these lights takes, with no labels and with them."""
    settings = StimulusSettings(sources=lights, size=0.12)
    waves = {source: Wave(8 + 0.2 * source) for source in range(lights)}
    medians = []
    with closing(StimulusWindow(settings)) as window:
        picture = Picture(settings, window.width, window.height)
        for labels in ([], ["label"] * lights):
            captions, times = picture.captions(Prompt(), labels, 0.0), []
            for frame in range(100):
                start = time.thread_time()
                window.draw(picture.flicker(waves, frame / RATE, None, Prompt()), captions)
                times.append(time.thread_time() - start)
                window.flip()
            medians.append(float(np.median(times)))
    return medians


def main() -> None:
    if "--inside" not in sys.argv:
        if not shutil.which("xvfb-run"):
            sys.exit("This benchmark needs xvfb-run, so that nothing flashes on a real screen.")
        screen = ["xvfb-run", "-a", "-s", "-screen 0 640x400x24 -nolisten tcp"]
        sys.exit(subprocess.call([*screen, sys.executable, __file__, "--inside"]))
    stopwatch = Stopwatch()
    with tempfile.TemporaryDirectory() as folder, stopwatch.attached():
        record(Path(folder))
    print(f"{len(stopwatch.frames)} frames at {RATE:g} Hz; load average {os.getloadavg()[0]:.1f}")
    for name, times in zip(("wall", "processor"), np.transpose(stopwatch.frames), strict=True):
        median, high = np.percentile(times, [50, 99])
        figure = f"median {1000 * median:.2f} ms, 99th percentile {1000 * high:.2f} ms"
        figure += f" = {high * RATE:.0%} of a frame"
        report(f"{name} time", figure, "under 25%", high * RATE < 0.25)
    for lights in (4, 12, 40):
        plain, labelled = (1000 * each for each in drawing_seconds(lights))
        report(f"{lights} lights at once, median", f"{plain:.2f} ms; labelled {labelled:.2f} ms")


if __name__ == "__main__":
    main()
