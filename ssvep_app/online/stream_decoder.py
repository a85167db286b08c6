"""Decoding the samples of an LSL stream as they come, placed in time by their stamps."""

from collections import deque
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ssvep_app.acquisition.buffer import Buffer
from ssvep_app.acquisition.samples import Samples
from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.online.decider import GAP, STEP, Decider, Decision
from ssvep_app.online.onsets import LightChange, OnsetSchedule
from ssvep_app.online.outlets import DecisionPublisher

_MEMORY = 5.0  # seconds of stamps, enough to hold two long bursts
_BEHIND = 2.0  # seconds
_PIECE = 4.0  # seconds of samples that are placed in time at once
_HELD = 16.0  # seconds of stamps in which a marker is looked up
_SAME_CLOCK = 5.0  # seconds between two times on one clock
_OTHER_CLOCK = 600.0
_STEADY = 0.1  # of a period: stamps with less jitter show each lost sample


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
    """Decides on a stream's samples, and publishes each decision and the running evidence.

    Any thread may mark a change of the light, before or after its samples have come.
    """

    def __init__(self, decider: Decider, publisher: DecisionPublisher) -> None:
        self.decider = decider
        self.gaps = 0
        self._publisher, self._sfreq = publisher, decider.model.sfreq
        self._schedule = OnsetSchedule(decider)
        self._marks: deque[tuple[float, LightChange]] = deque()
        self._published = (0, 0)
        self._find_gaps = GapFinder(self._sfreq)
        self._forget_stamps()

    @property
    def onsets(self) -> list[int]:
        """The first sample of each flicker so far, as the decider counts."""
        return self._schedule.onsets

    def mark_onset(self, time: float, cued: bool | None = None) -> None:
        """Say that a flicker starts at an LSL time. `cued` overrides the decider's mode for it."""
        self.mark(time, LightChange(True, cued))

    def mark_offset(self, time: float) -> None:
        """Say that the flicker ends at an LSL time."""
        self.mark(time, LightChange(False))

    def mark(self, time: float, change: LightChange) -> None:
        """Say that the light changes at an LSL time, later than the last change."""
        self._marks.append((time, change))

    def take(self, samples: Samples) -> list[tuple[float, Decision]]:
        """Give each decision with the time at which its last sample arrived, on our clock."""
        if not len(samples):
            return []
        gaps = set(self._find_gaps(samples.stamps).tolist())
        edges = sorted({*gaps, *range(0, len(samples), round(_PIECE * self._sfreq)), len(samples)})
        made = []
        for start, stop in pairwise(edges):
            if start in gaps:
                self._restart()
                self.decider.tell("The stream has gaps. After each, decoding starts again.")
            made += self._take_unbroken(samples[start:stop])
        return made

    def check_pace(self, samples: Samples, chunk: float = 0.0) -> None:
        """Warn if so many samples had piled up that decisions come late. See `EegInlet.chunk`."""
        if self.decider.looks and len(samples) > (_BEHIND + chunk) * self._sfreq:
            self.decider.tell(
                f"Decoding fell over {_BEHIND:g} s behind the stream, so some decisions came late. "
                "Close other programs, or use a lighter model."
            )

    def reconnected(self) -> None:
        """Start again on a new connection, whose stamps may be on another clock."""
        self._restart()
        self._find_gaps = GapFinder(self._sfreq)

    def _restart(self) -> None:
        self.gaps += 1
        self.decider.restart()
        self._forget_stamps()

    def _forget_stamps(self) -> None:
        self._stamps, self._origin = Buffer(0, self._sfreq, _HELD), self.decider.count
        self._counted = np.nan

    def _take_unbroken(self, samples: Samples) -> list[tuple[float, Decision]]:
        decider, first = self.decider, self.decider.count
        if self._marks or self.onsets:
            samples = self._fill_losses(samples)
        self._stamps.add(replace(samples, data=samples.data[:0]))
        self._place_marks()
        made = []
        for decision in self._schedule.push(samples.data):
            # After a late marker, a decision may rest on samples that came before these.
            time = float(samples.arrivals[max(decision.sample - first - 1, 0)])
            self._publisher.send(decision, time)
            made.append((time, decision))
        looks, count = self._published
        if decider.looks > looks or decider.count - count >= STEP * self._sfreq:
            self._published = decider.looks, decider.count
            stamp = float(samples.arrivals[-1])
            self._publisher.send_evidence(decider.evidence, decider.progress, stamp)
        return made

    def _fill_losses(self, samples: Samples) -> Samples:
        """Repeat a sample in place of the few that were lost, so that the phase stays right."""
        stamps = np.concatenate([self._stamps.last(1.0).stamps, samples.stamps])
        steps = np.diff(stamps, prepend=stamps[0] - 1 / self._sfreq) * self._sfreq
        if samples.counter is not None:
            steps = np.diff(samples.counter, prepend=self._counted)
            self._counted = samples.counter[-1]
        elif not _is_steady(steps):
            return samples
        lost = np.rint(np.nan_to_num(steps[-len(samples) :])) - 1
        lost = np.where((lost > 0) & (lost <= GAP * self._sfreq), lost, 0).astype(int)
        rows = np.repeat(np.arange(len(samples)), lost + 1)
        earlier = (np.cumsum(lost + 1)[rows] - 1 - np.arange(len(rows))) / self._sfreq
        return Samples(
            samples.data[:, rows],
            samples.stamps[rows] - earlier,
            samples.corrections[rows],
            samples.arrivals[rows],
        )

    def _place_marks(self) -> None:
        """Hand on each change whose sample has come."""
        while self._marks:
            time, change = self._marks[0]
            recent = self._stamps.last(_HELD)
            on_our_clock = self._on_our_clock(recent, time)
            stamp = recent.stamps[-1] + recent.corrections[-1]
            ahead = time - (recent.arrivals[-1] if on_our_clock else stamp)
            if abs(ahead) > _OTHER_CLOCK:
                self.decider.tell(
                    "The markers are on another clock than the EEG, so their onsets cannot be "
                    "used. Stamp them with LSL's local_clock()."
                )
            elif ahead > 0:
                return
            else:
                sample = self._stamps.locate(time, on_our_clock=on_our_clock)
                if sample is None:
                    return
                if sample >= 0 or not change.lit:  # An onset within a gap has no known phase.
                    self._schedule.add(self._origin + sample, change)
            self._marks.popleft()

    def _on_our_clock(self, recent: Samples, time: float) -> bool:
        """Tell whether a marker is placed as a run places it, or else by the stamps alone."""
        now = recent.arrivals[-1]
        by_stamp = abs(time - recent.stamps[-1] - recent.corrections[-1])
        in_real_time = now - recent.arrivals[0] > 0.5 * len(recent) / self._sfreq
        if abs(time - now) < _SAME_CLOCK and in_real_time:
            return True
        return bool(abs(time - now) < by_stamp and by_stamp > _OTHER_CLOCK)


def _is_steady(steps: FloatArray) -> bool:
    """Tell stamps that an amplifier counted out, in periods, from those of a computer's clock."""
    whole = np.abs(steps - np.rint(steps)) < _STEADY
    return bool(whole.all() and steps.min() > 0.5 and np.mean(steps < 1.5) > 0.9)
