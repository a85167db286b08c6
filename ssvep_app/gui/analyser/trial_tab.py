"""The tab that holds a trial's spectrum against its baseline's."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PyQt6.QtCore import Qt

import pyqtgraph as pg  # isort: skip  (after PyQt6, so that it takes that binding)

from ssvep_app.analysis.workspace import views
from ssvep_app.analysis.workspace.files import Column
from ssvep_app.analysis.workspace.workspace import Span
from ssvep_app.base.errors import SsvepError
from ssvep_app.gui.analyser.state import AnalyserState
from ssvep_app.gui.analyser.tab import BASELINE, COLOURS, Tab, draw_curve, name_axes
from ssvep_app.gui.analyser.widgets import Number, ValueBox, row
from ssvep_app.recordings.recording import Marker

_BETWEEN, _BEFORE = "Between the markers", "Just before the trial"
_UNIT = "dB µV²/Hz"
_MOST_EVENTS = 5000


class TrialTab(Tab):
    """A trial and a baseline are events of the file, or are given by the markers."""

    def __init__(self, state: AnalyserState) -> None:
        super().__init__(state)
        self.plot = self.add_plot()
        self.plot.showGrid(y=True, alpha=0.12)
        self.channel, self.trial, self.baseline = ValueBox(), ValueBox(), ValueBox()
        self.frequency = Number(0, 0, 500, "Hz", 2)
        self.frequency.setSpecialValueText("none")
        self.length = Number(5, 0.5, 600, "s")
        self._columns: list[Column] = []
        self._shown: tuple[int, Marker | str] | None = None
        for choice in (self.channel, self.trial, self.baseline):
            choice.currentIndexChanged.connect(self.renew)
        for number in (self.frequency, self.length):
            number.valueChanged.connect(self.renew)
        self.body.addLayout(row(self.channel, "Trial", self.trial, "against", self.baseline, None))
        self.body.addLayout(
            row("Harmonics of", self.frequency, "An event with no length lasts", self.length, None)
        )
        self.body.addWidget(self.canvas, 1)
        self.add_footer()

    def refresh(self) -> None:
        workspace = self.state.workspace
        self.channel.offer(self.state.operands())
        self.state.require_item()
        trace = self.channel.value
        if self._shown and self._shown[0] != trace.key:
            self.trial.offer([])
            self.baseline.offer([])
        self._offer(workspace.item(trace.key).content.recording.markers[:_MOST_EVENTS])
        if self._shown != (trace.key, self.trial.value):
            self._shown = trace.key, self.trial.value
            if stated := views.stated_frequency(self.trial.currentText()):
                self.frequency.blockSignals(True)
                self.frequency.setValue(stated)
                self.frequency.blockSignals(False)

        during = self._span(self.trial.value, self.state.span(trace))
        trial = workspace.stretch(trace, during)
        if self.baseline.value != _BEFORE:
            resting = self._span(self.baseline.value, self.state.span(trace))
        elif during.start:
            resting = Span(during.start - len(trial.values) / trial.sfreq, during.start)
        else:
            raise SsvepError("Nothing comes before this trial. Choose an event, or set markers.")
        baseline, frequency = workspace.stretch(trace, resting), self.frequency.value()
        self.compute(lambda _: views.trial_against_baseline(trial, baseline, frequency), self._show)

    def clear(self) -> None:
        self._columns = []
        self.plot.clear()

    def columns(self) -> Callable[[], list[Column]]:
        return partial(list, self._columns)

    def describe_point(self, plot: Any, x: float, y: float) -> str:
        return f"{x:.2f} Hz, {y:.1f} {_UNIT}"

    def _offer(self, markers: tuple[Marker, ...]) -> None:
        """List the events, with the first flicker and the first baseline as the defaults."""
        events = [(f"{each.text} at {each.onset:.1f} s", each) for each in markers]
        places = list(enumerate(markers))
        flickers = [place for place, each in places if views.stated_frequency(each.text)]
        rests = [place for place, each in places if "baseline" in each.text.casefold()]
        others = [place for place, each in places if each.onset > 0 and place not in rests]
        between, before = (_BETWEEN, _BETWEEN), (_BEFORE, _BEFORE)
        self.trial.offer([*events, between], [*flickers, *others, len(events)][0])
        self.baseline.offer([*events, before, between], [*rests, len(events)][0])

    def _span(self, chosen: Marker | str, between: Span) -> Span:
        if isinstance(chosen, str):
            return between
        return Span(chosen.onset, chosen.onset + (chosen.duration or self.length.value()))

    def _show(self, view: views.TrialSpectra) -> None:
        curves = [
            ("baseline", view.frequencies, view.baseline),
            ("trial", view.frequencies, view.trial),
        ]
        for curve, colour in zip(curves, (BASELINE, COLOURS[0]), strict=True):
            draw_curve(self.plot, *curve, colour).setPen(colour, width=2)
        for harmonic, gain in view.gains.items():
            self.plot.addLine(
                x=harmonic,
                pen=pg.mkPen(COLOURS[1], style=Qt.PenStyle.DashLine),
                label=f"{harmonic:g} Hz: {gain:+.1f} dB",
                labelOpts={"position": 0.03, "color": COLOURS[1], "anchors": [(0, 1), (0, 1)]},
            )
        name_axes(self.plot, "Frequency (Hz)", f"Power ({_UNIT})")
        self.plot.enableAutoRange()
        self._columns = views.shared_columns("frequency (Hz)", _UNIT, curves)
        gains = ", ".join(f"{gain:+.1f} dB at {each:g} Hz" for each, gain in view.gains.items())
        self.note.setText(
            f"The trial over its baseline: {gains}." if gains else "Give a frequency to mark."
        )
