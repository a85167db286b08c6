"""The one verdict on an electrode, for a live stream or a whole recording."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.preprocessing.spectra import band_power, welch

ChannelStatus = Literal["good", "hum", "noisy", "flat"]

_BAND = (2.0, 40.0)
_MAINS = (50.0, 60.0)
_LOUD_HUM = 3.0  # times the usual channel's EEG
_FLAT = 50.0  # times under the usual channel
_ORDINARY = (2.0, 50.0)  # µV RMS of scalp EEG
_EXCESSIVE = 150.0


@dataclass(frozen=True)
class ChannelQuality:
    """The verdict on one channel."""

    status: ChannelStatus
    amplitude: float
    """µV RMS in 2–40 Hz, in a typical second: a blink does not raise it."""
    hum: float
    """µV RMS within 2 Hz of the mains."""
    reason: str = ""
    """Why the channel is not good, in words for the user."""

    @property
    def usable(self) -> bool:
        """Whether it may be scored. Hum that the channels share is removed by the filter."""
        return self.status in ("good", "hum")


def assess_channels(
    data: FloatArray,
    sfreq: float,
    *,
    mains: float | None = None,
    ratio: float = 6.0,
    limit: float | None = None,
) -> list[ChannelQuality]:
    """Give a verdict on each EEG row of (channels, samples). Two seconds are enough.

    A channel is flat when it has missing samples, sits at its highest or lowest value half of the
    time, or has under a fiftieth of the others' amplitude. It is noisy above `ratio` times the
    others' amplitude, or above `limit` µV. With `mains`, hum of over three times the EEG counts
    too: a channel is noisy if it has `ratio` times the others' hum, and else has the status "hum".
    Channels are compared with each other, so an uncalibrated amplifier gets the same verdicts.
    """
    whole = np.all(np.isfinite(data), axis=-1)
    if not whole.all():
        data = np.where(whole[:, np.newaxis], data, 0.0)
    frequencies, density = welch(data, sfreq, segment=1.0, average="median")
    amplitude = np.sqrt(band_power(frequencies, density, *_BAND))
    stated, *both = (
        np.sqrt(band_power(frequencies, density, centre - 2, centre + 2))
        for centre in (mains or _MAINS[0], *_MAINS)
    )
    # Hum at the other mains frequency shows the same bad contact.
    hum = np.max([stated, *both], axis=0) * (mains is not None)
    stuck = np.array([max(np.mean(row == row.max()), np.mean(row == row.min())) for row in data])
    alive = stuck < 0.5

    verdicts = []
    for row, size in enumerate(amplitude.tolist()):
        others = alive & (np.arange(len(data)) != row)
        usual, usual_hum = _usual(size, amplitude[others]), _usual(hum[row], hum[others])
        quiet = _ordinary(amplitude[alive]) if size > _EXCESSIVE else None
        status: ChannelStatus = "flat"
        if not whole[row]:
            reason = "it has missing samples"
        elif not alive[row]:
            reason = "it stays at one value"
        elif others.sum() > 1 and size < usual / _FLAT:
            reason = f"{size:.2g} µV against {usual:.3g} µV in the others"
        elif limit is not None and size > limit:
            status, reason = "noisy", f"{size:.0f} µV, above the limit of {limit:g} µV"
        elif size > ratio * (quiet or usual) > 0:
            status, reason = "noisy", f"{size:.3g} µV against {quiet or usual:.3g} µV in the others"
        elif hum[row] <= _LOUD_HUM * usual:
            status, reason = "good", ""
        elif hum[row] > ratio * usual_hum:
            status = "noisy"
            reason = f"{hum[row]:.3g} µV of mains hum against {usual_hum:.2g} µV in the others"
        else:
            status, reason = "hum", f"{hum[row]:.3g} µV of mains hum beside {size:.3g} µV of EEG"
        verdicts.append(ChannelQuality(status, size, float(stated[row]), reason))
    return verdicts


def _usual(own: float, others: FloatArray) -> float:
    """With one or two others, their median cannot tell which side is at fault."""
    return float(np.median(others if len(others) > 2 else [own, *others]))


def _ordinary(amplitudes: FloatArray) -> float | None:
    """Give the level of the channels that look like EEG in µV: the reference if most are loud."""
    fit = amplitudes[(amplitudes >= _ORDINARY[0]) & (amplitudes <= _ORDINARY[1])]
    fit = fit[fit >= np.median(amplitudes) / _FLAT]
    enough = len(fit) >= max(len(amplitudes) / 4, min(2, len(amplitudes) - 1), 1)
    return float(np.median(fit)) if enough else None
