"""When each sample was taken, worked out from stamps that jitter, bunch, step and drift.

Samples are evenly spaced between gaps, so their times lie on straight lines. The lines are fitted
to the stamps of the last seconds alone: a rate that is off never adds up, and a gap stays a step.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ssvep_app.acquisition.samples import Samples
from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.recordings.recording import Gap

_BURST = 0.2  # of a period: stamps that are closer tell when a packet came, not when it was taken
_LEVEL = 1.0  # seconds of samples on each side that show whether a step lasts
_SLOWEST_LINK = 1.0  # seconds
_LATENCY_WANDER = 0.02  # seconds
_FARTHEST_RATE = 0.2  # of the declared rate; beyond it the stamps are not seconds


@dataclass(frozen=True, eq=False)
class Timeline:
    """The times of some samples, rising strictly."""

    times: FloatArray
    rate: float
    """Samples a second, as measured."""
    gaps: tuple[Gap, ...] = ()
    by_arrival: bool = False
    """The stamps were not on our clock, so the times include the stream's unknown delay."""

    def index(self, time: float) -> int:
        """Give the sample nearest to `time`."""
        after = min(int(np.searchsorted(self.times, time)), len(self.times) - 1)
        before = max(after - 1, 0)
        return before if time - self.times[before] < self.times[after] - time else after

    def missing(self, start: float, end: float) -> float:
        """Add up the seconds between `start` and `end` for which there is no sample."""
        spans = [(-np.inf, self.times[0] - 1 / self.rate), (self.times[-1] + 1 / self.rate, np.inf)]
        spans += [(self.times[g.sample] - g.duration, self.times[g.sample]) for g in self.gaps]
        return float(sum(max(0.0, min(end, last) - max(start, first)) for first, last in spans))


def opening_latency(samples: Samples, sfreq: float) -> float | None:
    """Give the least delay of a stream's first samples, or None if it has a clock of its own."""
    lag = float(np.min(samples.arrivals - stamped_timeline(samples, sfreq).times))
    return max(lag, 0.0) if abs(lag) < _SLOWEST_LINK else None


def stamped_timeline(samples: Samples, sfreq: float) -> Timeline:
    """Time the samples on the clock of their stamps. `sfreq` is the declared rate."""
    stamps: FloatArray = samples.stamps + samples.corrections
    if not np.isfinite(stamps).all() or (period := _rough_period(stamps, sfreq)) is None:
        stamps = samples.arrivals
        period = _rough_period(stamps, sfreq) or 1 / sfreq
    anchors = _anchors(stamps, sfreq)
    lead = stamps[anchors] - stamps[0] - anchors * period
    width = max(5, round(_LEVEL * sfreq * len(anchors) / len(stamps))) | 1
    steps, least = _steps(lead, width, period)
    slope, levels = _fit(anchors, lead, steps)
    period += slope

    index = np.arange(len(stamps))
    times = stamps[0] + levels[-1] + index * period
    gaps = []
    for sample, jump in zip(anchors[steps - 1] + 1, np.diff(levels), strict=True):
        if jump > least and not _arrived_steadily(samples.arrivals, sample, jump, period):
            gaps.append(Gap(int(sample), float(jump)))
            times[:sample] -= jump
    return Timeline(times, 1 / period, tuple(gaps), by_arrival=stamps is samples.arrivals)


def local_timeline(samples: Samples, sfreq: float, latency: float | None) -> Timeline:
    """Time the samples on our clock. `latency` is the stream's `opening_latency`.

    Stamps are believed while samples arrive as long after them as they did at first. Where they
    do not, the source's clock is its own, has stepped or is drifting, and arrival sets the time.
    """
    line = stamped_timeline(samples, sfreq)
    # Only the newest sample of a pull is fresh: the others may have waited for a slow reader.
    fresh = np.flatnonzero(np.diff(samples.arrivals, append=np.inf))
    lag = samples.arrivals[fresh] - line.times[fresh] - (latency or 0.0)
    # Stamps at exactly the declared rate were counted, so they cannot follow the true one.
    counted = np.ptp(np.diff(samples.stamps, append=samples.stamps[-1] + 1 / sfreq)) < 1e-7
    allowed = max(0.75 / sfreq, 0.003) if counted else _LATENCY_WANDER
    if latency is not None and abs(lag.min()) <= allowed:
        return line
    floor = _floor(line.times[fresh], lag)
    times = line.times + np.polyval(floor, line.times - line.times[fresh[0]])
    return replace(line, times=times, rate=line.rate / (1 + floor[0]), by_arrival=True)


def _anchors(stamps: FloatArray, sfreq: float) -> IntArray:
    """Choose the samples whose stamps tell their time: of a burst, only the last."""
    bunched = np.abs(np.diff(stamps, append=np.inf)) < _BURST / sfreq
    # Plain jitter also brings neighbours together now and then, but not that close so often.
    in_bursts = bunched & np.roll(bunched, 1)
    if bunched.mean() < 0.4 and in_bursts.sum() < 0.5 * bunched.sum():
        return np.arange(len(stamps))
    return np.flatnonzero(~bunched)


def _rough_period(stamps: FloatArray, sfreq: float) -> float | None:
    anchors = _anchors(stamps, sfreq)
    if len(anchors) < 3:
        return None
    for seconds in (2.0, 0.0):  # a long reach evens out jitter; a short one avoids many gaps
        reach = max(1, min(round(seconds * sfreq * len(anchors) / len(stamps)), len(anchors) // 4))
        early, late = anchors[:-reach], anchors[reach:]
        periods = (stamps[late] - stamps[early]) / (late - early)
        if abs(np.median(periods) * sfreq - 1) < _FARTHEST_RATE:
            period = float(np.median(periods))
            return 1 / sfreq if abs(period * sfreq - 1) < 0.05 and not seconds else period
    return None


def _steps(lead: FloatArray, width: int, period: float) -> tuple[IntArray, float]:
    """Find where the stamps move to a new level and stay there, and the least step that shows."""
    middle = ndimage.median_filter(lead, width, mode="mirror")
    jitter = 1.48 * float(np.median(np.abs(lead - middle)))
    least = max(0.6 * period, 4 * jitter)
    padded = np.pad(lead, width, mode="reflect")
    before = np.arange(1, len(lead)) + width // 2
    # A late packet moves the median but not the minimum, and a stray early stamp the reverse.
    by_median, by_minimum = (
        level[before + width] - level[before]
        for level in (ndimage.median_filter(padded, width), ndimage.minimum_filter1d(padded, width))
    )
    change = np.diff(lead)
    up = (np.minimum(by_median, by_minimum) > least) & (change > 0.75 * least)
    down = (np.maximum(by_median, by_minimum) < -least) & (change < -0.75 * least)
    return np.flatnonzero(up | down) + 1, least


def _fit(anchors: IntArray, lead: FloatArray, steps: IntArray) -> tuple[float, FloatArray]:
    """Fit lines of one slope, with a level for each part between steps, minding no outlier."""
    centred = np.concatenate([part - part.mean() for part in np.split(anchors, steps)])
    sizes = np.diff(steps, prepend=0, append=len(lead))
    slope = 0.0
    for _ in range(8):
        rest = lead - slope * anchors
        levels = np.array([np.median(part) for part in np.split(rest, steps)])
        rest -= np.repeat(levels, sizes)
        limit = 3 * np.median(np.abs(rest))
        change = float(centred @ rest.clip(-limit, limit) / max(centred @ centred, 1.0))
        if abs(change) * anchors[-1] < 1e-6:
            break
        slope += change
    else:
        levels = np.array([np.median(part) for part in np.split(lead - slope * anchors, steps)])
    return slope, levels - _usual_delay(lead - slope * anchors - np.repeat(levels, sizes))


def _usual_delay(scatter: FloatArray) -> float:
    """Give how late the median stamp is: 0 for even jitter, more where stamps only lag."""
    early, late = np.abs(np.quantile(scatter, [0.04, 0.96]))
    return float(early * np.clip((0.7 * late - early) / (0.3 * late), 0, 1)) if late else 0.0


def _arrived_steadily(arrivals: FloatArray, sample: int, jump: float, period: float) -> bool:
    """Tell a clock that jumped ahead from a gap: samples went on coming at their usual pace."""
    reach = round(_LEVEL / period)
    first = max(0, sample - reach)
    lag = arrivals[first : sample + reach]
    lag = lag - np.arange(len(lag)) * period
    return jump > 0.25 and abs(lag[sample - first :].min() - lag[: sample - first].min()) < 0.05


def _floor(times: FloatArray, lag: FloatArray) -> tuple[float, float]:
    """Give the slope and the start of the line under the lags, since delays only ever add."""
    since = times - times[0]
    early = since < since[-1] / 2
    slope = 0.0
    for _ in range(4 if since[-1] > 2 * _LEVEL else 0):
        tilted = lag - slope * since
        first, last = (np.flatnonzero(half)[tilted[half].argmin()] for half in (early, ~early))
        slope = (lag[last] - lag[first]) / (since[last] - since[first])
        if abs(slope) > 0.02:
            slope = 0.0
            break
    return float(slope), float(np.min(lag - slope * since))
