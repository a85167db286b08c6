"""The page of ERD/ERS curves and time–frequency maps, with the curves as CSV beside it."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ssvep_app.analysis.erd import ErdResult
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.tables import write_table
from ssvep_app.report.page import COLOURS, new_figure, plot_text, write_page

_MOST_DRAWN = 8


def write_erd_report(result: ErdResult, path: str | Path) -> Path:
    """Write the page to `path`, and the curves to the same name with `.csv`."""
    path = Path(path)
    table = path.with_suffix(".csv")
    if path.suffix.lower() not in (".html", ".htm"):
        raise SsvepError(f"The report is a web page. End {path} in .html.")
    if table.exists() and table.name in result.files:
        raise SsvepError(f"The curves would replace {table}. Give --out another name.")
    curves = result.curves
    columns = ("time", "percent", "low", "high")
    write_table(
        table,
        [
            {"channel": name, **dict(zip(columns, values, strict=True))}
            for row, name in enumerate(result.channels)
            for values in np.column_stack(
                [curves.times, curves.percent[row], *curves.interval[:, row]]
            )
            .round(5)
            .tolist()
        ],
    )
    drawn = sorted(np.argsort(-np.abs(curves.mean))[:_MOST_DRAWN].tolist())
    return write_page(
        path,
        "erd.html",
        result=result,
        intervals=result.as_json()["interval"],
        figure=_figure(result, drawn),
        drawn=len(drawn),
        table=table.name,
    )


def _figure(result: ErdResult, rows: list[int]) -> Figure:
    figure = new_figure(height=0.4 + 2.1 * len(rows))
    grid = figure.subplots(len(rows), 2, sharex=True, sharey="col", squeeze=False)
    curves, plane = result.curves, result.map
    for row, (left, right) in zip(rows, grid, strict=True):
        left.axvspan(*result.baseline, color="#9aa5b1", alpha=0.18, linewidth=0, label="reference")
        left.axvspan(*result.task, color=COLOURS[4], alpha=0.15, linewidth=0, label="task")
        left.fill_between(
            curves.times, *curves.interval[:, row], color=COLOURS[0], alpha=0.25, linewidth=0
        )
        left.plot(curves.times, curves.percent[row], color=COLOURS[0])
        left.axhline(0, color="black", linewidth=0.6)
        left.set(ylabel="Change, %", xlim=curves.times[[0, -1]])
        mesh = right.pcolormesh(
            plane.times, plane.frequencies, plane.percent[row], cmap="RdBu_r", vmin=-100, vmax=100
        )
        right.set_ylabel("Hz")
        for axes in (left, right):
            axes.axvline(0, color="black", linewidth=0.6)
            axes.set_title(plot_text(result.channels[row]), fontsize=10, loc="left")
        figure.colorbar(mesh, ax=right, label="Change, %", extend="max")
    grid[0, 0].legend(fontsize=8, loc="upper left")
    for axes in grid[-1]:
        axes.set_xlabel("Seconds from the marker")
    return figure
