"""The tab of traces, where the markers are set."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QPushButton

from ssvep_app.analysis.workspace.files import Column
from ssvep_app.analysis.workspace.views import signal_columns
from ssvep_app.analysis.workspace.workspace import Span, Trace
from ssvep_app.gui.analyser.lanes import Lane, Lanes
from ssvep_app.gui.analyser.paging import Pager
from ssvep_app.gui.analyser.state import AnalyserState
from ssvep_app.gui.analyser.tab import INK, Tab
from ssvep_app.gui.analyser.widgets import Number, row

_HINT = (
    "Page Up, Page Down and the arrows move; + and − or the wheel zoom. "
    "The left and right mouse buttons set the markers."
)
_UNSET = -0.001


class SignalsTab(Tab):
    """The ticked traces, one under another."""

    def __init__(self, state: AnalyserState) -> None:
        super().__init__(state)
        self.view = Lanes(self.add_plot(), state.markers)
        self.left, self.right = (Number(_UNSET, _UNSET, 1e6, "s", 3) for _ in range(2))
        self.apart = QCheckBox("Apart for each trace")
        self.same_scale = QCheckBox("One scale")
        self.hide_drift = QCheckBox("Hide drift")
        self.hide_drift.setToolTip(
            "Takes offsets and slow drift off the picture, not off the data."
        )
        self.pager = Pager(self.view.plot, self)
        self._files: set[int] = set()
        self.events = QCheckBox("Events")
        self.events.setChecked(True)
        self.no_markers, self.zoom_out = QPushButton("Clear"), QPushButton("Zoom out")
        self.last_clicked: Trace | None = None

        for box, end, word in ((self.left, "start", "the start"), (self.right, "stop", "the end")):
            box.setSpecialValueText(word)
            box.setSingleStep(0.1)
            box.valueChanged.connect(partial(self._type_marker, end))
        self.apart.toggled.connect(self._set_options)
        self.same_scale.toggled.connect(self._set_options)
        self.hide_drift.toggled.connect(self._set_options)
        self.events.toggled.connect(self._set_options)
        self.no_markers.clicked.connect(state.clear_markers)
        self.zoom_out.clicked.connect(self.view.show_all)
        self.canvas.scene().sigMouseClicked.connect(self._click)
        state.markers_moved.connect(self._show_markers)

        markers = ("Markers from", self.left, "to", self.right, self.no_markers, self.apart)
        self.body.addLayout(row(*markers, None, self.same_scale, self.hide_drift, self.events))
        plot = row(self.canvas, self.view.bar)
        plot.setSpacing(0)
        self.body.addLayout(plot, 1)
        paging = row(self.pager, self.zoom_out)
        paging.setStretch(0, 1)
        self.body.addLayout(paging)
        self.add_footer()

    def refresh(self) -> None:
        workspace = self.state.workspace
        self.state.views.cancel()
        self.view.show(
            [
                Lane(trace, workspace.label(trace), workspace.item(trace.key).content)
                for trace in self.state.marked()
            ]
        )
        if new := {lane.trace.key for lane in self.view.all} - self._files:
            self._files |= new
            self.hide_drift.setChecked(self.hide_drift.isChecked() or self.view.drifts())
            self.canvas.setFocus()
        self._show_markers()
        self.note.setText(_HINT if self.view.all else "Tick a channel in the list.")

    def time_in_focus(self) -> float:
        """Give the left marker if it is in view, or else the middle of the page, in seconds."""
        (start, stop), marker = self.view.plot.viewRange()[0], self.state.span(self.last_clicked)
        in_view = marker.start is not None and start <= marker.start <= stop
        return marker.start or 0.0 if in_view else (start + stop) / 2

    def clear(self) -> None:
        self.view.show([])

    def columns(self) -> Callable[[], list[Column]]:
        shown = Span(*self.view.plot.viewRange()[0])
        return partial(signal_columns, self.state.workspace, self.state.marked(), shown)

    def describe_point(self, plot: Any, x: float, y: float) -> str:
        lane = self.view.lane_at(y)
        return f"{x:.3f} s, {self.view.value_at(lane, y):.5g} {lane.unit}" if lane else ""

    def _click(self, click: Any) -> None:
        box = self.view.plot.vb
        point = box.mapSceneToView(click.scenePos())
        lane = self.view.lane_at(point.y())
        end = {Qt.MouseButton.LeftButton: "start", Qt.MouseButton.RightButton: "stop"}
        if lane and click.button() in end and box.sceneBoundingRect().contains(click.scenePos()):
            self.last_clicked = lane.trace
            self._type_marker(end[click.button()], round(max(point.x(), 0.0), 3))

    def _type_marker(self, end: str, time: float) -> None:
        markers = self.state.markers(self.last_clicked)
        moved = markers._replace(**{end: None if time < 0 else time})
        self.state.set_markers(self.last_clicked, moved)

    def _show_markers(self) -> None:
        self.view.overlay.update()
        times = self.state.markers(self.last_clicked)
        for box, time in zip((self.left, self.right), times, strict=True):
            box.blockSignals(True)
            box.setValue(_UNSET if time is None else time)
            box.blockSignals(False)

    def _set_options(self) -> None:
        self.state.apart = self.apart.isChecked()
        self.view.same_scale = self.same_scale.isChecked()
        self.view.hide_drift = hidden = self.hide_drift.isChecked()
        self.view.plot.setLabel("right", "Amplitude (µV)" + ", drift hidden" * hidden, color=INK)
        self.view.overlay.events_shown = self.events.isChecked()
        self.renew()
