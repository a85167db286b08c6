"""The tab of one channel's spectrogram."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QRectF

import pyqtgraph as pg  # isort: skip  (after PyQt6, so that it takes that binding)

from ssvep_app.analysis.workspace.files import Column
from ssvep_app.analysis.workspace.views import SpectrogramView, spectrogram_view
from ssvep_app.gui.analyser.state import AnalyserState
from ssvep_app.gui.analyser.tab import INK, Tab, name_axes
from ssvep_app.gui.analyser.widgets import Number, ValueBox, row


class SpectrogramTab(Tab):
    """Power by time and frequency, between the trace's markers."""

    def __init__(self, state: AnalyserState) -> None:
        super().__init__(state)
        self.plot = self.add_plot()
        self.image = pg.ImageItem(axisOrder="row-major", autoDownsample=True)
        self.plot.addItem(self.image)
        self.bar = pg.ColorBarItem(colorMap="viridis", interactive=False, colorMapMenu=False)
        self.bar.setImageItem(self.image, insert_in=self.plot)
        self.bar.axis.setTextPen(INK)
        self.bar.axis.setLabel("Power (dB µV²/Hz)", color=INK)
        self.bar.axis.setWidth(56)
        name_axes(self.plot, "Time (s)", "Frequency (Hz)")
        self.channel = ValueBox()
        self.segment, self.highest = Number(1, 0.1, 60, "s"), Number(60, 1, 1e4, "Hz")
        self.shown: SpectrogramView | None = None
        self.channel.currentIndexChanged.connect(self.renew)
        for number in (self.segment, self.highest):
            number.valueChanged.connect(self.renew)
        self.body.addLayout(
            row(self.channel, "Segments of", self.segment, "Up to", self.highest, None)
        )
        self.body.addWidget(self.canvas, 1)
        self.add_footer()

    def refresh(self) -> None:
        self.channel.offer(self.state.operands())
        self.state.require_item()
        trace = self.channel.value
        stretch, start = self.state.operand(trace), self.state.span(trace).start or 0.0
        segment, highest = self.segment.value(), self.highest.value()
        self.compute(lambda _: spectrogram_view(stretch, start, segment, highest), self._show)

    def clear(self) -> None:
        self.shown = None
        self.image.clear()

    def columns(self) -> Callable[[], list[Column]]:
        return self.shown.columns if self.shown else list

    def describe_point(self, plot: Any, x: float, y: float) -> str:
        return f"{x:.2f} s, {y:.1f} Hz"

    def _show(self, view: SpectrogramView) -> None:
        self.shown = view
        self.image.setImage(view.power, autoLevels=False, levels=view.levels)
        self.image.setRect(QRectF(*view.extent))
        self.bar.setLevels(view.levels)
        self.plot.setRange(QRectF(*view.extent), padding=0)
        self.note.setText("Hann segments, between the markers.")
