"""The tab that correlates two signals or two spectra."""

from collections.abc import Callable
from functools import partial

from ssvep_app.analysis.workspace import views
from ssvep_app.analysis.workspace.files import Column
from ssvep_app.gui.analyser.spectra_tab import SpectraTab
from ssvep_app.gui.analyser.state import AnalyserState
from ssvep_app.gui.analyser.tab import COLOURS, Tab, draw_curve, name_axes
from ssvep_app.gui.analyser.widgets import ValueBox, row, text_label
from ssvep_app.preprocessing.series import UNITS, Spectrum

_MOST_DOTS = 4000


class CorrelationTab(Tab):
    """Two series over each other and against each other. Spectra are set up in `spectra`."""

    def __init__(self, state: AnalyserState, spectra: SpectraTab) -> None:
        super().__init__(state)
        self._spectra = spectra
        self.overlaid, self.scatter = self.add_plot(), self.add_plot()
        self.canvas.ci.layout.setColumnStretchFactor(0, 3)
        self.canvas.ci.layout.setColumnStretchFactor(1, 2)
        self.of_spectra = ValueBox([("Signals", False), ("Spectra", True)])
        self.first, self.second = ValueBox(), ValueBox()
        self.result = text_label()
        self.result.setStyleSheet("font-size: 15px; font-weight: 600")
        self._columns: list[Column] = []
        for choice in (self.of_spectra, self.first, self.second):
            choice.currentIndexChanged.connect(self.renew)
        self.body.addLayout(
            row(self.of_spectra, "of", self.first, "and", self.second, None, self.result)
        )
        self.body.addWidget(self.canvas, 1)
        self.add_footer()

    def refresh(self) -> None:
        options = self.state.operands(spectra=self.of_spectra.value)
        self.first.offer(options)
        self.second.offer(options, 1)
        self.state.require_item()
        first, second = (self.state.operand(each.value) for each in (self.first, self.second))
        if self.of_spectra.value:
            settings, band = self._spectra.settings, self._spectra.band
            self.compute(lambda _: views.compare_spectra(first, second, settings, band), self._show)
        else:
            self.compute(lambda _: views.compare_signals(first, second), self._show)

    def clear(self) -> None:
        self._columns = []
        self.overlaid.clear()
        self.scatter.clear()
        self.result.setText("")

    def columns(self) -> Callable[[], list[Column]]:
        return partial(list, self._columns)

    def _show(self, found: views.Comparison) -> None:
        first, second, notes = found.first, found.second, list(found.notes)
        axis, quantity, unit = "Time (s)", "Amplitude", "µV"
        if isinstance(first, Spectrum):
            axis, quantity, unit = "Frequency (Hz)", first.quantity.title(), UNITS[first.quantity]
            notes.append("The kind of spectrum and the band are those of the Spectra tab.")
        curves = [(each.name, each.axis, each.values) for each in (first, second)]
        for curve, colour in zip(curves, COLOURS, strict=False):
            draw_curve(self.overlaid, *curve, colour)
        some = slice(None, None, found.correlation.points // _MOST_DOTS + 1)
        self.scatter.scatterPlot(
            first.values[some],
            second.values[some],
            symbolSize=4,
            symbolPen=None,
            symbolBrush="#0072B290",
        )
        name_axes(self.overlaid, axis, f"{quantity} ({unit})")
        name_axes(self.scatter, f"{first.name} ({unit})", f"{second.name} ({unit})")
        self.overlaid.enableAutoRange()
        self.scatter.enableAutoRange()
        self._columns = views.shared_columns(axis[0].lower() + axis[1:], unit, curves)
        result = found.correlation
        self.result.setText(f"Pearson {result.pearson:z.3f}    Spearman {result.spearman:z.3f}")
        self.note.setText(" ".join([f"{result.points} points, between the markers.", *notes]))
