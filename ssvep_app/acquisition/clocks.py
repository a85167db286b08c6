"""The real clock of a run, and the two that fast-forward a simulated one."""

import time
from collections.abc import Callable

import pylsl


class LslClock:
    """The clock that LSL stamps with."""

    def now(self) -> float:
        """Read the clock."""
        return float(pylsl.local_clock())

    def sleep(self, seconds: float) -> None:
        """Wait."""
        time.sleep(max(seconds, 0.0))


class SkippingClock(LslClock):
    """Runs at the true speed, as real flicker needs, and can jump over a dark period."""

    def __init__(self) -> None:
        self._skipped = 0.0

    def now(self) -> float:
        """Read the clock."""
        return super().now() + self._skipped

    def skip(self, seconds: float) -> None:
        """Jump ahead."""
        self._skipped += seconds


class SteppedClock:
    """Moves only in `sleep`, so that the times of a run do not depend on the machine's load.

    It runs at most `speed` times as fast as the wall clock, and slower where `hold_back` blocks.
    """

    def __init__(self, speed: float) -> None:
        self.hold_back: Callable[[], None] = lambda: None
        self._speed = speed
        self._now = 1000.0
        self._due = time.monotonic()

    def now(self) -> float:
        """Read the clock."""
        return self._now

    def sleep(self, seconds: float) -> None:
        """Move the clock on."""
        wall = time.monotonic()
        # Time that a busy machine lost is made up only within a moment, not in one long rush.
        self._due = max(self._due, wall - 0.25) + seconds / self._speed
        if self._due - wall > 0.002:
            time.sleep(self._due - wall)
        self._now += max(seconds, 0.0)
        self.hold_back()
