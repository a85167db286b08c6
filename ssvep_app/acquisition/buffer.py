"""The newest samples of one unbroken connection, from which trials are cut by their times."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from ssvep_app.acquisition.samples import Samples
from ssvep_app.acquisition.timeline import (
    Timeline,
    local_timeline,
    opening_latency,
    stamped_timeline,
)
from ssvep_app.base.arrays import FloatArray
from ssvep_app.recordings.session import fragment_span

LOOK_AHEAD = 0.75
"""Seconds of samples after a trial that show whether it had a gap near its end."""

_LOOK_BACK = 8.0
_OPENING = 3.0


@dataclass(frozen=True, eq=False)
class Cut:
    """The samples of a trial. `first` counts from the buffer's first sample ever."""

    data: FloatArray
    first: int
    missing: float
    """Seconds of the trial that have no sample."""
    timeline: Timeline
    around: FloatArray
    """The samples that `timeline` times: the trial, with some seconds before it."""


class Buffer:
    """Holds `seconds` of a stream in constant memory. One thread may add while others read."""

    def __init__(self, n_channels: int, sfreq: float, seconds: float) -> None:
        self.sfreq = sfreq
        self.count = 0
        """The samples added so far."""
        self._opening: list[Samples] = []
        self._rows = np.zeros((math.ceil(seconds * sfreq), 4 + n_channels))
        self._lock = threading.Lock()

    def add(self, samples: Samples) -> None:
        """Append samples, in place of the oldest."""
        if len(samples) and self.count < _OPENING * self.sfreq:
            self._opening.append(samples)
        counter = np.full(len(samples), np.nan) if samples.counter is None else samples.counter
        rows = np.column_stack(
            [samples.stamps, samples.corrections, samples.arrivals, counter, samples.data.T]
        )
        with self._lock:
            places = np.arange(self.count, self.count + len(rows)) % len(self._rows)
            self._rows[places[-len(self._rows) :]] = rows[-len(self._rows) :]
            self.count += len(rows)

    def last(self, seconds: float) -> Samples:
        """Copy the newest samples, or as many as there are."""
        return self._newest(round(seconds * self.sfreq))[1]

    def since(self, count: int) -> tuple[int, Samples]:
        """Copy the samples from number `count` on. Gives the first that is still held, too."""
        return self._newest(len(self._rows), count)

    def cut(
        self, onset: float, duration: float, *, on_our_clock: bool = True, final: bool = False
    ) -> Cut | None:
        """Cut the trial that starts at the time `onset`, or give None if more has yet to come.

        `onset` is on our clock, or else on that of the stamps. With `final` no more will come,
        and the trial is cut as far as it goes.
        """
        if self.count < 2:
            return None
        start, samples, line = self._timed(onset, on_our_clock)
        if line.times[-1] < onset + duration + LOOK_AHEAD and not final:
            return None
        first = line.index(onset)
        size = fragment_span(0.0, duration, self.sfreq)[1]
        data = samples.data[:, first : first + size]
        # Within half a period of the onset, the nearest sample is as good as any.
        missing = line.missing(onset + 0.5 / line.rate, onset + (size - 0.5) / line.rate)
        missing = max(missing, (size - data.shape[-1]) / self.sfreq)
        return Cut(np.ascontiguousarray(data), start + first, missing, line, samples.data)

    def locate(self, time: float, *, on_our_clock: bool = True) -> int | None:
        """Give the number of the sample nearest to `time`, or None if that has yet to come.

        A time before the first sample that is held gives a number below that sample's.
        """
        if self.count < 2:
            return None
        start, _, line = self._timed(time, on_our_clock)
        if time > line.times[-1] + 0.5 / line.rate:
            return None
        return start + line.index(time) + min(0, round((time - line.times[0]) * line.rate))

    def _timed(self, onset: float, on_our_clock: bool) -> tuple[int, Samples, Timeline]:
        start, samples = self._around(onset, on_our_clock)
        if not on_our_clock:
            return start, samples, stamped_timeline(samples, self.sfreq)
        latency = opening_latency(Samples.join(self._opening[:]), self.sfreq)
        return start, samples, local_timeline(samples, self.sfreq, latency)

    def _around(self, onset: float, on_our_clock: bool) -> tuple[int, Samples]:
        """Copy all from a little before `onset` on, and at least as much as a fit needs."""
        with self._lock:
            held = self._rows[: self.count]
            clock = held[:, 2] if on_our_clock else held[:, 0] + held[:, 1]
            wanted = int(np.count_nonzero(clock > onset - _LOOK_BACK))
            first = self.count - max(wanted, round(_LOOK_BACK * self.sfreq))
        return self.since(first)

    def _newest(self, most: int, first: int = 0) -> tuple[int, Samples]:
        with self._lock:
            start = max(0, first, self.count - most, self.count - len(self._rows))
            rows = self._rows.take(np.arange(start, self.count), axis=0, mode="wrap")
        return start, Samples(rows[:, 4:].T, *rows[:, :4].T)
