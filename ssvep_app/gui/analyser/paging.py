"""Moving through a long recording: a scroll bar and keys that follow a plot's time axis."""

from functools import partial
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QScrollBar, QWidget

PAGE = 10.0
"""The seconds that a recording opens on."""

_TICKS = 100  # of the bar in a second


class Pager(QScrollBar):
    """Page Up and Down turn a page, the arrows move a tenth of one, and + and − zoom."""

    def __init__(self, plot: Any, owner: QWidget) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._plot = plot
        plot.vb.sigXRangeChanged.connect(self._follow)
        plot.vb.sigStateChanged.connect(self._follow)
        self.valueChanged.connect(lambda ticks: self._go(ticks / _TICKS))
        moves = {"PgUp": -1, "PgDown": 1, "Left": -0.1, "Right": 0.1, "Home": -1e9, "End": 1e9}
        actions = {key: partial(self._turn, pages) for key, pages in moves.items()}
        actions |= {key: partial(self._zoom, 2 if key == "-" else 0.5) for key in "+=-"}
        for key, action in actions.items():
            QShortcut(QKeySequence(key), owner).activated.connect(action)

    def _view(self) -> tuple[float, float, float]:
        """Give the start and the width of what is shown, and the whole length."""
        start, stop = self._plot.viewRange()[0]
        return start, stop - start, min(self._plot.vb.state["limits"]["xLimits"][1], 1e7)

    def _go(self, start: float, width: float | None = None) -> None:
        _, shown, length = self._view()
        width = min(width or shown, length)
        start = min(max(start, 0.0), length - width)
        self._plot.setXRange(start, start + width, padding=0)

    def _turn(self, pages: float) -> None:
        start, width, _ = self._view()
        self._go(start + pages * width)

    def _zoom(self, factor: float) -> None:
        start, width, _ = self._view()
        self._go(start, width * factor)

    def _follow(self, *_: object) -> None:
        start, width, length = self._view()
        self.blockSignals(True)
        self.setRange(0, max(0, round((length - width) * _TICKS)))
        self.setPageStep(max(1, round(width * _TICKS)))
        self.setSingleStep(max(1, round(width * _TICKS / 10)))
        self.setValue(round(start * _TICKS))
        self.blockSignals(False)
