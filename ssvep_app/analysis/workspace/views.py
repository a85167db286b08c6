"""The numbers behind the analyser's plots."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssvep_app.analysis.workspace.edits import Marked
from ssvep_app.analysis.workspace.files import Column
from ssvep_app.analysis.workspace.workspace import Span, Workspace
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.preprocessing import series
from ssvep_app.preprocessing.correlation import Correlation, correlate
from ssvep_app.preprocessing.series import Spectrum, SpectrumSettings, TimeSeries
from ssvep_app.preprocessing.spectra import decibels, spectrogram
from ssvep_app.recordings.event_map import parse_frequency

Band = tuple[float, float]

_HARMONICS = 3
_MOST_COLUMNS = 2000
_DECIBELS_SHOWN = 60.0


@dataclass(frozen=True, eq=False)
class SpectrumCurve:
    """A spectrum as it is drawn. `peak` is its frequency and value, in the spectrum's own unit."""

    name: str
    frequencies: FloatArray
    values: FloatArray
    peak: tuple[float, float] | None


def spectrum_curves(
    workspace: Workspace,
    marked: Marked,
    cached: Sequence[Spectrum],
    settings: SpectrumSettings,
    band: Band,
    *,
    in_decibels: bool,
    progress: Progress,
) -> list[SpectrumCurve]:
    """Give the spectra of traces, and the cached ones, within a band."""
    curves: list[SpectrumCurve] = []
    sources: list[TimeSeries | Spectrum] = [
        *(workspace.stretch(*each) for each in marked.items()),
        *cached,
    ]
    for source in sources:
        progress("Computing spectra", len(curves), len(sources))
        spectrum = settings.of(source).between(*band)
        values = spectrum.values
        if in_decibels and len(values):
            values = decibels(values**2 if spectrum.quantity == "amplitude" else np.abs(values))
            values = np.maximum(values, values.max() - 2 * _DECIBELS_SHOWN)
        curves.append(SpectrumCurve(spectrum.name, spectrum.axis, values, spectrum.peak()))
    return curves


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two aligned signals or spectra, and their correlation."""

    first: TimeSeries | Spectrum
    second: TimeSeries | Spectrum
    correlation: Correlation
    notes: Sequence[str]


def compare_signals(first: TimeSeries, second: TimeSeries) -> Comparison:
    """Align and correlate."""
    one, other, notes = series.align_signals(first, second)
    return Comparison(one, other, correlate(one.values, other.values), notes)


def compare_spectra(
    first: TimeSeries | Spectrum,
    second: TimeSeries | Spectrum,
    settings: SpectrumSettings,
    band: Band,
) -> Comparison:
    """Align, and correlate within a band."""
    one, other, notes = series.align_spectra(first, second, settings)
    one, other = one.between(*band), other.between(*band)
    return Comparison(one, other, correlate(one.values, other.values), notes)


@dataclass(frozen=True, eq=False)
class TrialSpectra:
    """Welch spectra in dB µV²/Hz, and the trial's gain over its baseline at each harmonic."""

    frequencies: FloatArray
    trial: FloatArray
    baseline: FloatArray
    gains: dict[float, float]


def trial_against_baseline(
    trial: TimeSeries, baseline: TimeSeries, frequency: float
) -> TrialSpectra:
    """Compare two stretches of a channel. A `frequency` of 0 marks no harmonics."""
    shortest = min(len(trial.values), len(baseline.values)) / trial.sfreq
    settings = SpectrumSettings("power", "hann", min(2.0, shortest))
    return compare_power(settings.of(trial), settings.of(baseline), frequency)


def compare_power(trial: Spectrum, baseline: Spectrum, frequency: float) -> TrialSpectra:
    """Compare two power spectra that share their frequencies."""
    highest = max(60.0, _HARMONICS * frequency + 5)
    during, resting = (each.between(1.0, highest) for each in (trial, baseline))
    if len(during.axis) < 2:
        raise SsvepError("That is too short for a spectrum. Choose a longer stretch.")
    levels = decibels(during.values), decibels(resting.values)
    harmonics = [frequency * multiple for multiple in range(1, _HARMONICS + 1)]
    gains = {
        each: float((levels[0] - levels[1])[np.abs(during.axis - each).argmin()])
        for each in harmonics
        if 0 < each <= during.axis[-1]
    }
    return TrialSpectra(during.axis, *levels, gains)


def stated_frequency(text: str) -> float | None:
    """Read the frequency out of an event's text. A bare number is a code, so it takes "Hz"."""
    found = re.search(r"\d[\d.,]*\s*hz", text, re.IGNORECASE)
    return parse_frequency(found[0]) if found else None


@dataclass(frozen=True, eq=False)
class SpectrogramView:
    """Power in dB µV²/Hz as (frequencies, times), and the levels that show it well."""

    frequencies: FloatArray
    times: FloatArray
    power: FloatArray
    levels: tuple[float, float]
    extent: tuple[float, float, float, float]
    """The left edge, the lower edge, the width and the height of the picture."""

    def columns(self) -> list[Column]:
        """Give the time, then each frequency's power."""
        names = (f"{each:g} Hz (dB µV²/Hz)" for each in self.frequencies)
        return [("time (s)", self.times), *zip(names, self.power, strict=True)]


def spectrogram_view(
    stretch: TimeSeries, start: float, segment: float, highest: float
) -> SpectrogramView:
    """Give the spectrogram of a stretch that begins at `start` seconds.

    A long signal's half-overlapping segments are averaged in groups, so that none is skipped.
    """
    duration = len(stretch.values) / stretch.sfreq
    step = float(np.clip(duration / _MOST_COLUMNS, segment / 16, segment / 2))
    frequencies, times, power = spectrogram(
        stretch.values, stretch.sfreq, segment=segment, step=step
    )
    bin_width, shown = frequencies[1], frequencies <= highest
    hop = times[1] - times[0] if len(times) > 1 else segment
    extent = start + times[0] - hop / 2, -bin_width / 2, hop * len(times), bin_width * shown.sum()
    edges = np.arange(0, len(times), math.ceil(len(times) / _MOST_COLUMNS))
    sizes = np.diff(edges, append=len(times))
    levels = decibels(np.add.reduceat(power[shown], edges, axis=1) / sizes)
    low, high = np.percentile(levels, (10, 99.9))
    return SpectrogramView(
        frequencies[shown],
        start + np.add.reduceat(times, edges) / sizes,
        levels,
        (min(max(low, high - _DECIBELS_SHOWN), high - 1), high),
        extent,
    )


def signal_columns(workspace: Workspace, marked: Marked, shown: Span) -> list[Column]:
    """Give every sample of the traces in the time that is shown."""
    curves = []
    for trace in marked:
        whole = workspace.stretch(trace, Span())
        inside = (whole.axis >= (shown.start or 0.0)) & (whole.axis <= (shown.stop or np.inf))
        curves.append((whole.name, whole.axis[inside], whole.values[inside]))
    return shared_columns("time (s)", "µV", curves)


def shared_columns(
    axis_name: str, unit: str, curves: Sequence[tuple[str, FloatArray, FloatArray]]
) -> list[Column]:
    """Lay out (name, x, y) curves, with a new x column only where x changes."""
    columns: list[Column] = []
    for place, (name, axis, values) in enumerate(curves):
        if not place or not np.array_equal(axis, curves[place - 1][1]):
            columns.append((axis_name, axis))
        columns.append((f"{name} ({unit})", values))
    return columns
