"""Figures of how well decoders did."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ssvep_app.report.page import COLOURS, PROFILE_COLOURS, new_figure, panels, plot_text
from ssvep_app.training.cohort import Cohort
from ssvep_app.training.results import Result
from ssvep_app.training.statistics import accuracy_interval, chance_level


def decoder_name(result: Result) -> str:
    """Name a result's decoder, with the options that set it apart from its siblings."""
    options = {
        "published recipe": result.recipe == "published",
        "with rest": result.idle,
        f"{result.pipeline} pipeline": result.pipeline is not None,
        "robust score": result.score == "robust",
        f"{result.windows.length:.3g} s windows": abs(result.windows.length - 2.048) > 0.01,
    }
    return ", ".join([result.model, *(option for option, used in options.items() if used)])


def accuracy_by_decoder(cohorts: Sequence[Cohort]) -> Figure:
    """Draw the profiles' mean accuracy side by side, with people as dots and chance as a line."""
    rows = defaultdict(list)
    for cohort in cohorts:
        rows[_condition(cohort.example, cohorts)].append(cohort)
    figure = new_figure(height=1.3 + 0.2 * len(cohorts) + 0.12 * len(rows))
    axes = figure.subplots()
    for place, row in enumerate(rows.values()):
        thickness = 0.8 / len(row)
        for index, cohort in enumerate(row):
            first, accuracy = cohort.example, cohort.spread(lambda each: each.accuracy)
            y = place + (index - (len(row) - 1) / 2) * thickness
            colour = PROFILE_COLOURS[first.profile]
            axes.barh(y, 100 * accuracy.mean, 0.9 * thickness, color=colour, label=first.profile)
            interval = 100 * np.array(accuracy.interval or accuracy_interval(first))
            axes.hlines(y, *interval, color="black", linewidth=1, label="95% interval")
            chance, half = 100 * cohort.spread(chance_level).mean, thickness / 2
            axes.vlines(chance, y - half, y + half, color=COLOURS[4], linewidth=2, label="chance")
            if len(cohort.results) > 1:
                people = [100 * each.accuracy for each in cohort.results]
                axes.plot(people, [y] * len(people), "o", ms=3.5, c="white", mec="black", mew=0.6)
    axes.set_yticks(range(len(rows)), map(plot_text, rows), fontsize=9)
    axes.set(xlim=(0, 101), ylim=(len(rows) - 0.5, -0.5), xlabel="Accuracy on test windows (%)")
    handles, labels = axes.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    figure.legend(unique.values(), unique, loc="outside lower center", ncols=5, frameon=False)
    return figure


def confusion_matrices(results: Sequence[Result]) -> Figure:
    """Draw each result's confusion, as a share of the true class."""
    columns = 4 if max(result.n_classes for result in results) <= 4 else 2
    figure, grid = panels(len(results), columns=columns, height=2.4 if columns == 4 else 3.3)
    for axes, result in zip(grid, results, strict=True):
        confusion = result.confusion
        shares = 100 * confusion / np.maximum(confusion.sum(axis=1, keepdims=True), 1)
        axes.imshow(shares, vmin=0, vmax=100, cmap="Blues", aspect="auto")
        size = 9 if result.n_classes <= 8 else 6
        for (true, named), share in np.ndenumerate(shares):
            ink = "white" if share > 55 else "black"
            if result.n_classes <= 13:
                axes.text(named, true, f"{share:.0f}", ha="center", va="center", c=ink, size=size)
        names = [name.removesuffix(" Hz") for name in result.class_names]
        axes.set_xticks(range(len(names)), names, fontsize=size)
        axes.set_yticks(range(len(names)), names, fontsize=size)
        axes.set(xlabel="Decoded (Hz)", ylabel="Shown (Hz)")
        axes.set_title(_title(result), fontsize=9)
    return figure


def learning_curves(results: Sequence[Result]) -> Figure:
    """Draw each network's loss and accuracy by epoch, with a line for each repeat."""
    figure, grid = panels(2 * len(results), columns=4, height=2.1)
    for index, axes in enumerate(grid):
        result, measure = results[index // 2], ("loss", "accuracy")[index % 2]
        sides = {"training": (measure, "#7d8894"), "validation": (f"val_{measure}", COLOURS[2])}
        for fit in result.fits:
            for side, (key, colour) in sides.items():
                values = np.array(fit.history.get(key, ()), dtype=float)
                style = ".-" if len(values) < 10 else "-"
                axes.plot(1 + np.arange(len(values)), values, style, c=colour, lw=1, label=side)
        axes.set(xlabel="Epoch", ylabel=measure.capitalize())
        axes.set_ylim(0, 1.02 if measure == "accuracy" else None)
        axes.locator_params("x", integer=True, nbins=4)
        axes.set_title(_title(result), fontsize=9)
    figure.legend(handles=grid[0].lines[:2], loc="outside lower center", ncols=2, frameon=False)
    return figure


def diagonals(cohorts: Sequence[Cohort]) -> Figure:
    """Draw the share of right windows against a frequency's rank within its profile."""
    groups = defaultdict(list)
    for cohort in cohorts:
        groups[_condition(cohort.example, cohorts)].append(cohort)
    figure, grid = panels(len(groups), columns=3, height=2.2, sharey=True)
    for axes, (name, group) in zip(grid, groups.items(), strict=True):
        for cohort in group:
            shares, profile = 100 * np.array(cohort.diagonal()), cohort.example.profile
            ranks = 1 + np.arange(len(shares))
            axes.plot(ranks, shares, "o-", color=PROFILE_COLOURS[profile], label=profile)
        axes.set(xticks=ranks, xlim=(0.6, len(ranks) + 0.4), ylim=(0, 104), xlabel="Rank")
        axes.set_title(plot_text(name), fontsize=9)
    grid[0].legend(fontsize=8, frameon=False)
    figure.supylabel("Right windows (%)", fontsize=10)
    return figure


def _condition(result: Result, among: Sequence[Cohort]) -> str:
    """Name all of a configuration but its profile. Labels that all share go in the heading."""
    own = [x for x in result.labels if any(x not in each.example.labels for each in among)]
    name = f"{decoder_name(result)}, {result.n_classes} classes"
    return f"{name}\n({', '.join(own)})" if own else name


def _title(result: Result) -> str:
    parts = [*decoder_name(result).split(", "), *(x for x in result.labels if x != "simulated")]
    parts[0] += f", {result.profile} {len(result.frequencies)}"
    return plot_text("\n".join(parts))
