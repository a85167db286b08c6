"""Finding flat and noisy channels, in a live stretch or in a whole recording."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.preprocessing.spectra import band_power, welch

_BAND = (2.0, 40.0)


@dataclass(frozen=True)
class ChannelQuality:
    """The verdict on one channel."""

    status: Literal["good", "flat", "noisy"]
    amplitude: float
    """µV RMS in 2–40 Hz, in a typical second: a blink does not raise it."""
    hum: float
    """µV RMS within 2 Hz of the mains."""
    reason: str = ""
    """Why the channel is not good, in words for the user."""


def assess_channels(
    data: FloatArray,
    sfreq: float,
    *,
    mains: float = 50.0,
    ratio: float = 6.0,
    limit: float | None = None,
) -> list[ChannelQuality]:
    """Judge each row of (channels, samples), unfiltered or not. Two seconds are enough.

    A channel is flat when it has missing samples, sits at its highest or lowest value half of the
    time, or has under a fiftieth of the others' amplitude. It is noisy above `ratio` times the
    others' median amplitude, or above `limit` µV. Without `limit` the units do not matter.
    """
    whole = np.all(np.isfinite(data), axis=-1)
    if not whole.all():
        data = np.where(whole[:, np.newaxis], data, 0.0)
    frequencies, density = welch(data, sfreq, segment=1.0, average="median")
    amplitude = np.sqrt(band_power(frequencies, density, *_BAND))
    hum = np.sqrt(band_power(frequencies, density, mains - 2, mains + 2))
    stuck = np.array([max(np.mean(row == row.max()), np.mean(row == row.min())) for row in data])
    alive = stuck < 0.5

    verdicts = []
    for row, (size, row_hum) in enumerate(zip(amplitude.tolist(), hum.tolist(), strict=True)):
        others = amplitude[alive & (np.arange(len(data)) != row)]
        # With one or two others, their median cannot tell which side is at fault.
        usual = float(np.median(others if len(others) > 2 else [size, *others]))
        status: Literal["good", "flat", "noisy"] = "flat"
        if not whole[row]:
            reason = "it has missing samples"
        elif not alive[row]:
            reason = "it stays at one value"
        elif len(others) > 1 and size < usual / 50:
            reason = f"{size:.2g} µV against {usual:.3g} µV in the others"
        elif limit is not None and size > limit:
            status, reason = "noisy", f"{size:.0f} µV, above the limit of {limit:g} µV"
        elif size > ratio * usual > 0:
            status, reason = "noisy", f"{size:.3g} µV against {usual:.3g} µV in the others"
        else:
            status, reason = "good", ""
        verdicts.append(ChannelQuality(status, size, row_hum, reason))
    return verdicts
