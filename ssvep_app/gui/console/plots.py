"""The console's plots: traces with their verdicts, spectra, a trial's SNR, and the ranking."""

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QSizePolicy

# isort: split
import pyqtgraph as pg  # after PyQt6, so that it takes that binding and no other

from ssvep_app.experiment.operator.remote import Traces
from ssvep_app.experiment.operator.status import ChannelState, FrequencyScore, TrialView
from ssvep_app.gui.console import style, widgets
from ssvep_app.preprocessing.spectra import decibels, welch

_MOST_LABELS = 16
_SPECTRUM = (2.0, 70.0)  # Hz


def verdict_colour(state: ChannelState) -> str:
    """Give the colour in which a channel's verdict is written."""
    return {"good": style.GREEN, "hum": style.AMBER}.get(state.status, style.RED)


def _line_colour(state: ChannelState) -> str:
    if state.left_out:
        return style.DISABLED
    return style.BLUE if state.status == "good" else verdict_colour(state)


def _plot(bottom: str, left: str = "") -> pg.PlotWidget:
    plot = pg.PlotWidget(background=style.CARD, enableMenu=False)
    plot.setMouseEnabled(x=False, y=False)
    plot.hideButtons()
    plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
    plot.setMinimumSize(160, 80)
    plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    for side, text in (("bottom", bottom), ("left", left)):
        axis = plot.getAxis(side)
        axis.setPen(style.LINE)
        axis.setTextPen(style.MUTED)
        axis.enableAutoSIPrefix(False)
        if text:
            axis.setLabel(text, color=style.MUTED)
    return plot


class TraceCard(widgets.Card):
    """The channels one under another, each with its verdict."""

    def __init__(self) -> None:
        super().__init__("EEG")
        self._plot = _plot("seconds")
        self._plot.getAxis("left").setWidth(60)
        self._plot.getAxis("left").setTicks([[]])
        self.curves: list[pg.PlotDataItem] = []
        self.verdicts: list[pg.TextItem] = []
        self._channels: tuple[str, ...] = ()
        self.summary = widgets.label(look="muted", wrap=True)
        self.why_none = widgets.label(look="muted", wrap=True)
        self.why_none.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.body.addWidget(self._plot, 1)
        self.body.addWidget(self.why_none, 1)
        self.show_nothing("Waiting for the first samples…")
        self.footer = widgets.row(self.summary, grow=0)
        self.body.addLayout(self.footer)

    def show_nothing(self, why: str) -> None:
        """Take the traces away, so that old ones are not taken for live ones."""
        self._lay_out(())
        self.heading.setText("EEG")
        self.summary.clear()
        self.why_none.setText(why)

    def show_traces(self, traces: Traces, states: Sequence[ChannelState]) -> None:
        """Draw the last seconds, on a scale that suits the typical channel."""
        if traces.channels != self._channels:
            self._lay_out(traces.channels)
        spread = max(float(np.median(traces.data.std(axis=1))), 1e-3)
        steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(5 * spread))
        spacing = float(steps[steps >= 5 * spread][0])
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
        count = f"{good} of {len(states)} channels good" if states else ""
        if left_out := sum(state.left_out for state in states):
            count += f", {left_out} left out"
        self.summary.setText("; ".join([count, *faults[:3]]))

    def _show_verdict(self, row: int, state: ChannelState) -> None:
        colour = style.MUTED if state.left_out else verdict_colour(state)
        self.curves[row].setPen(_line_colour(state))
        text = f"{state.status} · {state.amplitude:.1f} µV · hum {state.hum:.1f} µV"
        self.verdicts[row].setText(f"left out · {text}" if state.left_out else text, colour)
        usual = state.status == "good" and not state.left_out
        self.verdicts[row].setVisible(not usual or len(self._channels) <= _MOST_LABELS)

    def _lay_out(self, channels: tuple[str, ...]) -> None:
        self._channels = channels
        self._plot.clear()
        self._plot.setVisible(bool(channels))
        self.why_none.setVisible(not channels)
        self.curves = [
            self._plot.plot(pen=style.BLUE, autoDownsample=True, downsampleMethod="peak")
            for _ in channels
        ]
        self.verdicts = [pg.TextItem(anchor=(1, 0.5), fill=style.CARD) for _ in channels]
        for row, verdict in enumerate(self.verdicts):
            verdict.setPos(0, 0.42 - row)
            self._plot.addItem(verdict, ignoreBounds=True)
        names = [(-row, name[:8]) for row, name in enumerate(channels)]
        every = 1 + len(names) // (2 * _MOST_LABELS + 1)
        self._plot.getAxis("left").setTicks([names[::every]])
        self._plot.setYRange(0.4 - max(len(channels), 1), 0.7, padding=0)


class SpectrumCard(widgets.Card):
    """Each channel's spectrum before any filter, in which hum and alpha waves show."""

    def __init__(self) -> None:
        super().__init__("Spectrum, unfiltered")
        self._plot = _plot("Hz", "dB")
        self._plot.setRange(xRange=_SPECTRUM, yRange=(-20, 20), padding=0)
        self.curves: list[pg.PlotDataItem] = []
        self.body.addWidget(self._plot, 1)

    def show_spectra(self, raw: Traces, states: Sequence[ChannelState]) -> None:
        """Draw the spectra of the last seconds, with each channel in its verdict's colour."""
        if len(self.curves) != len(states):
            self.show_nothing()
            self.curves = [self._plot.plot() for _ in states]
        frequencies, density = welch(np.nan_to_num(raw.data), raw.sfreq, segment=1.0)
        shown = (frequencies >= _SPECTRUM[0]) & (frequencies <= _SPECTRUM[1])
        levels = decibels(density[:, shown])
        for curve, level, state in zip(self.curves, levels, states, strict=True):
            curve.setData(frequencies[shown], level, pen=_line_colour(state))
        top = 10 * np.ceil(levels.max(initial=-190) / 10)
        self._plot.setYRange(max(10 * np.floor(levels.min(initial=top) / 10), top - 70), top)

    def show_nothing(self) -> None:
        """Take the spectra away."""
        self._plot.clear()
        self.curves = []


class SnrCard(widgets.Card):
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
            f"Last trial: {trial.frequency:g} Hz · score {trial.coefficient:.1f} · "
            f"{trial.channel}, harmonic {trial.harmonic}"
        )
        snr = np.nan_to_num(trial.snr, posinf=0.0)
        brushes = [pg.mkBrush(style.GREEN if v > trial.threshold else style.MUTED) for v in snr]
        self.curve.setData(np.arange(1, len(snr) + 1), snr, symbolBrush=brushes, symbolSize=7)
        self.threshold.setValue(trial.threshold)
        self.threshold.show()
        top = 1.25 * max(snr.max(initial=trial.threshold), 1)
        self._plot.setRange(xRange=(1, max(len(snr), 6)), yRange=(snr.min(initial=0), top))


class RankingCard(widgets.Card):
    """The score of each frequency. Only a run's result marks any as chosen."""

    def __init__(self) -> None:
        super().__init__("Scores so far")
        self._plot = _plot("Hz", "score")
        self._plot.setRange(xRange=(7, 26), yRange=(0, 108))
        self.bars = pg.BarGraphItem(x=[], height=[], width=0.4, pen=pg.mkPen(None))
        self._plot.addItem(self.bars)
        self.warning = widgets.label(look="warning", wrap=True)
        self.warning.hide()
        self.body.addWidget(self.warning)
        self.body.addWidget(self._plot, 1)

    def show_ranking(
        self,
        ranking: Sequence[FrequencyScore],
        warnings: Sequence[str] = (),
        chosen: Sequence[float] | None = None,
    ) -> None:
        """Draw the ranking. `chosen` is None while the run goes on."""
        widgets.say(self.warning, " ".join(warnings))
        if chosen is not None:
            self.heading.setText("Scores" + ", with the chosen frequencies in green" * bool(chosen))
        if not ranking:
            return
        frequencies = [score.frequency for score in ranking]
        heights = [score.coefficient for score in ranking]
        low, high = min(0, *heights), max(1, *heights)
        others = style.BLUE if chosen is None else style.DISABLED
        self.bars.setOpts(
            x=frequencies,
            height=[height or high / 100 for height in heights],  # one that scored 0 was tried too
            width=0.8 * np.diff(sorted(frequencies)).min(initial=1.0),
            brushes=[style.GREEN if each in (chosen or ()) else others for each in frequencies],
        )
        margin = max(
            1.0, 4 - float(np.ptp(frequencies)) / 2
        )  # the first bar must not fill the plot
        span = (min(frequencies) - margin, max(frequencies) + margin)
        self._plot.setRange(xRange=span, yRange=(low, 1.08 * high), padding=0.02)
