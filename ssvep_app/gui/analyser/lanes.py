"""Traces one under another, each in a lane with its own scale, with events and markers on top."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from PyQt6.QtWidgets import QScrollBar
from scipy.interpolate import make_interp_spline

import pyqtgraph as pg  # isort: skip  (after PyQt6, so that it takes that binding)

from ssvep_app.analysis.workspace.workspace import Content, Span, Trace
from ssvep_app.base.arrays import FloatArray
from ssvep_app.gui.analyser.overlay import HEADROOM, Overlay
from ssvep_app.gui.analyser.paging import PAGE
from ssvep_app.gui.analyser.tab import COLOURS, INK
from ssvep_app.preprocessing.signals import VOLTAGES

_FILL = 0.4  # of a lane's height, on each side of its middle
_NARROWEST_LANE, _ROOMY_LANE = 13, 72
_LONGEST_NAME = 26
_PARTS = 10
_WILD = 20.0  # times a trace's usual range


@dataclass(eq=False)
class Lane:
    """A trace on screen. `middle` and `reach` are the values at its centre and to its edge."""

    trace: Trace
    name: str
    content: Content
    middle: float = 0.0
    reach: float = 1.0

    @property
    def row(self) -> int:
        """Its channel's place in its item."""
        return self.content.signals.channels.index(self.trace.channel)

    @property
    def unit(self) -> str:
        """µV, or arbitrary units."""
        return "µV" if self.content.signals.kinds[self.row] in VOLTAGES else "a.u."


class Lanes:
    """Draws lanes in one plot. Lane i is centred on y = i, counted from the top."""

    def __init__(self, plot: Any, markers: Callable[[Trace], Span]) -> None:
        self.plot = plot
        self.all: list[Lane] = []
        self.lanes: list[Lane] = []
        """Those on screen."""
        self.bar = QScrollBar()
        self.bar.valueChanged.connect(self.redraw)
        self.curves: list[Any] = []
        self.same_scale = self.hide_drift = False
        self.overlay = Overlay(markers)
        plot.invertY()
        plot.setMouseEnabled(y=False)
        plot.disableAutoRange()
        plot.hideButtons()
        plot.showAxis("right")
        plot.setLabel("bottom", "Time (s)", color=INK)
        plot.setLabel("right", "Amplitude (µV)", color=INK)
        plot.getAxis("right").setWidth(76)
        for side in ("left", "right"):
            plot.getAxis(side).setStyle(hideOverlappingLabels=False, textFillLimits=[(0, 9.0)])
        plot.addItem(self.overlay, ignoreBounds=True)
        plot.vb.sigXRangeChanged.connect(self.redraw)
        plot.vb.sigResized.connect(self.redraw)

    @property
    def duration(self) -> float:
        """The length of the longest trace, in seconds."""
        return max((lane.content.recording.duration for lane in self.all), default=0.0)

    def show(self, lanes: list[Lane]) -> None:
        """Draw these lanes. The time in view stays, unless the longest trace changed."""
        before, self.all = self.duration, lanes
        names = [_label(lane) for lane in lanes]
        metrics = self.plot.getViewWidget().fontMetrics()
        self.plot.getAxis("left").setWidth(
            14 + max(map(metrics.horizontalAdvance, names), default=0)
        )
        if lanes and self.duration != before:
            shortest = min(self.duration, 10 / max(lane.content.signals.sfreq for lane in lanes))
            self.plot.setLimits(xMin=0, xMax=self.duration, minXRange=shortest)
            self.plot.setXRange(0, min(self.duration, PAGE), padding=0)
        self.redraw()

    def drifts(self) -> bool:
        """Tell whether slow drift flattens most of the voltages on their first page."""
        ratios = []
        for lane in (lane for lane in self.all if lane.unit == "µV"):
            signals = lane.content.signals
            page = signals.data[lane.row, : round(PAGE * signals.sfreq)]
            whole, level = (np.ptp(np.percentile(each, (2, 98))) for each in (page, _level(page)))
            ratios.append(whole > 2 * level)
        return bool(sum(ratios) > len(ratios) / 2)

    def show_all(self) -> None:
        """Zoom out."""
        self.plot.setXRange(0, self.duration or 1, padding=0)

    def lane_at(self, y: float) -> Lane | None:
        """Find the lane nearest to a height."""
        return self.lanes[int(np.clip(round(y), 0, len(self.lanes) - 1))] if self.lanes else None

    def value_at(self, lane: Lane, y: float) -> float:
        """Read a height on a lane's scale."""
        return lane.middle + (self.lanes.index(lane) - y) / _FILL * lane.reach

    def redraw(self, *_: object) -> None:
        """Thin each trace to the pixels in view, and scale it to fill its lane."""
        self._choose_lanes()
        (start, stop), box = self.plot.vb.viewRange()[0], self.plot.vb
        height = max(1.0, box.height() - HEADROOM) / max(len(self.lanes), 1)
        self.plot.setYRange(-0.5 - HEADROOM / height, max(len(self.lanes), 1) - 0.5, padding=0)
        views = []
        for lane in self.lanes:
            rate = lane.content.signals.sfreq
            samples, values = lane.content.envelopes[lane.row].view(
                math.floor(start * rate), math.ceil(stop * rate) + 1, round(box.width())
            )
            if self.hide_drift and lane.unit == "µV":
                values = _level(values)
            lane.middle, lane.reach = _scale(_usual(values))
            views.append((samples / rate, values))
        widest = max((lane.reach for lane in self.lanes if lane.unit == "µV"), default=1.0)
        ticks = []
        for place, (lane, (times, values)) in enumerate(zip(self.lanes, views, strict=True)):
            if self.same_scale and lane.unit == "µV":
                lane.reach = widest
            heights = np.clip((values - lane.middle) * (_FILL / lane.reach), -0.5, 0.5)
            self.curves[place].setData(times, place - heights)
            if height < _ROOMY_LANE:
                ticks.append((float(place), f"±{lane.reach:g}"))
            else:
                for side in (-1, 0, 1):
                    ticks.append((place - side * _FILL, f"{lane.middle + side * lane.reach:.7g}"))
        self.plot.getAxis("right").setTicks([ticks])

    def _choose_lanes(self) -> None:
        """Put as many lanes on screen as leave their names readable. The bar scrolls on."""
        room = max(1, int((self.plot.vb.height() - HEADROOM) / _NARROWEST_LANE))
        self.bar.blockSignals(True)
        self.bar.setRange(0, max(0, len(self.all) - room))
        self.bar.setPageStep(room)
        self.bar.blockSignals(False)
        self.bar.setEnabled(len(self.all) > room)
        lanes = self.all[self.bar.value() :][:room]
        if lanes == self.lanes:
            return
        self.lanes = lanes
        while len(self.curves) > len(lanes):
            self.plot.removeItem(self.curves.pop())
        while len(self.curves) < len(lanes):
            self.curves.append(pg.PlotCurveItem())
            self.plot.addItem(self.curves[-1], ignoreBounds=True)
        for place, curve in enumerate(self.curves, self.bar.value()):
            curve.setPen(COLOURS[place % len(COLOURS)])
        self.plot.getAxis("left").setTicks([list(enumerate(map(_label, lanes)))])
        self.overlay.set_lanes([(lane.trace, lane.content) for lane in lanes])


def _level(values: FloatArray) -> FloatArray:
    """Take off the offset and the slow drift: a line through the medians of ten parts."""
    if len(values) < 10 * _PARTS:
        return values
    places = np.arange(len(values))
    middles = [part.mean() for part in np.array_split(places, _PARTS)]
    medians = [np.median(part) for part in np.array_split(values, _PARTS)]
    return values - make_interp_spline(middles, medians, k=1)(places)


def _usual(values: FloatArray) -> FloatArray:
    """Leave out a few wild values, such as a first sample of 0, that would flatten the others."""
    if not len(values):
        return values
    low, high = np.percentile(values, (2, 98))
    reach = _WILD * (high - low)
    return values[(low - reach <= values) & (values <= high + reach)] if reach > 0 else values


def _scale(values: FloatArray) -> tuple[float, float]:
    """Choose a round middle, 0 where it can be, and a round reach that holds all the values."""
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    decade = 10.0 ** math.floor(math.log10(max((high - low) / 2, 1e-9) if high > low else 1))
    middle = 0.0 if low <= 0 <= high else round((low + high) / 2 / decade) * decade
    needed = max(high - middle, middle - low)
    steps = (1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15, 20)
    return middle, next((step * decade for step in steps if step * decade >= needed), needed)


def _label(lane: Lane) -> str:
    name = lane.name
    short = name if len(name) <= _LONGEST_NAME else f"{name[:10]}…{name[11 - _LONGEST_NAME :]}"
    return short + " (a.u.)" * (lane.unit != "µV")
