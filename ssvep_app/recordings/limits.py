"""The largest recordings that are read. Past these, a file is refused before its samples load."""

import math
from pathlib import Path

import psutil

from ssvep_app.base.errors import SsvepError

MAX_BYTES = 64 * 2**30
MAX_CHANNELS = 2048
MAX_SFREQ = 200_000.0
MIN_SFREQ = 0.001
MAX_MARKERS = 1_000_000
MAX_LINE = 2**20


def check_size(path: Path) -> None:
    """Refuse a file that is empty or beyond any recording."""
    size = path.stat().st_size
    if size == 0:
        raise SsvepError(f"{path} is empty. Save or copy the recording again.")
    if size > MAX_BYTES:
        raise SsvepError(
            f"{path} has {size / 2**30:.0f} GiB, and the limit is {MAX_BYTES // 2**30}. Split it."
        )


def check_channels(count: int, path: Path) -> None:
    """Refuse a count of channels that no amplifier has."""
    if not 0 < count <= MAX_CHANNELS:
        raise SsvepError(
            f"{path} claims {count} channels, and the limit is 1 to {MAX_CHANNELS}. It is "
            "damaged, or has a channel in each row: save it again with one in each column."
        )


def check_rate(sfreq: float, source: str | Path) -> None:
    """Refuse a sampling rate that no amplifier has."""
    if not (math.isfinite(sfreq) and MIN_SFREQ <= sfreq <= MAX_SFREQ):
        raise SsvepError(
            f"{source} gives a sampling rate of {sfreq:g} Hz, outside the limits of "
            f"{MIN_SFREQ:g} to {MAX_SFREQ:g} Hz. Check the rate."
        )


def check_markers(count: int, path: Path) -> None:
    """Refuse more markers than any experiment sets."""
    if count > MAX_MARKERS:
        raise SsvepError(f"{path} has over {MAX_MARKERS} markers, which is the limit. Split it.")


def check_memory(values: int, source: str | Path) -> None:
    """Refuse to load more samples than this computer can hold."""
    needed, installed = 8 * values, psutil.virtual_memory().total
    if needed > installed / 2:
        raise SsvepError(
            f"The samples of {source} need {needed / 2**30:.1f} GiB, over the limit of half this "
            f"computer's {installed / 2**30:.0f} GiB. Take fewer channels, or less at a time."
        )
