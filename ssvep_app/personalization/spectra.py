"""The mean spectrum of a frequency's trials, beside that of the baselines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.personalization.ranking import Ranked
from ssvep_app.preprocessing.fragments import filter_fragment
from ssvep_app.preprocessing.spectra import decibels, welch
from ssvep_app.recordings.session import Session

_SEGMENT = 2.0  # seconds, so that every half hertz has a bin


@dataclass(frozen=True, eq=False)
class ResponseSpectrum:
    """Power densities in dB on the frequency's strongest channel. `baseline` may be absent."""

    ranked: Ranked
    frequencies: FloatArray
    flicker: FloatArray
    baseline: FloatArray | None


def response_spectrum(sessions: Sequence[Session], ranked: Ranked) -> ResponseSpectrum:
    """Average the filtered fragments' spectra over the sessions that gave `ranked`."""
    used = [s for s in sessions if s.number in ranked.sessions and ranked.channel in s.channels]
    low, high = used[0].info.filter.pass_band(used[0].sfreq)
    grid = np.arange(np.ceil(low), high, 1 / _SEGMENT)
    densities: dict[float | None, list[FloatArray]] = {ranked.frequency: [], None: []}
    for session in used:
        info, row = session.info, session.channels.index(ranked.channel)
        for fragment in (each for each in session.fragments if each.frequency in densities):
            filtered = filter_fragment(fragment.data, session.sfreq, info.mains, info.filter)
            spectrum = welch(filtered[row], session.sfreq, segment=_SEGMENT)
            densities[fragment.frequency].append(np.interp(grid, *spectrum))
    means = {key: decibels(np.mean(each, axis=0)) for key, each in densities.items() if each}
    return ResponseSpectrum(ranked, grid, means[ranked.frequency], means.get(None))
