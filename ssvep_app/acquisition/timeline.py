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
from ssvep_app.recordings.timing import burst_ends, counter_gaps

_LEVEL = 1.0  # seconds of samples on each side that show whether a step lasts
_SLOWEST_LINK = 1.0  # seconds
_LATENCY_WANDER = 0.02  # seconds
_FARTHEST_RATE = 0.2  # of the declared rate; beyond it the stamps are not seconds
_EXACT = 1e-7  # seconds
_LONG_CHUNK = 0.25  # seconds
_CHUNK_JITTER = 0.06  # seconds by which the stamp of a long chunk may be late
_LONGEST_COUNTED = 1.0  # seconds; a counter that skips more may have been reset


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
    lost = _counted_losses(samples, sfreq)
    numbers = np.arange(len(stamps)) + np.cumsum(lost)
    finite = np.isfinite(stamps).all()
    anchors = _anchors(stamps, samples.arrivals, sfreq) if finite else np.arange(0)
    if (period := _rough_period(stamps, numbers, anchors, sfreq)) is None:
        stamps = samples.arrivals
        anchors = burst_ends(stamps, sfreq)
        period = _rough_period(stamps, numbers, anchors, sfreq) or 1 / sfreq
    lead = stamps[anchors] - stamps[0] - numbers[anchors] * period
    spacing = len(stamps) / len(anchors) / sfreq
    if spacing > _LONG_CHUNK:
        steps, least = _chunk_steps(lead), _CHUNK_JITTER
    else:
        steps, least = _steps(lead, max(5, round(_LEVEL / spacing)) | 1, period)
    slope, levels = _fit(numbers[anchors], lead, steps)
    period += slope

    times = stamps[0] + levels[-1] + numbers * period
    missing = lost * period
    for sample, jump in zip(anchors[steps - 1] + 1, np.diff(levels), strict=True):
        if jump > least and not _arrived_steadily(samples.arrivals, sample, jump, period):
            missing[sample] += jump
            times[:sample] -= jump
    gaps = tuple(Gap(int(sample), float(missing[sample])) for sample in np.flatnonzero(missing))
    return Timeline(times, 1 / period, gaps, by_arrival=stamps is samples.arrivals)


def counted_stamps(samples: Samples, sfreq: float) -> bool:
    """Tell whether the stamps keep exactly the declared rate, and so were counted, not measured."""
    return bool(np.ptp(np.diff(samples.stamps, append=samples.stamps[-1] + 1 / sfreq)) < _EXACT)


def local_timeline(samples: Samples, sfreq: float, latency: float | None) -> Timeline:
    """Time the samples on our clock. `latency` is the stream's `opening_latency`.

    Stamps are believed while samples arrive as long after them as they did at first. Where they
    do not, the source's clock is its own, has stepped or is drifting, and arrival sets the time.
    """
    line = stamped_timeline(samples, sfreq)
    # Only the newest sample of a pull is fresh: the others may have waited for a slow reader.
    fresh = np.flatnonzero(np.diff(samples.arrivals, append=np.inf))
    lag = samples.arrivals[fresh] - line.times[fresh] - (latency or 0.0)
    # Counted stamps cannot follow the true rate.
    allowed = max(0.75 / sfreq, 0.003) if counted_stamps(samples, sfreq) else _LATENCY_WANDER
    if latency is not None and abs(lag.min()) <= allowed:
        return line
    floor = _floor(line.times[fresh], lag)
    times = line.times + np.polyval(floor, line.times - line.times[fresh[0]])
    return replace(line, times=times, rate=line.rate / (1 + floor[0]), by_arrival=True)


def _counted_losses(samples: Samples, sfreq: float) -> IntArray:
    """Give the samples that the amplifier's counter shows to be lost just before each sample."""
    lost = np.zeros(len(samples), dtype=np.int64)
    for gap in [] if samples.counter is None else counter_gaps(samples.counter, sfreq):
        if gap.duration <= _LONGEST_COUNTED:
            lost[gap.sample] = round(gap.duration * sfreq)
    return lost


def _anchors(stamps: FloatArray, arrivals: FloatArray, sfreq: float) -> IntArray:
    """Choose the samples whose stamps tell their time.

    Of a long chunk that was sent with one stamp, from which LSL counted back, that is the last.
    """
    ends = np.flatnonzero(np.abs(np.diff(stamps, append=np.inf) - 1 / sfreq) > _EXACT)
    sizes = np.diff(ends, prepend=-1)
    came_in = arrivals[ends] - arrivals[ends - sizes + 1]
    at_once = (sizes > _LONG_CHUNK * sfreq) & (came_in < 0.5 * sizes / sfreq)
    in_real_time = np.ptp(arrivals) > 0.4 * len(stamps) / sfreq
    if len(ends) > 2 and in_real_time and sizes[at_once].sum() > 0.8 * len(stamps):
        return ends
    return burst_ends(stamps, sfreq)


def _rough_period(
    stamps: FloatArray, numbers: IntArray, anchors: IntArray, sfreq: float
) -> float | None:
    if len(anchors) < 3:
        return None
    for seconds in (2.0, 0.0):  # a long reach evens out jitter; a short one avoids many gaps
        reach = max(1, min(round(seconds * sfreq * len(anchors) / len(stamps)), len(anchors) // 4))
        early, late = anchors[:-reach], anchors[reach:]
        periods = (stamps[late] - stamps[early]) / (numbers[late] - numbers[early])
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


def _chunk_steps(lead: FloatArray) -> IntArray:
    """Find the steps among the stamps of long chunks, which are too few to show their jitter."""
    steps = []
    for at in range(1, len(lead)):
        before, after = lead[max(0, at - 3) : at], lead[at : at + 3]
        # Nothing follows the last chunk that could show that it was only late.
        least = _CHUNK_JITTER if len(after) > 1 else _LONG_CHUNK
        up = after.min() - max(before[-1], np.median(before)) > least
        if up or before.min() - after.max() > least:
            steps.append(at)
    return np.array(steps, dtype=np.int64)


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
