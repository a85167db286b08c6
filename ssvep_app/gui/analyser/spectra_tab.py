"""The tab of spectra."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QCheckBox, QHeaderView, QTreeWidget, QTreeWidgetItem

from ssvep_app.analysis.workspace.files import Column
from ssvep_app.analysis.workspace.views import SpectrumCurve, shared_columns, spectrum_curves
from ssvep_app.gui.analyser.state import AnalyserState
from ssvep_app.gui.analyser.tab import COLOURS, Tab, draw_curve, name_axes
from ssvep_app.gui.analyser.widgets import Number, ValueBox, row
from ssvep_app.preprocessing.series import UNITS, SpectrumSettings


class SpectraTab(Tab):
    """The spectra of the ticked traces between their markers, and the ticked ones of the cache."""

    def __init__(self, state: AnalyserState) -> None:
        super().__init__(state)
        self.plot = self.add_plot()
        self.plot.showGrid(x=True, y=True, alpha=0.12)
        self.quantity = ValueBox(
            [("Amplitude", "amplitude"), ("Phase", "phase"), ("Power (Welch)", "power")]
        )
        self.taper = ValueBox((name.title(), name) for name in ("rectangular", "hann", "hamming"))
        self.segment = Number(2, 0.1, 60, "s")
        self.low, self.high = Number(1, 0, 1e4, "Hz"), Number(60, 0.1, 1e4, "Hz")
        self.decibels = QCheckBox("dB")
        self.peaks = QTreeWidget()
        self.peaks.setHeaderLabels(["Spectrum", "Peak at", "Value"])
        self.peaks.setRootIsDecorated(False)
        self.peaks.setFixedWidth(300)
        if header := self.peaks.header():
            header.setStretchLastSection(False)
            header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
            header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self._curves: list[SpectrumCurve] = []

        for choice in (self.quantity, self.taper):
            choice.currentIndexChanged.connect(self.renew)
        for number in (self.segment, self.low, self.high):
            number.valueChanged.connect(self.renew)
        self.decibels.toggled.connect(self.renew)

        how = (self.quantity, "Window", self.taper, "Segments of", self.segment)
        self.body.addLayout(row(*how, "From", self.low, "to", self.high, self.decibels, None))
        self.body.addLayout(row(self.canvas, self.peaks), 1)
        self.add_footer()

    @property
    def settings(self) -> SpectrumSettings:
        """What the controls say."""
        return SpectrumSettings(self.quantity.value, self.taper.value, self.segment.value())

    @property
    def band(self) -> tuple[float, float]:
        """The frequencies that are shown, and searched for a peak."""
        low, high = sorted((self.low.value(), self.high.value()))
        return low, high

    def refresh(self) -> None:
        state, settings, band = self.state, self.settings, self.band
        self.segment.setEnabled(settings.quantity == "power")
        self.decibels.setEnabled(settings.quantity != "phase")
        ticked = [each for each in state.workspace.spectra if each in state.ticked]
        alike = [each for each in ticked if each.quantity == settings.quantity]
        work = partial(
            spectrum_curves,
            state.workspace,
            state.marked(),
            alike,
            settings,
            band,
            in_decibels=self._in_decibels,
        )
        self.compute(
            lambda progress: work(progress=progress), partial(self._show, len(ticked) - len(alike))
        )

    def clear(self) -> None:
        self._curves = []
        self.plot.clear()
        self.peaks.clear()

    def columns(self) -> Callable[[], list[Column]]:
        curves = [(each.name, each.frequencies, each.values) for each in self._curves]
        return partial(shared_columns, "frequency (Hz)", self._unit, curves)

    def describe_point(self, plot: Any, x: float, y: float) -> str:
        return f"{x:.2f} Hz, {y:.4g} {self._unit}"

    @property
    def _in_decibels(self) -> bool:
        return self.decibels.isChecked() and self.quantity.value != "phase"

    @property
    def _unit(self) -> str:
        return "dB " * self._in_decibels + UNITS[self.quantity.value]

    def _show(self, left_out: int, curves: list[SpectrumCurve]) -> None:
        self._curves, quantity = curves, self.quantity.value
        for place, curve in enumerate(curves):
            colour = COLOURS[place % len(COLOURS)]
            draw_curve(self.plot, curve.name, curve.frequencies, curve.values, colour)
            cells = [curve.name]
            if curve.peak:
                cells += [f"{curve.peak[0]:.2f} Hz", f"{curve.peak[1]:.4g} {UNITS[quantity]}"]
            line = QTreeWidgetItem(self.peaks, cells)
            line.setData(0, Qt.ItemDataRole.DecorationRole, QColor(colour))
        name_axes(self.plot, "Frequency (Hz)", f"{quantity.title()} ({self._unit})")
        self.plot.enableAutoRange()
        note = "Each spectrum is of the time between its trace's markers."
        other = f" Cached spectra of another kind are not drawn: {left_out}." * bool(left_out)
        self.note.setText(note + other if curves or left_out else "Tick a channel in the list.")
