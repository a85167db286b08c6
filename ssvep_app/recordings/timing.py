"""What a file's time stamps and sample counters say: its rate, its gaps, and where a time falls.

Stamps are rounded, arrive in bursts and sometimes step back. None of that is a gap. A gap is a
delay that the later samples never make up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.recordings.recording import Gap

USUAL_RATES = (
    *(50, 64, 100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600, 1000, 1024),
    *(1200, 1600, 2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10000, 16000),
)
_CRYSTAL_ERROR = 0.005  # how far an amplifier's true rate may lie from its nominal one
_SHORTEST_JITTERY_GAP = 0.06  # seconds
_CATCH_UP = 2.0  # seconds within which late samples must have caught up
_STRIDE = 256  # samples over which bursts even out
_LONG_STEP_BACK = 1.0  # seconds
_BURST = 0.2  # of a period: stamps that are closer tell when a packet came, not when it was taken
_FASTEST_BURST = 2e-4  # seconds between stamps, which few amplifiers reach
_SAME_GAP = 32  # samples
_SMOOTHING = 5.0  # seconds


@dataclass(frozen=True)
class StampTiming:
    """What stamps in seconds show. `doubt` is the relative error that `rate` may have."""

    rate: float
    doubt: float
    steady: bool
    gaps: tuple[Gap, ...]
    steps_back: int
    """How often the clock went back by over a second."""
    bursts: bool = False
    """Whether samples were stamped as they arrived, several at a time."""

    @property
    def nominal_rate(self) -> float:
        """The plainest rate that fits the stamps: 256 where they show 256.03."""
        roundings = (round(self.rate, digits) for digits in range(9))
        plain = next((r for r in roundings if abs(r / self.rate - 1) <= self.doubt), self.rate)
        computed = self.steady and self.doubt < 1e-6 and plain == round(plain, 1)
        # Uneven stamps also hide lost packets, which make the rate seem lower.
        tolerance = self.doubt + _CRYSTAL_ERROR * (1 if self.steady else 2)
        return plain if computed else usual_rate(self.rate, tolerance) or plain


def usual_rate(rate: float, tolerance: float = _CRYSTAL_ERROR) -> float | None:
    """Give the rate that amplifiers use and that lies this close, if there is one."""
    nearest = min(USUAL_RATES, key=lambda usual: abs(usual / rate - 1))
    return float(nearest) if abs(nearest / rate - 1) <= tolerance else None


def burst_ends(stamps: FloatArray, sfreq: float) -> IntArray:
    """Choose the samples whose stamps tell their time: of a burst only the last, else all.

    A burst is stamped as it arrives, so its other samples were taken earlier than they say.
    `sfreq` need only be roughly right.
    """
    bunched = np.abs(np.diff(stamps, append=np.inf)) < _BURST / sfreq
    # Plain jitter also brings neighbours together now and then, but not that close so often.
    in_bursts = bunched & np.roll(bunched, 1)
    if bunched.mean() < 0.4 and in_bursts.sum() < 0.5 * bunched.sum():
        return np.arange(len(stamps))
    return np.flatnonzero(~bunched)


def typical_step(stamps: FloatArray) -> float | None:
    """Give the usual time from one sample to the next, in the stamps' own unit."""
    places, times, _ = _telling_stamps(stamps)
    return _period(places, times)[0] if len(places) > 1 else None


def read_timing(stamps: FloatArray, stated_rate: float | None = None) -> StampTiming | None:
    """Find the rate and the gaps of stamps in seconds, or None where they do not advance."""
    places, times, bursts = _telling_stamps(stamps, stated_rate)
    period, steady = _period(places, times) if len(places) > 1 else (None, False)
    steady &= not bursts
    if period is None:
        return None
    lag = times - places * period
    delays = np.diff(lag)
    in_milliseconds = np.abs(times * 1000 - np.rint(times * 1000)).max() < 0.01
    # Only stamps that an amplifier counted out show a single lost sample: a computer's wobble.
    wobble = np.percentile(np.abs(delays), 99 if len(delays) > 1000 else 80)
    each_its_own = np.mean(np.diff(places) == 1) > 0.9
    if steady and each_its_own and wobble <= max(0.03 * period, 0.00101 * in_milliseconds):
        shortest = 0.6 * period
    else:
        shortest = max(_SHORTEST_JITTERY_GAP, 3 * period, 2 * float(np.percentile(delays, 90)))
    window = max(4, round(_CATCH_UP / period * len(places) / len(stamps)))
    firsts = np.append(0, places[:-1] + 1) if bursts else places
    gaps, breaks = [], []
    for at in (np.flatnonzero(delays > shortest) + 1).tolist():
        lasting = lag[at : at + window].min() - np.median(lag[max(0, at - window) : at])
        # The very last burst may only be late: nothing follows that could make up for it.
        if lasting > shortest and not (bursts and at == len(places) - 1 and lasting < _CATCH_UP):
            gaps.append(Gap(int(firsts[at]), round(float(min(lasting, delays[at - 1])), 6)))
            breaks.append(at)
    back = (np.flatnonzero(np.diff(times) < -min(_LONG_STEP_BACK, 100 * period)) + 1).tolist()
    # A clock that starts again from its first stamp shows that two recordings were joined.
    gaps += [Gap(int(firsts[at]), 0.0) for at in back if abs(times[at]) < 2 * period]
    gaps.sort(key=lambda gap: gap.sample)
    fit = _fit(places, times, sorted({0, *breaks, *back, len(places)}))
    return None if fit is None else StampTiming(*fit, steady, tuple(gaps), len(back), bursts)


def counter_gaps(counter: FloatArray, sfreq: float) -> list[Gap]:
    """Find lost samples from a device's counter, which may wrap round. An odd one gives none."""
    if len(counter) < 3 or not np.isfinite(counter).all():
        return []
    steps = np.diff(counter)
    step = float(np.median(steps))
    if step <= 0 or np.mean((steps == step) | (steps < 0)) < 0.95:
        return []
    cycle = np.ptp(counter) + step
    # Some devices spend a count on the battery as they wrap, so one count there is no loss.
    lost = np.where(steps < 0, (steps + cycle) / step - 1, steps / step - 1)
    lost[(steps < 0) & (lost < 2)] = 0
    lost[0] = 0  # the first row is often left over from before the start
    return [Gap(int(at) + 1, float(lost[at]) / sfreq) for at in np.flatnonzero(lost >= 1)]


def join_gaps(known: Sequence[Gap], more: Sequence[Gap]) -> tuple[Gap, ...]:
    """Add the gaps that another sign shows, such as a counter, less those that are known."""
    near = {gap.sample // _SAME_GAP + side for gap in known for side in (-1, 0, 1)}
    new = [gap for gap in more if gap.sample // _SAME_GAP not in near]
    return tuple(sorted([*known, *new], key=lambda gap: gap.sample))


def sample_times(stamps: FloatArray, timing: StampTiming) -> FloatArray:
    """Give the time at which each sample was taken, free of the stamps' jitter and bursts."""
    samples = np.arange(len(stamps))
    known = samples[np.isfinite(stamps)]
    times = stamps[known]
    if timing.bursts:
        ends = burst_ends(times, timing.rate)
        times = np.repeat(_arrivals(times, ends), np.diff(ends, prepend=-1))
    lag = np.interp(samples, known, times - known / timing.rate)
    if not timing.steady:
        from scipy.ndimage import minimum_filter1d, uniform_filter1d

        for start, stop in pairwise([0, *(gap.sample for gap in timing.gaps), len(stamps)]):
            size = max(1, min(2 * (stop - start), round(_SMOOTHING * timing.rate)))
            part = lag[start:stop] - lag[start]
            if timing.bursts:
                # No sample arrives before its period is over, so the least delay is the truest.
                part = minimum_filter1d(part, size) - 1 / timing.rate
            lag[start:stop] = uniform_filter1d(part, size) + lag[start]
    return np.maximum.accumulate(lag + samples / timing.rate)


def place_times(
    times: FloatArray, stamps: FloatArray, timing: StampTiming | None, sfreq: float
) -> IntArray:
    """Give the sample at each time. One inside a gap goes to the last sample before the gap."""
    if timing is None:
        return (
            np.rint((times - stamps[np.isfinite(stamps)][0]) * sfreq).clip(-1e15, 1e15).astype(int)
        )
    even = sample_times(stamps, timing)
    places = np.interp(times, even, np.arange(len(stamps)))
    places += (np.minimum(times - even[0], 0) + np.maximum(times - even[-1], 0)) * timing.rate
    for gap in timing.gaps:
        inside = (times > even[gap.sample - 1]) & (times < even[gap.sample] - 0.5 / timing.rate)
        places[inside] = gap.sample - 1
    return np.rint(places.clip(-1e15, 1e15)).astype(int)


def _telling_stamps(
    stamps: FloatArray, stated_rate: float | None = None
) -> tuple[IntArray, FloatArray, bool]:
    """Give the samples whose stamps tell the time, those times from 0, and if they end bursts."""
    places = np.flatnonzero(np.abs(stamps) < 1e20)
    known = stamps[places]
    if period := _rough_period(known, stated_rate):
        # The recording may have ended within its last burst.
        ends = burst_ends(known, 1 / period)[:-1]
        if 2 < len(ends) < len(known) - 1:
            return places[ends], _arrivals(known, ends) - known[0], True
    places = places[np.diff(known, prepend=np.inf) != 0]
    if len(places) < len(stamps) / 1.5:
        places = places[1:]  # the recording may have begun in the middle of its first stamp
    return places, stamps[places] - stamps[places[:1]], False


def _arrivals(stamps: FloatArray, ends: IntArray) -> FloatArray:
    """Give each burst's first stamp: all its samples had come by then."""
    return stamps[np.append(0, ends[:-1] + 1)]


def _rough_period(stamps: FloatArray, stated_rate: float | None) -> float | None:
    """Estimate the period over a stride that spans bursts, and as few gaps as it can."""
    if len(stamps) < 8:
        return None
    near, far = (
        float(np.median(stamps[stride::skip] - stamps[:-stride:skip])) / stride
        for skip in [1 + len(stamps) // 20_000]
        for stride in (min(len(stamps) // 4, _STRIDE), len(stamps) // 4)
    )
    within_burst = near < (_BURST / stated_rate if stated_rate else _FASTEST_BURST)
    period = far if within_burst and near < _BURST * far else near
    return period if period > 1e-12 else None


def _period(places: IntArray, times: FloatArray) -> tuple[float | None, bool]:
    """Give the time between samples, and whether the stamps are steady."""
    steps = np.diff(times) / np.diff(places)
    usual = float(np.median(steps))
    long = steps > 1.45 * usual
    bursts = long.sum() > 3 and (long.mean() > 0.05 or steps[long].sum() > steps[~long].sum())
    steady = bool(usual > 0 and not bursts and np.mean(steps < 0.55 * usual) < 2e-4)
    if not steady:
        stride = max(1, min(len(places) // 4, _STRIDE))
        steps = (times[stride:] - times[:-stride]) / (places[stride:] - places[:-stride])
        usual = float(np.median(steps))
    near = steps[(steps > usual / 1.45) & (steps < usual * 1.45)]
    period = float(near.mean()) if len(near) else 0.0
    return (period if period > 1e-12 else None), steady


def _fit(places: IntArray, times: FloatArray, edges: list[int]) -> tuple[float, float] | None:
    """Fit one slope to all the unbroken stretches, and give the rate with its relative doubt."""
    stretches = [(places[a:b], times[a:b]) for a, b in pairwise(edges) if b - a > 1]
    if not stretches:
        return None
    x = np.concatenate([place - place.mean() for place, _ in stretches])
    y = np.concatenate([time - time.mean() for _, time in stretches])
    slope = float(x @ y / (x @ x))
    if not slope > 1e-12:
        return None
    scatter = float(np.percentile(np.abs(y - slope * x), 99))
    coarse = float(np.median(np.diff(places)) > 1)  # then a stamp may turn a sample early or late
    return 1 / slope, max(1e-9, (2 * scatter / slope + coarse) / float(np.ptp(x)))
