"""The console's plots: traces with their quality, the last trial's SNR, and the ranking."""

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import Qt

# isort: split
import pyqtgraph as pg  # after PyQt6, so that it takes that binding and no other

from ssvep_app.experiment.operator.remote import Traces
from ssvep_app.experiment.operator.status import ChannelState, FrequencyScore, TrialView
from ssvep_app.gui.console import style

_QUALITY = {"good": style.GREEN, "noisy": style.AMBER, "flat": style.RED}
_MOST_LABELS = 16


def _plot(bottom: str, left: str = "") -> pg.PlotWidget:
    plot = pg.PlotWidget(background=style.CARD, enableMenu=False)
    plot.setMouseEnabled(x=False, y=False)
    plot.hideButtons()
    plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    for side, text in (("bottom", bottom), ("left", left)):
        axis = plot.getAxis(side)
        axis.setPen(style.LINE)
        axis.setTextPen(style.MUTED)
        axis.enableAutoSIPrefix(False)
        if text:
            axis.setLabel(text, color=style.MUTED)
    return plot


class TraceCard(style.Card):
    """The channels one under another, each with its verdict."""

    def __init__(self) -> None:
        super().__init__("EEG")
        self._plot = _plot("seconds")
        self._plot.getAxis("left").setWidth(60)
        self._plot.getAxis("left").setTicks([[]])
        self.curves: list[pg.PlotDataItem] = []
        self.verdicts: list[pg.TextItem] = []
        self._channels: tuple[str, ...] = ()
        self.summary = style.label(look="muted", wrap=True)
        self.body.addWidget(self._plot, 1)
        self.body.addWidget(self.summary)

    def show_traces(self, traces: Traces, states: Sequence[ChannelState]) -> None:
        """Draw the last seconds, on a scale that suits the typical channel."""
        if traces.channels != self._channels:
            self._lay_out(traces.channels)
        spread = max(float(np.median(traces.data.std(axis=1))), 1e-3)
        steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(7 * spread))
        spacing = float(steps[steps >= 7 * spread][0])
        times = np.arange(-traces.data.shape[1], 0) / traces.sfreq
        by_name = {state.name: state for state in states}
        for row, name in enumerate(traces.channels):
            # A wild channel must not bury its neighbours.
            self.curves[row].setData(times, np.clip(traces.data[row] / spacing, -0.8, 0.8) - row)
            if state := by_name.get(name):
                self._show_verdict(row, state)
        self._plot.setXRange(times[0], 0, padding=0.005)
        self.heading.setText(f"EEG, filtered · {spacing:g} µV between lines")
        faults = [f"{state.name}: {state.reason}" for state in states if state.reason]
        good = sum(state.status == "good" for state in states)
        self.summary.setText("; ".join([f"{good} of {len(states)} channels good", *faults[:4]]))

    def _show_verdict(self, row: int, state: ChannelState) -> None:
        colour, sound = _QUALITY[state.status], state.status == "good" and not state.left_out
        self.curves[row].setPen(style.BLUE if sound else colour)
        text = f"{state.status} · {state.amplitude:.1f} µV · hum {state.hum:.1f} µV"
        self.verdicts[row].setText(f"left out · {text}" if state.left_out else text, colour)
        self.verdicts[row].setVisible(not sound or len(self._channels) <= _MOST_LABELS)

    def _lay_out(self, channels: tuple[str, ...]) -> None:
        self._channels = channels
        self._plot.clear()
        self.curves = [
            self._plot.plot(pen=style.BLUE, autoDownsample=True, downsampleMethod="peak")
            for _ in channels
        ]
        self.verdicts = [pg.TextItem(anchor=(1, 0.5), fill=style.CARD) for _ in channels]
        for row, verdict in enumerate(self.verdicts):
            verdict.setPos(0, 0.42 - row)
            self._plot.addItem(verdict, ignoreBounds=True)
        self._plot.getAxis("left").setTicks([[(-row, name) for row, name in enumerate(channels)]])
        self._plot.setYRange(0.4 - len(channels), 0.7, padding=0)


class SnrCard(style.Card):
    """The last trial's SNR, window by window, against its threshold."""

    def __init__(self) -> None:
        super().__init__("Last trial: none scored yet")
        self._plot = _plot("window", "SNR")
        self._plot.setRange(xRange=(1, 16), yRange=(0, 10))
        self.curve = self._plot.plot(pen=pg.mkPen(style.BLUE, width=2), symbolPen=None)
        self.threshold = pg.InfiniteLine(
            angle=0,
            pen=pg.mkPen(style.AMBER, style=Qt.PenStyle.DashLine),
            label="threshold",
            labelOpts={"color": style.AMBER, "position": 0.9, "anchors": [(0.5, 1), (0.5, 1)]},
        )
        self.threshold.hide()
        self._plot.addItem(self.threshold)
        self.body.addWidget(self._plot, 1)

    def show_trial(self, trial: TrialView) -> None:
        """Draw a trial. The windows above the threshold are green."""
        self.heading.setText(
            f"Last trial: {trial.frequency:g} Hz · coefficient {trial.coefficient:.0f} · "
            f"{trial.channel}, harmonic {trial.harmonic}"
        )
        snr = np.nan_to_num(trial.snr, posinf=0.0)
        brushes = [pg.mkBrush(style.GREEN if v > trial.threshold else style.MUTED) for v in snr]
        self.curve.setData(np.arange(1, len(snr) + 1), snr, symbolBrush=brushes, symbolSize=7)
        self.threshold.setValue(trial.threshold)
        self.threshold.show()
        top = 1.25 * max(snr.max(initial=trial.threshold), 1)
        self._plot.setRange(xRange=(1, max(len(snr), 2)), yRange=(snr.min(initial=0), top))


class RankingCard(style.Card):
    """The coefficient of each frequency so far, with the leaders named."""

    def __init__(self) -> None:
        super().__init__("Ranking")
        self._plot = _plot("Hz", "coefficient")
        self._plot.setRange(xRange=(7, 26), yRange=(0, 108))
        self.bars = pg.BarGraphItem(x=[], height=[], width=0.4, pen=pg.mkPen(None))
        self._plot.addItem(self.bars)
        self.warning = style.label(look="warning", wrap=True)
        self.warning.hide()
        self.body.addWidget(self.warning)
        self.body.addWidget(self._plot, 1)

    def show_ranking(self, ranking: Sequence[FrequencyScore], warnings: Sequence[str]) -> None:
        """Draw the ranking. While there is a doubt about it, no leader is named."""
        self.warning.setText(" ".join(warnings))
        self.warning.setVisible(bool(warnings))
        if not ranking:
            return
        leaders = [] if warnings else ranking[: min(6, max(1, len(ranking) // 2))]
        names = ", ".join(f"{score.frequency:g}" for score in leaders)
        self.heading.setText(f"Ranking · strongest first: {names} Hz" if leaders else "Ranking")
        frequencies = [score.frequency for score in ranking]
        heights = [score.coefficient for score in ranking]
        low, high = min(0, *heights), max(1, *heights)
        self.bars.setOpts(
            x=frequencies,
            height=[height or high / 100 for height in heights],  # one that scored 0 was tried too
            width=0.8 * np.diff(sorted(frequencies)).min(initial=1.0),
            brushes=[style.GREEN if score in leaders else style.MUTED for score in ranking],
        )
        span = (min(frequencies) - 1, max(frequencies) + 1)
        self._plot.setRange(xRange=span, yRange=(low, 1.08 * high), padding=0.02)
