"""Panning and zooming an hour of 32 channels at 500 Hz in the analyser, against a minute.

Each view is painted in full, off screen. A spike of one sample is planted in every channel.
"""

import os

import numpy as np
from targets import median_seconds, report

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from PyQt6.QtWidgets import QApplication

from ssvep_app import Recording
from ssvep_app.analysis.workspace.edits import Edit
from ssvep_app.analysis.workspace.workspace import Item
from ssvep_app.gui.analyser.window import AnalyserWindow

CHANNELS, RATE, SPIKE = 32, 500, 400.0
# The share of the recording in view, and where the view starts as a share of what is left.
VIEWS = [(zoom, pan) for zoom in (1, 0.5, 0.2, 0.1) for pan in (0, 0.3, 0.7, 1)]


class Tour:
    """A window with a recording, all of whose channels are shown."""

    def __init__(self, seconds: int) -> None:
        random = np.random.default_rng(0)
        data = random.normal(0, 10, (CHANNELS, seconds * RATE))
        self.spikes = random.integers(RATE, (seconds - 1) * RATE, CHANNELS)
        data[np.arange(CHANNELS), self.spikes] = SPIKE
        names = tuple(f"E{row}" for row in range(CHANNELS))
        item = Item("noise", Recording(data, RATE, names, ("eeg",) * CHANNELS))
        item.load()
        self.seconds, self.window = seconds, AnalyserWindow()
        self.window.resize(1400, 860)
        self.window.show()
        state = self.window.state
        state.edit("opening", lambda now, _: Edit(now.with_item(item)))
        while state.edits.busy:
            QApplication.processEvents()
        state.ticked = set(state.workspace.traces())
        state.changed.emit()
        QApplication.processEvents()
        self.hidden = self.passed = 0

    def __call__(self) -> None:
        view = self.window.signals.view
        for zoom, pan in VIEWS:
            start = pan * (1 - zoom) * self.seconds
            stop = start + zoom * self.seconds
            view.plot.setXRange(start, stop, padding=0)
            self.window.signals.canvas.grab()
            for lane, curve, spike in zip(view.lanes, view.curves, self.spikes, strict=True):
                if start < spike / RATE < stop:
                    self.passed += 1
                    self.hidden += view.value_at(lane, curve.yData.min()) < 0.999 * SPIKE


def main() -> None:
    application = QApplication([])
    tours = Tour(60), Tour(3600)
    minute, hour = (each / len(VIEWS) for each in median_seconds(*tours))
    figure = f"{1000 * hour:.0f} ms and {1000 * minute:.0f} ms: {hour / minute:.2f}×"
    report("a view of an hour, and of a minute", figure, "2× at most", hour <= 2 * minute)
    hidden, passed = sum(each.hidden for each in tours), sum(each.passed for each in tours)
    report("spikes in view that were not drawn", f"{hidden} of {passed}", "0", not hidden)
    application.quit()


if __name__ == "__main__":
    main()
