"""Figures of what frequencies a person answers."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ssvep_app.personalization.profile import Profile
from ssvep_app.personalization.spectra import ResponseSpectrum
from ssvep_app.report.page import COLOURS, PROFILE_COLOURS, new_figure, panels, plot_text

_ROLE_COLOURS = {
    "best": PROFILE_COLOURS["best"],
    "best and worst": COLOURS[3],
    "worst": PROFILE_COLOURS["worst"],
    "ranked": "#7d8894",
    "search only": "#d0d6dd",
}


def score_name(profile: Profile) -> str:
    """Name the profile's score, with its unit."""
    return "Coefficient K" if profile.score == "published" else "Robust score (dB)"


def role(profile: Profile, frequency: float) -> str:
    """Say where a frequency stands. With no reliable response, none is best or worst."""
    if any(each.frequency == frequency for each in profile.search_only):
        return "search only"
    sets = {"best": profile.best, "worst": profile.worst} if profile.reliable else {}
    return " and ".join(name for name, chosen in sets.items() if frequency in chosen) or "ranked"


def coefficient_by_frequency(profile: Profile) -> Figure:
    """Draw a bar for each frequency that was tried."""
    figure = new_figure()
    axes = figure.subplots()
    tried = sorted((*profile.ranking, *profile.search_only), key=lambda each: each.frequency)
    frequencies = [each.frequency for each in tried]
    roles = [role(profile, frequency) for frequency in frequencies]
    width = 0.85 * np.diff(frequencies).min(initial=1)
    for each, name in zip(tried, roles, strict=True):
        axes.bar(each.frequency, each.coefficient, width, color=_ROLE_COLOURS[name])
        if each.interval:
            axes.vlines(each.frequency, *each.interval, color="black", linewidth=1)
        else:  # so that a K of 0 shows as tried
            axes.plot(each.frequency, each.coefficient, ".", color=_ROLE_COLOURS[name])
    if len(tried) <= 8:
        axes.set_xticks(frequencies)
    else:
        axes.locator_params("x", integer=True, nbins=24)
    if profile.score == "published":
        axes.set_ylim(-2, 103)
    axes.set(xlabel="Flicker frequency (Hz)", ylabel=score_name(profile))
    shown = [Patch(color=c, label=name) for name, c in _ROLE_COLOURS.items() if name in roles]
    figure.legend(handles=shown, loc="outside lower center", ncols=len(shown), frameon=False)
    return figure


def channel_harmonic_maps(profile: Profile) -> Figure:
    """Draw a map for each ranked frequency, on one colour scale."""
    maps = np.array([each.by_channel for each in profile.ranking])
    height = 0.7 + 0.19 * len(profile.channels)
    figure, grid = panels(len(maps), columns=6, height=height, sharey=True)
    top = 100 if profile.score == "published" else max(maps.max(), 1)
    for axes, each, cells in zip(grid, profile.ranking, maps, strict=True):
        mesh = axes.imshow(cells, vmin=0, vmax=top, aspect="auto")
        axes.set_title(f"{each.frequency:g} Hz", fontsize=10)
        axes.set_xticks(range(cells.shape[1]), [f"{h + 1}f" for h in range(cells.shape[1])])
        axes.set_yticks(range(len(cells)), map(plot_text, profile.channels), fontsize=8)
    unit = "K" if profile.score == "published" else "SNR (dB)"
    figure.colorbar(mesh, ax=grid, label=unit, fraction=0.03)
    return figure


def spectra(responses: Sequence[ResponseSpectrum], harmonics: int) -> Figure:
    """Draw each frequency's spectrum over the baseline's, with the harmonics marked."""
    figure, grid = panels(len(responses), columns=3, height=1.9)
    for axes, response in zip(grid, responses, strict=True):
        frequency, hz = response.ranked.frequency, response.frequencies
        axes.plot(hz, response.flicker, color=COLOURS[0], linewidth=1.2, label="flicker", zorder=3)
        if response.baseline is not None:
            axes.plot(hz, response.baseline, color="#7d8894", linewidth=1, label="baseline")
        for harmonic in frequency * np.arange(1, harmonics + 1):
            axes.axvline(harmonic, color=COLOURS[4], linewidth=0.8, linestyle=":")
        # The stopped mains band is far deeper than anything worth seeing.
        floor = np.quantile(response.flicker, 0.3) - 8
        axes.set(xlim=(hz[0], hz[-1]), ylim=(floor, None), xlabel="Hz")
        axes.set_ylim(top=max(np.max(line.get_ydata()) for line in axes.lines[:-harmonics]) + 2)
        axes.set_title(plot_text(f"{frequency:g} Hz at {response.ranked.channel}"), fontsize=10)
    grid[0].legend(fontsize=8, frameon=False)
    figure.supylabel("dB µV²/Hz", fontsize=10)
    return figure


def coefficients_by_profile(profiles: Mapping[str, Profile]) -> Figure:
    """Draw each person's scores on their best and worst profile, with a panel for each score."""
    names = list(dict.fromkeys(map(score_name, profiles.values())))
    figure, grid = panels(len(names), columns=1, height=3.2)
    for axes, name in zip(grid, names, strict=True):
        own = {subject: each for subject, each in profiles.items() if score_name(each) == name}
        _draw_people(axes, own)
        axes.set(xlabel="Participant", ylabel=name)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _draw_people(axes: Axes, profiles: Mapping[str, Profile]) -> None:
    for side, shift in (("best", -0.13), ("worst", 0.13)):
        points = [
            (place + shift, each.coefficient)
            for place, profile in enumerate(profiles.values())
            for each in profile.ranking
            if each.frequency in getattr(profile, side)
        ]
        if points:
            colour = PROFILE_COLOURS[side]
            axes.scatter(*zip(*points, strict=True), color=colour, alpha=0.7, label=side)
    axes.set_xticks(range(len(profiles)), profiles, rotation=90 * (len(profiles) > 12))
    axes.set_xlim(-0.6, len(profiles) - 0.4)
