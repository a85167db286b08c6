"""Decoding the samples of an LSL stream as they come, with an eye on their stamps."""

import numpy as np
from scipy import ndimage

from ssvep_app.acquisition.samples import Samples
from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.online.decider import GAP, Decider, Decision
from ssvep_app.online.outlets import DecisionOutlet

_MEMORY = 2.0  # seconds of stamps, enough to hold a burst or two
_BEHIND = 2.0  # seconds


class GapFinder:
    """Finds gaps at once, from earlier stamps alone; `acquisition.timeline` waits to be sure.

    A stamp shows a gap if it is later than every recent stamp foretold, so bursts show none.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._size = sfreq, max(2, round(_MEMORY * sfreq))
        self._recent: FloatArray = np.empty(0)

    def __call__(self, stamps: FloatArray) -> IntArray:
        """Give the places of those of the next stamps that follow a gap."""
        known = np.concatenate([self._recent, np.nan_to_num(stamps, posinf=0, neginf=0)])
        first, self._recent = max(len(self._recent), 1), known[-self._size :]
        lead = known - np.arange(len(known)) / self._sfreq
        latest = ndimage.maximum_filter1d(
            lead, self._size, mode="nearest", origin=(self._size - 1) // 2
        )
        late = np.flatnonzero(lead[first:] > latest[first - 1 : -1] + GAP)
        return late + first - (len(known) - len(stamps))


class StreamDecoder:
    """Decides on a stream's samples, and publishes each decision."""

    def __init__(self, decider: Decider, outlet: DecisionOutlet) -> None:
        self.decider = decider
        self.gaps = 0
        self._outlet = outlet
        self._find_gaps = GapFinder(decider.model.sfreq)

    def take(self, samples: Samples) -> list[tuple[float, Decision]]:
        """Give each decision with the time at which its last sample arrived, on our clock."""
        decider, first = self.decider, self.decider.count
        made = []
        for place, part in enumerate(np.split(samples.data, self._find_gaps(samples.stamps), 1)):
            if place:
                self.gaps += 1
                decider.restart()
                decider.tell("The stream has gaps. After each, decisions wait for a new window.")
            for decision in decider.push(part):
                time = float(samples.arrivals[decision.sample - first - 1])
                self._outlet.send(decision, time)
                made.append((time, decision))
        return made

    def check_pace(self, samples: Samples) -> None:
        """Warn if so many samples had piled up that decisions come late."""
        if self.decider.looks and len(samples) > _BEHIND * self.decider.model.sfreq:
            self.decider.tell(
                f"Decoding fell over {_BEHIND:g} s behind the stream, so some decisions came late. "
                "Close other programs, or use a lighter model."
            )

    def reconnected(self) -> None:
        """Start afresh on a new connection, whose stamps may be on another clock."""
        self.gaps += 1
        self.decider.restart()
        self._find_gaps = GapFinder(self.decider.model.sfreq)
