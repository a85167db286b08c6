"""Figures of how well decoders did. They are given current results only."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ssvep_app.report.chart import (
    GREY,
    LIGHT_GREY,
    LINE,
    PROFILE_COLOURS,
    Chart,
    Row,
    add_legend,
    most_lines,
    panels,
    set_title,
    span,
    wrap,
)
from ssvep_app.report.page import COLOURS
from ssvep_app.report.tables import bounds, configuration, diagonal_rows
from ssvep_app.training.results.cohort import Cohort, ProfileComparison
from ssvep_app.training.results.statistics import PEOPLE_METHOD, TRIAL_METHOD

_MEAN = "mean"
_ACCURACY = "Accuracy on test windows (%)"
_DOTS: Row = {"ls": "", "marker": "o", "ms": 3.5, "mfc": "white", "mec": "black", "mew": 0.6}


def _accuracy_rows(cohort: Cohort) -> list[Row]:
    """Give the mean, then each person. One person's interval is over their trials."""
    mean = cohort.spread(lambda each: each.accuracy)
    shared = configuration(cohort.example, cohort.name) | {"people": len(cohort.results)}
    people = [
        shared
        | {"level": "person", "subject": each.subject, "accuracy": each.accuracy}
        | bounds("accuracy", each.interval)
        | {"chance": each.chance, "test_trials": each.test_trials}
        for each in cohort.results
    ]
    if len(people) == 1:
        return people
    overall = {"level": _MEAN, "subject": None, "accuracy": mean.mean}
    overall |= bounds("accuracy", mean.interval)
    return [shared | overall | {"chance": cohort.spread(lambda each: each.chance).mean}, *people]


def _accuracy_note(cohorts: Sequence[Cohort]) -> str:
    people = [len(each.results) for each in cohorts]
    trials = span([result.test_trials for each in cohorts for result in each.results])
    if max(people) == 1:
        return f"{_who(cohorts)}; n = {trials} test trials. 95% intervals: {TRIAL_METHOD}."
    return (
        f"Means of n = {span(people)} participants, with {trials} test trials each. 95% intervals: "
        f"{PEOPLE_METHOD}{'; for a single person, over test trials' * (min(people) == 1)}."
    )


def _who(cohorts: Sequence[Cohort]) -> str:
    subjects = sorted({result.subject for each in cohorts for result in each.results})
    return f"Participant{'s' * (len(subjects) > 1)} {', '.join(subjects)}"


def _simulated(cohorts: Sequence[Cohort]) -> bool:
    return any(each.example.simulated for each in cohorts)


def _condition(cohort: Cohort, among: Sequence[Cohort]) -> str:
    """Name all of a configuration but its profile. The note says if all are simulated."""
    alike = all(each.example.simulated for each in among)
    labels = [x for x in cohort.example.labels if x != "simulated" or not alike]
    name = f"{cohort.name}, {cohort.example.n_classes} classes"
    return f"{name}\n({', '.join(labels)})" if labels else name


def _by_condition(cohorts: Sequence[Cohort]) -> dict[str, list[Cohort]]:
    groups = defaultdict(list)
    for cohort in cohorts:
        groups[_condition(cohort, cohorts)].append(cohort)
    return groups


def accuracy_by_decoder(cohorts: Sequence[Cohort]) -> Chart:
    """Draw the profiles' mean accuracy as bars, with people as dots and chance as a line."""
    groups = {
        wrap(name, 40): [_accuracy_rows(each) for each in group]
        for name, group in _by_condition(cohorts).items()
    }

    def draw() -> Figure:
        heights = [
            max(0.19 * len(x), LINE * most_lines([name])) + 0.14 for name, x in groups.items()
        ]
        centres = np.cumsum(heights) - np.divide(heights, 2)
        left = 0.3 + 0.068 * max(len(line) for name in groups for line in name.split("\n"))
        figure, (axes,) = panels(1, columns=1, height=sum(heights), title_lines=0, left=left)
        for centre, group in zip(centres, groups.values(), strict=True):
            for place, rows in enumerate(group):
                _draw_bar(axes, centre + 0.19 * (place - (len(group) - 1) / 2), rows)
        axes.set_yticks(centres, list(groups))
        axes.set(xlim=(0, 101), ylim=(sum(heights), 0))
        axes.set_xlabel(_ACCURACY, size=9)
        add_legend(figure)
        return figure

    rows = [row for group in groups.values() for each in group for row in each]
    description = "The accuracy of each decoder on each set of frequencies"
    return Chart(description, _accuracy_note(cohorts), rows, draw, _simulated(cohorts))


def _draw_bar(axes: Axes, y: float, rows: Sequence[Row]) -> None:
    mean, *people = rows
    profile = mean["profile"]
    axes.barh(y, 100 * mean["accuracy"], 0.17, color=PROFILE_COLOURS[profile])
    # The name is in the bar, so that the figure also reads in black and white.
    axes.text(0.6, y, profile, va="center", size=8, color="black" if profile == "common" else "w")
    low, high = 100 * mean["accuracy_low"], 100 * mean["accuracy_high"]
    axes.hlines(y, low, high, color="black", linewidth=1, label="95% interval")
    chance = [100 * mean["chance"]] * 2
    axes.plot(chance, [y - 0.09, y + 0.09], color="black", lw=1.2, ls=(0, (1, 1)), label="chance")
    if people:
        shares = [100 * each["accuracy"] for each in people]
        axes.plot(shares, [y] * len(shares), label="participant", **_DOTS)


def profiles_side_by_side(comparisons: Sequence[ProfileComparison]) -> Chart:
    """Draw best, common and worst for each configuration, with a line for each person."""
    groups = [[x for x in (each.best, each.common, each.worst) if x] for each in comparisons]
    cohorts = [cohort for group in groups for cohort in group]
    tables = [[_accuracy_rows(cohort) for cohort in group] for group in groups]

    def draw() -> Figure:
        columns = 3 if len(groups) in (3, 5, 6, 9) else min(4, len(groups))
        titles = [
            wrap(f"{_condition(x[0], cohorts)}; n = {len(x[0].results)}", 120 // columns)
            for x in groups
        ]
        figure, grid = panels(
            len(groups), columns=columns, height=1.9, title_lines=most_lines(titles), gap=0.45
        )
        for axes, table, title in zip(grid, tables, titles, strict=True):
            _draw_paired(axes, table)
            set_title(axes, title)
        for axes in grid[::columns]:
            axes.set_ylabel(_ACCURACY, size=9)
        add_legend(figure)
        return figure

    rows = [row for table in tables for each in table for row in each]
    description = "The accuracy on the best, the common and the worst set"
    return Chart(description, _accuracy_note(cohorts), rows, draw, _simulated(cohorts))


def _draw_paired(axes: Axes, table: Sequence[Sequence[Row]]) -> None:
    places, means = np.arange(len(table)), [rows[0] for rows in table]
    if len(table[0]) > 1:
        people = [[100 * row["accuracy"] for row in rows[1:]] for rows in table]
        axes.plot(places, people, ".-", color=LIGHT_GREY, mec=GREY, lw=1, label="participant")
    for place, row in zip(places, means, strict=True):
        colour, mean = PROFILE_COLOURS[row["profile"]], 100 * row["accuracy"]
        low, high = 100 * row["accuracy_low"], 100 * row["accuracy_high"]
        axes.vlines(place + 0.12, low, high, color="black", lw=1, label="95% interval")
        axes.plot(place + 0.12, mean, "o", color=colour, ms=7, clip_on=False)
        axes.text(place + 0.2, mean, f"{mean:.1f}", size=8, va="center")
    chance = 100 * np.mean([row["chance"] for row in means])
    axes.axhline(chance, color="black", lw=1.2, ls=(0, (1, 1)), label="chance")
    axes.set_xticks(places, [row["profile"] for row in means])
    axes.set(xlim=(-0.3, len(table) - 0.35), ylim=(0, 103))
    axes.set_xlabel("Set of frequencies", size=9)


def confusion_matrices(cohorts: Sequence[Cohort]) -> Chart:
    """Draw one person's confusions, as shares of the true class."""
    rows = [
        {
            **configuration(cohort.example, cohort.name),
            "shown": cohort.example.class_names[true],
            "decoded": cohort.example.class_names[named],
            "windows": int(windows),
        }
        for cohort in cohorts
        for (true, named), windows in np.ndenumerate(cohort.example.confusion)
    ]

    def draw() -> Figure:
        classes = max(each.example.n_classes for each in cohorts)
        columns = 4 if classes <= 4 else 3 if classes <= 8 else 2
        titles = [wrap(_title(each, cohorts), 110 // columns) for each in cohorts]
        figure, grid = panels(
            len(cohorts),
            columns=columns,
            height=5.4 / columns,
            title_lines=most_lines(titles),
            left=0.8,
            gap=0.8,
            legend=False,
        )
        for axes, cohort, title in zip(grid, cohorts, titles, strict=True):
            _draw_confusion(axes, cohort)
            set_title(axes, title)
        return figure

    trials = span([each.example.test_trials for each in cohorts])
    note = f"{_who(cohorts)}; n = {trials} test trials. Cells: % of a row's windows, all repeats."
    return Chart("The confusion matrix of each result", note, rows, draw, _simulated(cohorts))


def _draw_confusion(axes: Axes, cohort: Cohort) -> None:
    confusion, classes = cohort.example.confusion, cohort.example.n_classes
    shares = 100 * confusion / np.maximum(confusion.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, vmin=0, vmax=100, cmap="Blues", aspect="auto", interpolation="none")
    size = 8 if classes <= 8 else 6
    for (true, named), share in np.ndenumerate(shares):
        if classes <= 13 and share >= 0.5:
            ink = "white" if share > 55 else "black"
            axes.text(named, true, f"{share:.0f}", ha="center", va="center", c=ink, size=size)
    names = [name.removesuffix(" Hz") for name in cohort.example.class_names]
    axes.set_xticks(range(classes), names, size=size, rotation=90 * (classes > 13))
    axes.set_yticks(range(classes), names, size=size)
    axes.spines[:].set_visible(True)
    axes.set_xlabel("Decoded (Hz)", size=9)
    axes.set_ylabel("Shown (Hz)", size=9)


def learning_curves(cohorts: Sequence[Cohort]) -> Chart:
    """Draw one person's networks' loss and accuracy by epoch, with a line for each repeat."""
    rows = [
        {
            **configuration(cohort.example, cohort.name),
            "repeat": repeat,
            "epoch": epoch,
            **dict(zip(fit.history, values, strict=True)),
        }
        for cohort in cohorts
        for repeat, fit in enumerate(cohort.example.fits, start=1)
        for epoch, values in enumerate(zip(*fit.history.values(), strict=False), start=1)
    ]

    def draw() -> Figure:
        titles = [wrap(_title(each, cohorts), 58) for each in cohorts]
        figure, grid = panels(
            2 * len(cohorts), columns=4, height=1.2, title_lines=most_lines(titles)
        )
        for place, (cohort, title) in enumerate(zip(cohorts, titles, strict=True)):
            _draw_learning(grid[2 * place], cohort, "loss", "Loss", 1)
            _draw_learning(grid[2 * place + 1], cohort, "accuracy", "Accuracy (%)", 100)
            set_title(grid[2 * place], title, "left")
            grid[2 * place + 1].set_ylim(0, 102)
        add_legend(figure)
        return figure

    repeats = span([len(each.example.fits) for each in cohorts])
    note = f"{_who(cohorts)}; a line for each of n = {repeats} repeats."
    return Chart("Each network's loss and accuracy by epoch", note, rows, draw, _simulated(cohorts))


def _draw_learning(axes: Axes, cohort: Cohort, measure: str, label: str, scale: float) -> None:
    sides = {"training": (measure, GREY, "--"), "validation": (f"val_{measure}", COLOURS[0], "-")}
    for fit in cohort.example.fits:
        for side, (key, colour, line) in sides.items():
            values = scale * np.array(fit.history.get(key, ()), dtype=float)
            style = "." * (len(values) < 10) + line
            axes.plot(1 + np.arange(len(values)), values, style, c=colour, lw=1, label=side)
    axes.set_ylim(bottom=0)
    axes.locator_params("x", integer=True, nbins=4)
    axes.set_xlabel("Epoch", size=9)
    axes.set_ylabel(label, size=9)


def diagonals(cohorts: Sequence[Cohort]) -> Chart:
    """Draw the share of right windows against a frequency's rank within its profile."""

    def draw() -> Figure:
        groups = _by_condition(cohorts)
        titles = [wrap(name, 114 // min(3, len(groups))) for name in groups]
        columns, lines = min(3, len(groups)), most_lines(titles)
        figure, grid = panels(len(groups), columns=columns, height=1.4, title_lines=lines)
        for axes, group, title in zip(grid, groups.values(), titles, strict=True):
            for cohort in group:
                shares, profile = 100 * np.array(cohort.diagonal()), cohort.example.profile
                ranks = 1 + np.arange(len(shares))
                style = {"best": "o-", "worst": "v:"}.get(profile, "s--")
                axes.plot(ranks, shares, style, ms=4, color=PROFILE_COLOURS[profile], label=profile)
            axes.set(xticks=ranks, xlim=(0.6, len(ranks) + 0.4), ylim=(0, 104))
            axes.set_xlabel("Rank in the set (1 is strongest)", size=9)
            set_title(axes, title)
        for axes in grid[::3]:
            axes.set_ylabel("Right windows (%)", size=9)
        add_legend(figure)
        return figure

    note = f"Means of n = {span([len(each.results) for each in cohorts])} participants."
    description = "The share of right windows for each rank"
    return Chart(description, note, diagonal_rows(cohorts), draw, _simulated(cohorts))


def _title(cohort: Cohort, among: Sequence[Cohort]) -> str:
    return f"{cohort.example.profile}: {_condition(cohort, among)}"
