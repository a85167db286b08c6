"""The events and markers that are drawn over the traces."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter

import pyqtgraph as pg  # isort: skip  (after PyQt6, so that it takes that binding)

from ssvep_app.analysis.workspace.workspace import Content, Span, Trace
from ssvep_app.base.arrays import FloatArray
from ssvep_app.gui.analyser.tab import INK

HEADROOM = 18
"""Pixels above the lanes, for the events' names."""

_EVENT, _LEFT, _RIGHT = "#7a8594", "#009E73", "#D0021B"


class Overlay(pg.GraphicsObject):
    """Paints events, gaps and markers in pixels, at a cost that the pixels bound."""

    def __init__(self, markers: Callable[[Trace], Span]) -> None:
        super().__init__()
        self.events_shown = True
        self._markers = markers
        self._traces: list[Trace] = []
        self._groups: list[tuple[int, int, FloatArray, FloatArray, list[str]]] = []
        self.setZValue(10)

    def set_lanes(self, lanes: list[tuple[Trace, Content]]) -> None:
        """Take the lanes on screen, from the top. Events cross the lanes of their own file."""
        self._traces, self._groups = [trace for trace, _ in lanes], []
        for content in dict.fromkeys(content for _, content in lanes):
            places = [place for place, lane in enumerate(lanes) if lane[1] is content]
            recording = content.recording
            events = [(each.onset, each.duration, each.text) for each in recording.markers]
            events += [(gap.sample / recording.sfreq, 0.0, "gap") for gap in recording.gaps]
            if events:
                onsets, lengths, texts = zip(*sorted(events), strict=True)
                ends = np.add(onsets, lengths)
                self._groups.append((places[0], places[-1], np.array(onsets), ends, list(texts)))
        self.update()

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: object) -> None:
        view, to_pixels = self.boundingRect(), painter.transform()
        painter.resetTransform()

        def x(time: Any) -> Any:
            return time * to_pixels.m11() + to_pixels.dx()

        def y(height: float) -> float:
            return height * to_pixels.m22() + to_pixels.dy()

        for first, last, onsets, ends, texts in self._groups if self.events_shown else ():
            seen = np.flatnonzero((ends >= view.left()) & (onsets <= view.right()))
            lefts = x(np.maximum(onsets[seen], view.left()))
            rights = x(np.minimum(ends[seen], view.right()))
            top, bottom = y(first - 0.5) - (0 if first else HEADROOM), y(last + 0.5)
            _paint_events(painter, lefts, rights, top, bottom, [texts[each] for each in seen])
        for place, trace in enumerate(self._traces):
            for time, colour in zip(self._markers(trace), (_LEFT, _RIGHT), strict=True):
                if time is not None and view.left() <= time <= view.right():
                    painter.setPen(pg.mkPen(colour, width=2))
                    painter.drawLine(QLineF(x(time), y(place - 0.5), x(time), y(place + 0.5)))


def _paint_events(
    painter: QPainter,
    lefts: FloatArray,
    rights: FloatArray,
    top: float,
    bottom: float,
    texts: list[str],
) -> None:
    """Shade each event and name it. Where they crowd, they shrink to ticks along the top."""
    crowded = len(lefts) > 80
    bottom = top + HEADROOM if crowded else bottom
    free = -math.inf
    for index in np.unique(lefts.round(), return_index=True)[1].tolist():
        left, right = float(lefts[index]), float(rights[index])
        painter.fillRect(QRectF(left, top, right - left, bottom - top), QColor(120, 133, 148, 22))
        painter.fillRect(QRectF(left, top, 1, bottom - top), QColor(_EVENT).lighter(140))
        if left > free and not crowded:
            text = painter.fontMetrics().elidedText(texts[index], Qt.TextElideMode.ElideRight, 160)
            painter.setPen(QColor(INK))
            painter.drawText(QPointF(left + 3, top + 13), text)
            free = left + painter.fontMetrics().horizontalAdvance(text) + 8
