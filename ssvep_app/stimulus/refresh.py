"""Measures a screen's refresh rate, and follows its frames."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.clock import Clock

_PLAUSIBLE = (20.0, 550.0)  # Hz
_WARM_UP, _PLAIN, _DELAYED = 20, 120, 40  # frames
_DELAY = 0.3  # of a frame
_REGULAR_SHARE = 0.9
_TRACKING = 0.05


@dataclass(frozen=True)
class Refresh:
    """A measured rate in Hz, and why it cannot be believed, if it cannot."""

    rate: float
    doubt: str | None


def measure_refresh(flip: Callable[[], object], timer: Clock, reported: float | None) -> Refresh:
    """Time some flips. `reported` is the system's own, rounded, figure for that screen.

    A screen with no vertical sync can flip steadily at a plausible rate. It is told apart by
    holding each flip back a little: only a synchronized screen keeps its rate.
    """

    def intervals(frames: int, delay: float = 0.0) -> FloatArray:
        stamps = []
        for _ in range(frames + 1):
            if delay:
                timer.sleep(delay)
            flip()
            stamps.append(timer.now())
        return np.diff(stamps)

    intervals(_WARM_UP)
    plain = intervals(_PLAIN)
    period = max(float(np.median(plain)), 1e-6)
    if not _PLAUSIBLE[0] <= 1 / period <= _PLAUSIBLE[1]:
        return Refresh(1 / period, f"it flips at {1 / period:.0f} Hz, which no screen does")
    if np.median(intervals(_DELAYED, _DELAY * period)) > (1 + _DELAY / 3) * period:
        return Refresh(1 / period, "its flips do not wait for the vertical sync")
    regular = np.abs(plain / period - 1) < 0.3
    if regular.mean() < _REGULAR_SHARE:
        return Refresh(1 / period, f"only {regular.mean():.0%} of its frames come on time")
    rate = _fit_rate(plain, float(plain[regular].mean()))
    if reported and abs(rate - reported) > max(1.5, 0.02 * reported):
        return Refresh(
            rate,
            f"it flips at {rate:.2f} Hz but is set to {reported:g} Hz, "
            "so it may be following another screen",
        )
    return Refresh(rate, None)


def _fit_rate(intervals: FloatArray, rough_period: float) -> float:
    """Fit a line through the stamps, counting a dropped frame as the two that it lasted."""
    stamps = np.concatenate([[0.0], np.cumsum(intervals)])
    grid = FrameGrid(rough_period, 0.0)
    slots = np.array([0, *map(grid.add, stamps[1:])])
    errors = stamps - np.polyval(np.polyfit(slots, stamps, 1), slots)
    prompt = np.abs(errors - np.median(errors)) < 0.25 * rough_period
    return float(1 / np.polyfit(slots[prompt], stamps[prompt], 1)[0])


class FrameGrid:
    """The screen's refreshes, followed through flip stamps that jitter and skip.

    Sampling the flicker on this grid keeps its phase across a dropped frame, and keeps the
    stamps' jitter out of it.
    """

    def __init__(self, period: float, first: float) -> None:
        self._period = period
        self._first = self._latest = first
        self._slot = self._flips = 0

    def add(self, stamp: float) -> int:
        """Note a flip, and give the number of its refresh."""
        steps = round((stamp - self._latest) / self._period)
        expected = self._latest + steps * self._period
        self._latest = expected + _TRACKING * (stamp - expected)
        self._slot += steps
        self._flips += 1
        return self._slot

    def upcoming(self, now: float) -> float:
        """Give the seconds from the first flip to the refresh that a frame drawn now will meet."""
        steps = max(1, round((now - self._latest) / self._period))
        return self._latest + steps * self._period - self._first

    @property
    def dropped(self) -> int:
        """Refreshes that got no frame, or frames that got no refresh, as in a hidden window."""
        return abs(self._slot - self._flips)
