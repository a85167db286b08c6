"""The page on what a pipeline did to a recording."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ssvep_app.analysis.preprocess import Preprocessed
from ssvep_app.preprocessing.spectra import decibels
from ssvep_app.preprocessing.stages import Delay, Stage
from ssvep_app.report.page import COLOURS, new_figure, plot_text, write_page

_COLUMNS = 2
_HIGHEST_SHOWN = 125.0
_RANGE_SHOWN = 90.0


def write_preprocessing_report(result: Preprocessed) -> Path:
    """Write the page beside the cleaned recording, and give its path."""
    pairs = zip(result.stages, result.stages[1:], strict=False)
    changes = [pair for pair in pairs if not np.array_equal(pair[0].density, pair[1].density)]
    return write_page(
        result.path.with_suffix(".html"),
        "preprocessing.html",
        result=result,
        facts=result.as_json(),
        spectra=_spectra(changes) if changes else None,
        delay=_delay(result.delay) if result.delay else None,
    )


def _spectra(changes: list[tuple[Stage, Stage]]) -> Figure:
    rows = -(-len(changes) // _COLUMNS)
    figure = new_figure(height=2.5 * rows)
    for place, (before, after) in enumerate(changes, 1):
        axes = figure.add_subplot(rows, min(_COLUMNS, len(changes)), place)
        for stage, label, colour, width in (
            (before, "before", "#9aa5b1", 2.2),
            (after, "after", COLOURS[0], 1.1),
        ):
            shown = (stage.frequencies > 0) & (stage.frequencies <= _HIGHEST_SHOWN)
            levels = decibels(stage.density[shown])
            axes.plot(stage.frequencies[shown], levels, color=colour, linewidth=width, label=label)
        low, high = axes.get_ylim()
        unit = after.unit if after.unit == before.unit else f"{before.unit}² or {after.unit}"
        axes.set(ylim=(max(low, high - _RANGE_SHOWN), high), xlabel="Hz", ylabel=f"dB {unit}²/Hz")
        axes.set_title(plot_text(after.name[:60]), fontsize=9)
        axes.margins(x=0)
        axes.grid(alpha=0.3)
    figure.axes[0].legend(fontsize=8)
    return figure


def _delay(delay: Delay) -> Figure:
    figure = new_figure(height=2.5)
    axes = figure.subplots()
    axes.plot(delay.frequencies, 1000 * delay.seconds, ".", color=COLOURS[0], markersize=4)
    axes.set(xlabel="Hz", ylabel="Group delay, ms", ylim=(min(0, *1000 * delay.seconds), None))
    axes.grid(alpha=0.3)
    return figure
