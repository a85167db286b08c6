"""The rules that hold for every stimulator: what may be shown, and for how long."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import NamedTuple

from ssvep_app.base.clock import Clock
from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.interface import KeepGoing, Message, Place, Presentation, Prompt
from ssvep_app.stimulus.settings import StimulusSettings

RELIEF = 1.0  # seconds without flicker, after which the cap counts from 0 again
_ROUNDING = 1e-6  # seconds


class Wave(NamedTuple):
    """One source's flicker: Hz, and radians at the onset."""

    frequency: float
    phase: float = 0.0


class RealTime:
    """The eye's time, which a fast-forwarded run does not change."""

    now = staticmethod(time.perf_counter)
    sleep = staticmethod(time.sleep)


class GuardedStimulator(ABC):
    """Checks each request and caps continuous flicker. A device fills in the abstract steps."""

    timing_verified = False
    refresh_rate: float | None = None
    has_window = False
    kept_awake = False

    def __init__(self, settings: StimulusSettings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._labels: tuple[str, ...] = ()
        self._first_onset = self._last_offset = -math.inf
        self._held = ExitStack()

    def keep_awake(self) -> None:
        """Ask the system not to sleep or lock until `close`. A participant presses no keys."""
        from wakepy import keep

        awake = ExitStack()
        self.kept_awake = bool(awake.enter_context(keep.presenting(on_fail="pass")).active)

        @self._held.callback
        def release() -> None:
            with suppress(Exception):  # a desktop service that has gone must not fail a run
                awake.close()

    def close(self) -> None:
        """Go dark and release the device. It may be called twice."""
        self._held.close()

    def check(
        self, frequencies: Iterable[float], seconds: float = 0.0, *, phases: Iterable[float] = ()
    ) -> None:
        """Raise `SsvepError` for flicker that cannot be shown, or that is over the cap."""
        frequencies, phases = sorted(set(frequencies)), list(phases)
        for frequency in frequencies:
            if not 0 < frequency < math.inf:
                raise SsvepError(f"A flicker frequency must be above 0 Hz, not {frequency:g}.")
        for phase in phases:
            if not math.isfinite(phase):
                raise SsvepError(f"A flicker's phase must be a number of radians, not {phase:g}.")
        if not seconds >= 0:
            raise SsvepError(f"A flicker must last 0 s or more, not {seconds:g}.")
        if seconds > self._settings.max_flicker:
            raise SsvepError(
                f"Flicker of {seconds:g} s is over the cap of {self._settings.max_flicker:g} s. "
                "Shorten the trial, or raise max_flicker under [stimulus] in the protocol."
            )
        self._check_device(frequencies, phases)

    def place(self, source: int) -> Place | None:
        """Give no place: only a screen knows where its sources are."""
        return None

    def set_labels(self, labels: Sequence[str]) -> None:
        """From now on, a screen shows these texts under the sources."""
        self._check_sources(range(len(labels)))
        self._labels = tuple(labels)

    def relief_due(self, seconds: float) -> float:
        """Give the dark seconds that the cap needs before a flicker of this length.

        Flickers with shorter pauses between them count as one, with those pauses.
        """
        now = self._clock.now()
        over = now + seconds - self._first_onset > self._settings.max_flicker + _ROUNDING
        return self._relief_left(now) if over else 0.0

    def cue(self, source: int, seconds: float, keep_going: KeepGoing) -> None:
        """Show one source in steady green."""
        self.feedback(source, source, seconds, keep_going)

    def dark(self, seconds: float, keep_going: KeepGoing, message: Message = "") -> None:
        """Wait with all sources off."""
        self.feedback(None, None, seconds, keep_going, message)

    def feedback(
        self,
        target: int | None,
        decoded: int | None,
        seconds: float,
        keep_going: KeepGoing,
        message: Message = "",
    ) -> None:
        """Show the source that was decoded, steady: green if it is the target, else white."""
        self._check_sources([target, decoded])
        self._steady(target, decoded, seconds, keep_going, self._prompt(message))

    def flicker(
        self,
        frequencies: Mapping[int, float],
        seconds: float,
        keep_going: KeepGoing,
        on_onset: Callable[[float], None],
        *,
        target: int | None = None,
        phases: Mapping[int, float] | None = None,
        message: Message = "",
    ) -> Presentation:
        """Flicker each source at its frequency, after a dark second if the cap calls for one."""
        phases, prompt = phases or {}, self._prompt(message)
        self._check_sources([*frequencies, target])
        self.check(frequencies.values(), seconds, phases=phases.values())
        waves = {source: Wave(hz, phases.get(source, 0.0)) for source, hz in frequencies.items()}
        while (due := self.relief_due(seconds)) and keep_going():
            self.dark(due, keep_going, prompt)
        now = self._clock.now()
        if due or not keep_going():
            return Presentation(now, now, completed=False)
        if not self._relief_left(now):
            self._first_onset = now
        try:
            shown = self._flicker(waves, seconds, keep_going, on_onset, target, prompt)
        except BaseException:
            self._last_offset = self._clock.now()
            raise
        self._last_offset = shown.offset
        return shown

    def answer(self) -> bool | None:
        """Give no answer: only a screen has keys."""
        return None

    def _relief_left(self, now: float) -> float:
        left = self._last_offset + RELIEF - now
        return left if left > _ROUNDING else 0.0

    def _prompt(self, message: Message) -> Prompt:
        prompt = Prompt(message) if isinstance(message, str) else message
        self._check_sources([prompt.mark] if isinstance(prompt.mark, int) else [])
        return prompt

    def _check_sources(self, sources: Iterable[int | None]) -> None:
        for source in sources:
            if source is not None and not 0 <= source < self._settings.sources:
                raise SsvepError(
                    f"There is no light source {source + 1}: the protocol has "
                    f"{self._settings.sources}. Raise sources under [stimulus]."
                )

    @abstractmethod
    def _check_device(self, frequencies: list[float], phases: list[float]) -> None:
        """Refuse what the device cannot show. `frequencies` are sorted and positive."""

    @abstractmethod
    def _steady(
        self,
        target: int | None,
        lit: int | None,
        seconds: float,
        keep_going: KeepGoing,
        prompt: Prompt,
    ) -> None:
        """Hold the source `lit`, if any: green if it is `target`, else white. End dark."""

    @abstractmethod
    def _flicker(
        self,
        waves: Mapping[int, Wave],
        seconds: float,
        keep_going: KeepGoing,
        on_onset: Callable[[float], None],
        target: int | None,
        prompt: Prompt,
    ) -> Presentation:
        """Flicker, and end dark."""


def wait_until(clock: Clock, end: float, keep_going: KeepGoing, *, step: float) -> bool:
    """Sleep until `end`, asking `keep_going` every `step` seconds. Tell whether `end` came."""
    while (left := end - clock.now()) > 0:
        if not keep_going():
            return False
        clock.sleep(min(left, step))
    return True
