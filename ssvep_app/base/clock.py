"""The time source of a run, so that real and fast-forwarded runs are one code path."""

from typing import Protocol


class Clock(Protocol):
    """Seconds on the time base that stamps EEG and markers."""

    def now(self) -> float:
        """Read the clock."""

    def sleep(self, seconds: float) -> None:
        """Return once this clock has moved on by `seconds`."""
