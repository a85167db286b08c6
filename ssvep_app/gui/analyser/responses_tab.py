"""The tab with the mean spectrum of each flicker frequency, against the baseline."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from PyQt6.QtCore import Qt

import pyqtgraph as pg  # isort: skip  (after PyQt6, so that it takes that binding)

from ssvep_app.analysis.workspace.files import Column
from ssvep_app.analysis.workspace.responses import Responses, mean_responses
from ssvep_app.analysis.workspace.views import shared_columns
from ssvep_app.gui.analyser.state import AnalyserState
from ssvep_app.gui.analyser.tab import BASELINE, COLOURS, INK, Tab, name_axes
from ssvep_app.gui.analyser.widgets import Number, ValueBox, row

_UNIT = "dB µV²/Hz"
_MOST_PANELS = 12


class ResponsesTab(Tab):
    """One panel for each frequency, on one scale. Many frequencies take several pages."""

    def __init__(self, state: AnalyserState) -> None:
        super().__init__(state)
        self.shown: Responses | None = None
        self.page, self.length = ValueBox(), Number(5, 0.5, 600, "s")
        self.page.currentIndexChanged.connect(self.renew)
        self.length.valueChanged.connect(self.renew)
        controls = ("Frequencies", self.page, "An event with no length lasts", self.length, None)
        self.body.addLayout(row(*controls))
        self.body.addWidget(self.canvas, 1)
        self.add_footer()

    def refresh(self) -> None:
        traces, length = list(self.state.marked()), self.length.value()
        self.compute(partial(mean_responses, self.state.workspace, traces, length), self._show)

    def clear(self) -> None:
        self.shown = None
        self.remove_plots()

    def columns(self) -> Callable[[], list[Column]]:
        curves = [
            (f"{frequency:g} Hz {name}", view.frequencies, values)
            for frequency, view in (self.shown.spectra if self.shown else {}).items()
            for name, values in (("trials", view.trial), ("baseline", view.baseline))
        ]
        return partial(shared_columns, "frequency (Hz)", _UNIT, curves)

    def describe_point(self, plot: Any, x: float, y: float) -> str:
        return f"{x:.2f} Hz, {y:.1f} {_UNIT}"

    def _show(self, responses: Responses) -> None:
        self.shown, listed = responses, list(responses.spectra)
        pages = [listed[at : at + _MOST_PANELS] for at in range(0, len(listed), _MOST_PANELS)]
        pages += [[each] for each in listed if len(listed) > 1]
        names = ("–".join(f"{hz:g}" for hz in sorted({page[0], page[-1]})) for page in pages)
        self.page.offer((f"{name} Hz", page) for name, page in zip(names, pages, strict=True))
        page = self.page.value or []
        views = responses.spectra.values()
        levels = [each for view in views for each in (view.trial, view.baseline)]
        top = max((float(each.max()) for each in levels), default=0.0)
        bottom = max(top - 60, min((float(each.min()) for each in levels), default=0.0))
        across = math.ceil(len(page) / 4) if len(page) != 4 else 2
        for place, frequency in enumerate(page):
            plot = self.add_plot(row=place // across, col=place % across)
            view = responses.spectra[frequency]
            gain = f": {view.gains[frequency]:+.1f} dB" if frequency in view.gains else ""
            plot.setTitle(f"{frequency:g} Hz (n = {responses.counts[frequency]}){gain}", color=INK)
            for harmonic in view.gains:
                plot.addLine(x=harmonic, pen=pg.mkPen(COLOURS[1], style=Qt.PenStyle.DotLine))
            plot.plot(view.frequencies, view.baseline, pen=pg.mkPen(BASELINE, width=1.5))
            plot.plot(view.frequencies, view.trial, pen=pg.mkPen(COLOURS[0], width=1.5))
            plot.setRange(
                xRange=(0, max(each.frequencies[-1] for each in views)), yRange=(bottom, top)
            )
            is_last_row = place + across >= len(page)
            name_axes(plot, "Frequency (Hz)" * is_last_row, _UNIT * (place % across == 0))
        self.note.setText(
            f"Blue: the mean power of the valid trials. Grey: {responses.baseline}. Both are "
            f"means over the ticked traces ({responses.channels}). Dotted lines mark the harmonics."
        )
