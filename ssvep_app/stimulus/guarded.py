"""The rules that hold for every stimulator: what may be shown, and for how long."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping

from ssvep_app.base.clock import Clock
from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.interface import KeepGoing, Presentation
from ssvep_app.stimulus.settings import StimulusSettings

RELIEF = 1.0  # seconds without flicker that end a stretch of it


class RealTime:
    """The eye's time, which a fast-forwarded run does not change."""

    now = staticmethod(time.perf_counter)
    sleep = staticmethod(time.sleep)


class GuardedStimulator(ABC):
    """Checks each request and caps continuous flicker. A device fills in the abstract steps."""

    timing_verified = False
    refresh_rate: float | None = None

    def __init__(self, settings: StimulusSettings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._stretch = 0.0
        self._last_offset = -math.inf

    def check(self, frequencies: Iterable[float], seconds: float = 0.0) -> None:
        """Raise `SsvepError` for a frequency that cannot be shown, or flicker over the cap."""
        frequencies = sorted(set(frequencies))
        for frequency in frequencies:
            if not 0 < frequency < math.inf:
                raise SsvepError(f"A flicker frequency must be above 0 Hz, not {frequency:g}.")
        if seconds > self._settings.max_flicker:
            raise SsvepError(
                f"Flicker of {seconds:g} s is over the cap of {self._settings.max_flicker:g} s. "
                "Shorten the trial, or raise max_flicker under [stimulus] in the protocol."
            )
        self._check_frequencies(frequencies)

    def cue(self, source: int, seconds: float, keep_going: KeepGoing) -> None:
        """Show one source in steady green."""
        self.feedback(source, source, seconds, keep_going)

    def dark(self, seconds: float, keep_going: KeepGoing, message: str = "") -> None:
        """Wait with all sources off. A screen shows `message`."""
        self.feedback(None, None, seconds, keep_going, message)

    def feedback(
        self,
        target: int | None,
        decoded: int | None,
        seconds: float,
        keep_going: KeepGoing,
        message: str = "",
    ) -> None:
        """Show the source that was decoded, steady: green if it is the target, else white."""
        self._check_sources([target, decoded])
        self._steady(target, decoded, seconds, keep_going, message)

    def flicker(
        self,
        frequencies: Mapping[int, float],
        seconds: float,
        keep_going: KeepGoing,
        on_onset: Callable[[float], None],
        *,
        target: int | None = None,
    ) -> Presentation:
        """Flicker each source at its frequency, after a dark second if the cap calls for one."""
        self._check_sources([*frequencies, target])
        self.check(frequencies.values(), seconds)
        rested = self._clock.now() - self._last_offset
        if rested >= RELIEF:
            self._stretch = 0.0
        elif self._stretch + seconds > self._settings.max_flicker:
            self.dark(RELIEF - rested, keep_going)
            if self._clock.now() - self._last_offset >= RELIEF:
                self._stretch = 0.0
        if not keep_going():
            now = self._clock.now()
            return Presentation(now, now, completed=False)
        shown = self._flicker(frequencies, seconds, keep_going, on_onset, target)
        self._stretch += shown.offset - shown.onset
        self._last_offset = shown.offset
        return shown

    def answer(self) -> bool | None:
        """Give no answer: only a screen has keys."""
        return None

    def _check_sources(self, sources: Iterable[int | None]) -> None:
        for source in sources:
            if source is not None and not 0 <= source < self._settings.sources:
                raise SsvepError(
                    f"There is no light source {source + 1}: the protocol has "
                    f"{self._settings.sources}. Raise sources under [stimulus]."
                )

    @abstractmethod
    def _check_frequencies(self, frequencies: list[float]) -> None:
        """Refuse those of the sorted, positive `frequencies` that the device cannot show."""

    @abstractmethod
    def _steady(
        self,
        target: int | None,
        lit: int | None,
        seconds: float,
        keep_going: KeepGoing,
        message: str,
    ) -> None:
        """Hold the source `lit`, if any: green if it is `target`, else white. End dark."""

    @abstractmethod
    def _flicker(
        self,
        frequencies: Mapping[int, float],
        seconds: float,
        keep_going: KeepGoing,
        on_onset: Callable[[float], None],
        target: int | None,
    ) -> Presentation:
        """Flicker, and end dark."""

    @abstractmethod
    def close(self) -> None:
        """Go dark and release the device. It may be called twice."""


def wait_until(clock: Clock, end: float, keep_going: KeepGoing, *, step: float) -> bool:
    """Sleep until `end`, asking `keep_going` every `step` seconds. Tell whether `end` came."""
    while (left := end - clock.now()) > 0:
        if not keep_going():
            return False
        clock.sleep(min(left, step))
    return True
