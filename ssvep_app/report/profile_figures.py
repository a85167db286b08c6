"""Figures of the strength of the SSVEP at each frequency."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ssvep_app.personalization.profile import Profile
from ssvep_app.personalization.spectra import ResponseSpectrum
from ssvep_app.report.chart import (
    GREY,
    LIGHT_GREY,
    PROFILE_COLOURS,
    Chart,
    Row,
    add_colour_bar,
    add_legend,
    panels,
    set_title,
    span,
)
from ssvep_app.report.page import COLOURS, plot_text
from ssvep_app.report.person import Person
from ssvep_app.report.tables import coefficient_rows, role, score_cells

_SCORE_LABELS = {"K": "Coefficient K (0 to 100)", "dB": "Robust score (dB)"}
_ROLE_COLOURS = {
    "best": PROFILE_COLOURS["best"],
    "best and worst": COLOURS[3],
    "worst": PROFILE_COLOURS["worst"],
    "ranked": GREY,
    "search only": LIGHT_GREY,
}
_HATCH: Row = {"facecolor": "white", "edgecolor": GREY, "hatch": "////", "linewidth": 0}
_INTERVALS = "Lines: 95% t intervals over trials."


def _about(subject: str, profile: Profile) -> str:
    labels = f" (not the default: {', '.join(profile.labels)})" * bool(profile.labels)
    trials = span([each.trials for each in profile.ranking])
    silent = " There is no reliable response." * (not profile.reliable)
    return (
        f"Participant {subject}, ranked by {profile.basis}{labels}; "
        f"n = {trials} trials of each ranked frequency.{silent}"
    )


def scores_by_frequency(subject: str, profile: Profile, robust: Profile | None) -> Chart:
    """Draw a bar for each frequency that was tried, with the `robust` score under K."""
    tried = (*profile.ranking, *profile.search_only)
    parts = [("", profile.unit, tried)]
    if profile.search:  # Calibration trials are shorter, so they cannot stand beside the search's.
        parts = [
            ("Trials with one light", profile.unit, profile.search),
            ("All trials, with the shorter ones of the calibration", profile.unit, profile.ranking),
        ]
    elif robust:
        parts.append(("", robust.unit, (*robust.ranking, *robust.search_only)))
    groups = [
        [
            {
                "panel": title,
                "unit": unit,
                "frequency": each.frequency,
                "profile": role(profile, each.frequency),
                **score_cells("score", each),
                "trials": each.trials,
                "simulated": profile.simulated,
            }
            for each in sorted(ranking, key=lambda each: each.frequency)
        ]
        for title, unit, ranking in parts
    ]
    rows = [row for group in groups for row in group]

    def draw() -> Figure:
        figure, grid = panels(len(groups), columns=1, height=2.4 if len(groups) == 1 else 1.7)
        for axes, group in zip(grid, groups, strict=True):
            _draw_bars(axes, group, sorted({row["frequency"] for row in rows}))
        roles = {row["profile"] for row in rows}
        add_legend(figure, {x: Patch(color=c) for x, c in _ROLE_COLOURS.items() if x in roles})
        return figure

    note = _about(subject, profile) + f" {_INTERVALS}" * any(x["unit"] == "dB" for x in rows)
    if profile.search_only:
        trials = span([each.trials for each in profile.search_only])
        note += f" Search only: n = {trials}."
        note += " K is higher with few trials, as it takes the best channel." * (
            profile.unit == "K"
        )
    return Chart("The score of each flicker frequency", note, rows, draw, profile.simulated)


def _draw_bars(axes: Axes, rows: Sequence[Row], frequencies: Sequence[float]) -> None:
    width = 0.85 * np.diff(frequencies).min(initial=1)
    for row in rows:
        hz, colour = row["frequency"], _ROLE_COLOURS[row["profile"]]
        axes.bar(hz, row["score"], width, color=colour)
        if row["score_low"] is not None:
            axes.vlines(hz, row["score_low"], row["score_high"], color="black", linewidth=1)
        else:  # so that a K of 0 shows as tried
            axes.plot(hz, row["score"], ".", color=colour)
    _frequency_axis(axes, frequencies)
    if rows[0]["unit"] == "K":
        axes.set_ylim(-2, 103)
    axes.set_ylabel(_SCORE_LABELS[rows[0]["unit"]], size=9)
    set_title(axes, rows[0]["panel"], "left")


def _frequency_axis(axes: Axes, frequencies: Sequence[float]) -> None:
    if len(frequencies) <= 12:
        axes.set_xticks(frequencies, [f"{each:g}" for each in frequencies])
    else:
        axes.locator_params("x", integer=True, nbins=24)
    margin = np.diff(frequencies).min(initial=1)
    axes.set_xlim(frequencies[0] - margin, frequencies[-1] + margin)
    axes.set_xlabel("Flicker frequency (Hz)", size=9)


def channel_harmonic_maps(subject: str, profile: Profile) -> Chart:
    """Draw a map for each ranked frequency, on one colour scale."""
    unit = "K" if profile.unit == "K" else "SNR (dB)"
    rows = [
        {
            "frequency": each.frequency,
            "channel": channel,
            "harmonic": harmonic,
            "score": None if harmonic in each.unscored else value,
            "unit": profile.unit,
            "simulated": profile.simulated,
        }
        for each in profile.ranking
        for channel, values in zip(profile.channels, each.by_channel, strict=True)
        for harmonic, value in enumerate(values, start=1)
    ]

    def draw() -> Figure:
        maps = np.array([each.by_channel for each in profile.ranking])
        count, channels, harmonics = maps.shape
        columns, unscored = min(6, count), any(each.unscored for each in profile.ranking)
        height = max(0.9, 0.17 * channels)
        figure, grid = panels(
            count, columns=columns, height=height, left=0.9, right=1, gap=0.15, legend=unscored
        )
        top = 100 if profile.unit == "K" else max(maps.max(), 1)
        for place, (axes, each) in enumerate(zip(grid, profile.ranking, strict=True)):
            image = axes.imshow(maps[place], vmin=0, vmax=top, aspect="auto", interpolation="none")
            for harmonic in each.unscored:
                axes.add_patch(Rectangle((harmonic - 1.5, -0.5), 1, channels, **_HATCH))
            set_title(axes, f"{each.frequency:g} Hz")
            axes.set_xticks(range(harmonics), [f"{h + 1}" for h in range(harmonics)])
            axes.set_xlabel("Harmonic", size=9)
            axes.set_yticks([])
            if place % columns == 0:
                axes.set_yticks(range(channels), map(plot_text, profile.channels), size=8)
                axes.set_ylabel("Channel", size=9)
        add_colour_bar(figure, grid[0], image, unit)
        if unscored:
            add_legend(figure, {"cannot be scored: mains band, or too high": Patch(**_HATCH)})
        return figure

    description = "Each frequency's score by channel and harmonic"
    return Chart(description, _about(subject, profile), rows, draw, profile.simulated)


def spectra(subject: str, profile: Profile, responses: Sequence[ResponseSpectrum]) -> Chart:
    """Draw each frequency's spectrum over the baseline's, with the harmonics marked."""
    rows = [
        {
            "flicker_frequency": each.ranked.frequency,
            "channel": each.ranked.channel,
            "frequency": float(hz),
            "flicker_db": round(float(each.flicker[at]), 4),
            "baseline_db": None if each.baseline is None else round(float(each.baseline[at]), 4),
            "simulated": profile.simulated,
        }
        for each in responses
        for at, hz in enumerate(each.frequencies)
    ]

    def draw() -> Figure:
        figure, grid = panels(len(responses), columns=3, height=1.15, gap=0.65, below=0.5)
        for axes, response in zip(grid, responses, strict=True):
            _draw_spectrum(axes, response, profile.settings.harmonics)
        for axes in grid[::3]:
            axes.set_ylabel("Power (dB µV²/Hz)", size=9)
        add_legend(figure)
        return figure

    note = f"{_about(subject, profile)} Mean Welch spectra on each frequency's strongest channel."
    description = "The spectrum during each flicker and during the baseline"
    return Chart(description, note, rows, draw, profile.simulated)


def _draw_spectrum(axes: Axes, response: ResponseSpectrum, harmonics: int) -> None:
    ranked, hz, top = response.ranked, response.frequencies, response.flicker.max()
    axes.plot(hz, response.flicker, color=COLOURS[0], linewidth=1.2, label="flicker", zorder=3)
    if response.baseline is not None:
        axes.plot(hz, response.baseline, color=GREY, linewidth=0.8, label="baseline")
        top = max(top, response.baseline.max())
    for harmonic in range(1, harmonics + 1):
        line = harmonic * ranked.frequency
        if harmonic in ranked.unscored:
            axes.axvspan(line - 1, line + 1, label="harmonic that cannot be scored", **_HATCH)
        else:
            axes.axvline(line, color=COLOURS[4], linewidth=1, linestyle=":", label="harmonic")
    # The stopped mains band is far deeper than anything worth seeing.
    axes.set(xlim=(hz[0], hz[-1]), ylim=(np.quantile(response.flicker, 0.3) - 8, top + 2))
    axes.locator_params(nbins=4, axis="y", integer=True)
    axes.set_xlabel("Frequency (Hz)", size=9)
    set_title(axes, plot_text(f"{ranked.frequency:g} Hz at {ranked.channel}"))


def scores_by_person(profiles: Mapping[str, Profile]) -> Chart:
    """Draw every person's scores as a row of cells. K and dB each have a panel of their own."""
    rows = [row for subject, each in profiles.items() for row in coefficient_rows(subject, each)]
    # Beside a calibration's shorter trials, the search's other frequencies would look too strong.
    rows = [x for x in rows if x["profile"] != "search only" or not profiles[x["subject"]].search]
    groups = [own for unit in _SCORE_LABELS if (own := [x for x in rows if x["unit"] == unit])]

    def draw() -> Figure:
        people = max(len({row["subject"] for row in group}) for group in groups)
        height = max(1.2, 0.26 * people)
        figure, grid = panels(len(groups), columns=1, height=height, left=1.3, right=1, below=0.7)
        for axes, group in zip(grid, groups, strict=True):
            _draw_people(figure, axes, group)
        add_legend(figure, {name: Line2D([], [], **_mark(name)) for name in ("best", "worst")})
        return figure

    labels = sorted({label for each in profiles.values() for label in each.labels})
    note = (
        f"n = {len(profiles)} participants, with {span([row['trials'] for row in rows])} trials of "
        "a frequency. An empty cell was not ranked; a row with no marks has no reliable response."
    ) + f" Not the default sets: {', '.join(labels)}." * bool(labels)
    simulated = any(each.simulated for each in profiles.values())
    return Chart("Each participant's score at each frequency", note, rows, draw, simulated)


def _mark(name: str) -> Row:
    marker, fill = ("o", "white") if name == "best" else ("v", "black")
    edge = "black" if name == "best" else "white"
    return {"ls": "", "marker": marker, "mfc": fill, "mec": edge, "mew": 0.7, "ms": 6}


def _draw_people(figure: Figure, axes: Axes, rows: Sequence[Row]) -> None:
    people = {row["subject"]: row["simulated"] for row in rows}
    subjects, frequencies = list(people), sorted({row["frequency"] for row in rows})
    cells = np.full((len(people), len(frequencies)), np.nan)
    for row in rows:
        y, x = subjects.index(row["subject"]), frequencies.index(row["frequency"])
        cells[y, x] = row["coefficient"]
        names = [name for name in ("best", "worst") if name in row["profile"]]
        for place, name in enumerate(names):
            axes.plot(x + 0.3 * (place - (len(names) - 1) / 2), y, **_mark(name))
    top = 100 if rows[0]["unit"] == "K" else max(np.nanmax(cells), 1)
    image = axes.imshow(cells, vmin=0, vmax=top, aspect="auto", interpolation="none")
    mixed = len(set(people.values())) > 1
    names = [plot_text(name) + " (sim.)" * (mixed and made) for name, made in people.items()]
    axes.set_yticks(range(len(names)), names)
    ticks = [f"{each:g}" for each in frequencies]
    axes.set_xticks(range(len(ticks)), ticks, rotation=90 * (len(ticks) > 16))
    axes.set_xlabel("Flicker frequency (Hz)", size=9)
    axes.set_ylabel("Participant", size=9)
    add_colour_bar(figure, axes, image, "K" if rows[0]["unit"] == "K" else "Robust score (dB)")


def scores_by_visit(person: Person) -> Chart:
    """Draw each visit's scores, so that a change of order shows as lines that cross."""
    rows = [
        {
            "visit": visit.visit,
            "days": visit.days,
            "frequency": each.frequency,
            **score_cells("robust_db", each),
            "trials": each.trials,
            "simulated": person.simulated,
        }
        for visit in person.visits
        for each in sorted(visit.ranking, key=lambda each: each.frequency)
    ]

    def draw() -> Figure:
        figure, (axes,) = panels(1, columns=1, height=2.2, title_lines=0)
        frequencies = sorted({row["frequency"] for row in rows})
        step = 0.4 * np.diff(frequencies).min(initial=1) / len(person.visits)
        styles = zip(person.visits, cycle(COLOURS), cycle("osD^v"))
        for place, (visit, colour, marker) in enumerate(styles):
            keys = ("frequency", "robust_db", "robust_db_low", "robust_db_high")
            own = [[row[key] for key in keys] for row in rows if row["visit"] == visit.visit]
            hz, score, low, high = np.transpose(own)
            hz = hz + step * (place - (len(person.visits) - 1) / 2)
            label = f"visit {visit.visit}" + f", day {visit.days}" * (visit.days is not None)
            axes.plot(hz, score, marker=marker, ms=4, lw=1, color=colour, label=label)
            axes.vlines(hz, low, high, color=colour, linewidth=1)
        _frequency_axis(axes, frequencies)
        axes.set_ylabel(_SCORE_LABELS["dB"], size=9)
        add_legend(figure)
        return figure

    note = (
        f"Participant {person.subject}, each visit on all its sessions; n = "
        f"{span([row['trials'] for row in rows])} trials of a frequency. {_INTERVALS} Shorter "
        "trials score lower, so compare the order and not the level."
    )
    return Chart("Each frequency's score at each visit", note, rows, draw, person.simulated)
