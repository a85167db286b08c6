"""A figure with its numbers and its note, and the layout that all figures share.

Panels are placed in inches, since Matplotlib's automatic layout costs more than the drawing.
"""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ssvep_app.report.page import COLOURS, plot_text

Row = dict[str, Any]

GREY, LIGHT_GREY = "#6b7684", "#d0d6dd"
PROFILE_COLOURS = {
    "best": COLOURS[0],
    "common": COLOURS[4],
    "worst": COLOURS[1],
    "chosen": COLOURS[3],
    "all": GREY,
}
WIDTH = 9.0
LINE = 0.15
"""Inches: the width of a figure, and the height of a line of its small text."""
_NOTE_LETTERS = 160


@dataclass(frozen=True)
class Chart:
    """What `draw` shows is all in `rows` and `note`, so a figure with the same ones is kept."""

    description: str
    note: str
    """Who is shown, n, and what the intervals are. It is printed in the figure."""
    rows: Sequence[Row]
    draw: Callable[[], Figure]
    simulated: bool

    def figure(self) -> Figure:
        """Draw the figure, with the note under it."""
        figure = self.draw()
        lines = textwrap.wrap("SIMULATED EEG. " * self.simulated + self.note, _NOTE_LETTERS)
        before, extra = figure.get_figheight(), 0.1 + LINE * len(lines)
        after = before + extra
        figure.set_figheight(after)
        for axes in figure.axes:
            x, y, width, height = axes.get_position().bounds
            axes.set_position((x, (y * before + extra) / after, width, height * before / after))
        figure.text(0.01, 0.06 / after, plot_text("\n".join(lines)), size=8, va="bottom")
        return figure


def panels(
    count: int,
    *,
    columns: int,
    height: float,
    title_lines: int = 1,
    left: float = 0.7,
    right: float = 0.15,
    gap: float = 0.7,
    below: float = 0.55,
    legend: bool = True,
) -> tuple[Figure, list[Axes]]:
    """Make a figure of `count` plots that are `height` inches high, in rows of `columns`."""
    above, top = 0.08 + 1.1 * LINE * title_lines, 0.3 * legend
    total = top + -(-count // columns) * (above + height + below)
    width = (WIDTH - left - right - gap * (columns - 1)) / columns
    figure = Figure(figsize=(WIDTH, total))
    for place in range(count):
        row, column = divmod(place, columns)
        x = left + column * (width + gap)
        y = total - top - (row + 1) * (above + height + below) + below
        axes = figure.add_axes((x / WIDTH, y / total, width / WIDTH, height / total))
        axes.tick_params(labelsize=9)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(figure.axes)


def add_legend(figure: Figure, entries: dict[str, Artist] | None = None) -> None:
    """Put the legend above the panels. By default it names each label of their artists once."""
    if entries is None:
        found = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
        entries = {label: handle for pairs in found for handle, label in pairs}
    figure.legend(
        list(entries.values()),
        list(entries),
        loc="upper center",
        ncols=max(1, len(entries)),
        frameon=False,
        fontsize=9,
        borderaxespad=0.2,
        columnspacing=1.2,
        handletextpad=0.5,
    )


def add_colour_bar(figure: Figure, beside: Axes, image: Any, label: str) -> None:
    """Put a colour scale at the right edge, level with a panel."""
    _, y, _, height = beside.get_position().bounds
    scale = figure.add_axes((1 - 0.8 / WIDTH, y, 0.12 / WIDTH, height))
    figure.colorbar(image, cax=scale, label=label)
    scale.tick_params(labelsize=9)


def set_title(axes: Axes, text: str, side: Literal["center", "left"] = "center") -> None:
    """Name a panel. A fixed height spares Matplotlib from measuring the axes."""
    axes.set_title(text, loc=side, y=1, size=9)


def wrap(text: str, letters: int) -> str:
    """Break a user's text into lines for a figure."""
    return plot_text("\n".join(textwrap.fill(line, letters) for line in text.split("\n")))


def most_lines(texts: Sequence[str]) -> int:
    """Count the lines of the longest."""
    return max(each.count("\n") + 1 for each in texts)


def span(values: Sequence[int]) -> str:
    """Write a count that may vary: "5", or "3 to 5"."""
    low, high = min(values), max(values)
    return f"{low}" if low == high else f"{low} to {high}"
