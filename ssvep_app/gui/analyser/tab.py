"""What the analyser's tabs have in common: a canvas, a readout, and ways to export."""

import html
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QImage, QPainter, QShowEvent
from PyQt6.QtSvg import QSvgGenerator
from PyQt6.QtWidgets import QVBoxLayout, QWidget

import pyqtgraph as pg  # isort: skip  (after PyQt6, so that it takes that binding)

from ssvep_app.analysis.workspace.files import Column
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.base.storage import atomic_path
from ssvep_app.gui.analyser.state import AnalyserState
from ssvep_app.gui.analyser.widgets import row, text_label
from ssvep_app.gui.jobs import explain

INK, BASELINE = "#1c2430", "#8b96a3"
# The Okabe-Ito colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444", "#7B4FB5")


class Tab(QWidget):
    """A tab draws itself anew when the state changes, and only while it is the open one."""

    def __init__(self, state: AnalyserState) -> None:
        super().__init__()
        self.state = state
        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.setBackground("white")
        self.canvas.setAcceptDrops(False)  # so that a dropped file reaches the window
        self.note = text_label(wrap=True)
        self.pointer = text_label()
        self.body = QVBoxLayout(self)
        self.body.setContentsMargins(8, 8, 8, 4)
        self._plots: list[Any] = []
        self.canvas.scene().sigMouseMoved.connect(self._point)
        state.changed.connect(self.renew)
        state.ticks_changed.connect(self.renew)

    def renew(self) -> None:
        """Draw anew, now or when the tab is opened."""
        if self.isVisible():
            try:
                self.refresh()
            except SsvepError as error:
                self.state.views.cancel()
                self._refuse(error)

    def refresh(self) -> None:
        """Draw from the state."""
        raise NotImplementedError

    def clear(self) -> None:
        """Take away what was drawn."""
        raise NotImplementedError

    def columns(self) -> Callable[[], list[Column]]:
        """Give a function that makes the plotted values, and is safe to call from a thread."""
        raise NotImplementedError

    def showEvent(self, event: QShowEvent | None) -> None:
        """Catch up with the changes that came while the tab was hidden."""
        super().showEvent(event)
        if event is not None and not event.spontaneous():
            self.renew()

    def add_plot(self, **options: Any) -> Any:
        """Put a plot on the canvas, with no menu of pyqtgraph's own."""
        plot = self.canvas.addPlot(enableMenu=False, **options)
        for side in ("left", "bottom", "right"):
            axis = plot.getAxis(side)
            axis.setPen(INK)
            axis.setTextPen(INK)
            axis.enableAutoSIPrefix(False)
        self._plots.append(plot)
        return plot

    def remove_plots(self) -> None:
        """Empty the canvas."""
        self._plots = []
        self.canvas.clear()

    def add_footer(self) -> None:
        """End the tab with its note and the place of the mouse pointer."""
        footer = row(self.note, self.pointer)
        footer.setStretch(0, 1)
        self.body.addLayout(footer)

    def compute(self, work: Callable[[Progress], Any], show: Callable[[Any], None]) -> None:
        """Run `work` in the background, and show its result, or else the reason."""

        def done(result: Any) -> None:
            self.clear()
            self.note.setText("")
            show(result)

        self.state.views.start(work, done, self._refuse)

    def describe_point(self, plot: Any, x: float, y: float) -> str:
        """Word the place of the mouse pointer."""
        return f"{x:.5g}, {y:.5g}"

    def save_image(self, path: Path) -> None:
        """Write the canvas as PNG, JPG or SVG, by the suffix."""
        size = self.canvas.viewport().size()
        with atomic_path(path) as scratch:
            if path.suffix.lower() == ".svg":
                drawing = QSvgGenerator()
                drawing.setFileName(str(scratch))
                drawing.setSize(size)
                drawing.setResolution(self.logicalDpiX())
                drawing.setViewBox(QRectF(0, 0, size.width(), size.height()))
                self._paint(drawing)
                del drawing  # it holds the file open
                return
            image = QImage(size * 2, QImage.Format.Format_RGB32)
            image.setDevicePixelRatio(2)
            self._paint(image)
            if not image.save(str(scratch), quality=95 if path.suffix.lower() != ".png" else -1):
                raise SsvepError(f"Cannot write {path}. Check the folder and the free space.")

    def _paint(self, device: QImage | QSvgGenerator) -> None:
        area = self.canvas.viewport().rect()
        with QPainter(device) as painter:
            painter.fillRect(area, Qt.GlobalColor.white)
            self.canvas.render(painter, QRectF(area), area)

    def _refuse(self, error: Exception) -> None:
        self.clear()
        self.note.setText(explain(error))

    def _point(self, place: QPointF) -> None:
        text = ""
        for plot in self._plots:
            if plot.vb.sceneBoundingRect().contains(place):
                point = plot.vb.mapSceneToView(place)
                text = self.describe_point(plot, point.x(), point.y())
        self.pointer.setText(text)


def name_axes(plot: Any, bottom: str, left: str) -> None:
    """Label both axes. pyqtgraph reads labels as HTML."""
    plot.setLabel("bottom", html.escape(bottom), color=INK)
    plot.setLabel("left", html.escape(left), color=INK)


def draw_curve(plot: Any, name: str, x: FloatArray, y: FloatArray, colour: str) -> Any:
    """Add a curve to a plot and its legend. A long one is thinned with its peaks kept."""
    if plot.legend is None:
        plot.addLegend(offset=(-10, 10), labelTextColor=INK, brush="#ffffffd0", verSpacing=-4)
    listed = len(plot.legend.items) < len(COLOURS)
    curve = plot.plot(x, y, pen=pg.mkPen(colour), name=html.escape(name) if listed else None)
    curve.setDownsampling(auto=True, method="peak")
    return curve
