"""The mean spectrum of a frequency's trials, beside that of the baselines."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.personalization.ranking import Ranked
from ssvep_app.personalization.scoring import filter_scored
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


def response_spectra(
    sessions: Sequence[Session], ranking: Sequence[Ranked]
) -> list[ResponseSpectrum]:
    """Average the filtered fragments' spectra over the sessions that gave each of `ranking`."""
    used = [x for x in sessions if any(x.number in each.sessions for each in ranking)]
    low, high = used[0].info.filter.pass_band(min(each.sfreq for each in used))
    grid = np.arange(np.ceil(low), high, 1 / _SEGMENT)
    flicker: dict[float, list[FloatArray]] = defaultdict(list)
    baseline: dict[float, list[FloatArray]] = defaultdict(list)
    for session in used:
        info = session.info
        own = [x for x in ranking if session.number in x.sessions and x.channel in session.channels]
        for fragment in session.fragments:
            if not (wanted := [x for x in own if fragment.frequency in (None, x.frequency)]):
                continue
            filtered = filter_scored(fragment.data, session.sfreq, info.mains, info.filter)
            rows = [session.channels.index(each.channel) for each in wanted]
            bins, densities = welch(filtered[rows], session.sfreq, segment=_SEGMENT)
            side = baseline if fragment.frequency is None else flicker
            for each, density in zip(wanted, densities, strict=True):
                side[each.frequency].append(np.interp(grid, bins, density))
    means = [
        {hz: decibels(np.mean(each, axis=0)) for hz, each in side.items()}
        for side in (flicker, baseline)
    ]
    return [
        ResponseSpectrum(each, grid, means[0][each.frequency], means[1].get(each.frequency))
        for each in ranking
    ]
