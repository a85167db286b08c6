"""Settles the sampling rate of a text recording, or says that the user has to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.recordings import limits
from ssvep_app.recordings.source import MissingRateError
from ssvep_app.recordings.text import names, shapes
from ssvep_app.recordings.timing import StampTiming, read_timing, typical_step, usual_rate

_STATED = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|sampling(?=:)|\b(?:srate|sfreq|fs)\b"
    r"|^\W*rate|abtast(?:rate|frequenz)|частота (?:дискретиза|оцифров|квантов)\w+)"
    r"(?:\W{0,3}(?P<before>k?hz|к?гц))?\W{0,6}(?:eeg_)?"
    r"(?P<rate>[0-9]{1,2}[ ,]000\b|[0-9]{1,6}(?:[.,][0-9]{1,9})?)\s*(?P<after>khz|кгц)?",
    re.IGNORECASE | re.MULTILINE,
)
_DAY = 86_400.0
_MOST_DOUBT = 0.02
_SAME_RATE = 0.01
_OTHER_RATE = 0.05


@dataclass(frozen=True, eq=False)
class TimeColumn:
    """A time column in seconds. `assumed` names its unit, where that had to be inferred."""

    stamps: FloatArray
    timing: StampTiming
    assumed: str = ""


def stated_rate(title: str, header: Sequence[str]) -> float | None:
    """Find a rate in the title lines, or in a header cell such as OpenViBE's "Time:512Hz"."""
    for name in filter(names.is_time, header):
        if found := re.search(r"([0-9]{1,6}(?:\.[0-9]{1,9})?) ?Hz", name):
            return float(found[1])
    if not (found := _STATED.search(title)):
        return None
    kilo = (found["before"] or found["after"] or "").lower().startswith(("k", "к"))
    rate = float(re.sub(r"^(\d\d?)[ ,]000$", r"\g<1>000", found["rate"]).replace(",", "."))
    return rate * (1000 if kilo and rate < 1000 else 1) or None


def read_clock(values: FloatArray, unit: str, known_rate: float | None) -> TimeColumn | None:
    """Turn a time column into seconds, or give None where its unit cannot be told."""
    values = np.where(np.abs(values) < 1e20, values, np.nan)
    if unit == "clock":
        values = _past_midnight(values)
    step = typical_step(values)
    if step is None:
        return None
    start = float(np.nanmedian(values[:1000])) if np.isfinite(values[:1000]).any() else 0.0
    dated = shapes.unix_unit(values)
    scale, assumed = 1.0 if unit == "clock" else names.seconds_per_unit(unit), ""
    if scale is None and dated:
        scale = dated
    elif scale is None and 2e4 < start < 1e6 and step < 1e-6:
        scale = _DAY  # a spreadsheet's or MATLAB's date
    elif scale is None and step <= 0.1 + 1e-9:
        scale = 1.0
    elif scale is None and known_rate:
        fitting = (
            each for each in (1, 1e-3, 1e-6, 1e-9) if abs(step * each * known_rate - 1) < 0.1
        )
        scale, assumed = next(fitting, None), "what the rate implies"
    elif scale is None and step > 0.9 and usual_rate(1000 / step) not in (None, 1000):
        # Steps of 1 may as well be seconds or a count of samples, and steps of 0.5 seconds.
        scale, assumed = 1e-3, "milliseconds"
    timing = None if scale is None else read_timing(values * scale, known_rate)
    return TimeColumn(values * scale, timing, assumed) if scale and timing else None


def settle_rate(
    stated: float | None, clock: TimeColumn | None, asked: float | None, has_times: bool, path: Path
) -> tuple[float, list[str]]:
    """Choose between the rate that the file states, its stamps' and the user's. Gives notes too."""
    timing = clock.timing if clock and clock.timing.doubt < _MOST_DOUBT else None
    if timing and not limits.MIN_SFREQ <= timing.rate <= limits.MAX_SFREQ:
        timing = None
    if stated:
        if timing and abs(timing.rate / stated - 1) > _OTHER_RATE:
            rate = asked or stated
            return rate, [
                f"The file states {stated:g} Hz, but its time stamps show {timing.rate:.5g} Hz. "
                f"It was read at {rate:g} Hz; --sfreq settles it."
            ]
        return stated, []
    if asked and (not timing or abs(timing.rate / asked - 1) < _SAME_RATE):
        return float(asked), []
    if clock and timing:
        rate = timing.nominal_rate
        notes = [f"The time column has no unit, and was read as {clock.assumed}: {rate:g} Hz."]
        notes = notes if clock.assumed else []
        if abs(timing.rate / rate - 1) > 1e-4:
            notes.append(f"Its time stamps show {timing.rate:.5g} Hz, which was taken as {rate:g}.")
        if rate < 20:
            notes.append(f"A row comes every {1 / rate:.3g} s, which is too seldom for EEG work.")
        return rate, notes
    why = (
        "its time column has no clear unit or is too coarse" if has_times else "has no time column"
    )
    said = f"{path} states no sampling rate, and {why}. Give the rate in Hz"
    raise MissingRateError(f"{said} with --sfreq.", plain=f"{said}.")


def _past_midnight(seconds: FloatArray) -> FloatArray:
    """Count on where a clock wraps: at midnight, or on the hour where it shows no hours."""
    known = np.isfinite(seconds)
    if not known.any():
        return seconds
    cycle = _DAY if seconds[known].max() >= 3600 else 3600.0
    wraps = np.cumsum(np.diff(seconds[known], prepend=0.0) < -0.9 * cycle)
    seconds[known] += cycle * wraps
    return seconds
