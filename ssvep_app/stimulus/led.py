"""Five LED sources on an Arduino Uno: a square wave, half on, that the board times itself."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from ssvep_app.base.clock import Clock
from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.board import Board, fit_clock
from ssvep_app.stimulus.guarded import GuardedStimulator, RealTime, Wave, wait_until
from ssvep_app.stimulus.interface import KeepGoing, Presentation, Prompt
from ssvep_app.stimulus.settings import MOST_SOURCES, StimulusSettings

_SOURCES = MOST_SOURCES["led"]
_RANGE = (0.1, 100.0)  # Hz
_PHASE_STEPS = 10_000  # in a cycle
_STEP = 0.01
_PING_EVERY = 0.05
_CALIBRATION_PINGS, _CALIBRATION_PAUSE = 150, 0.0153  # out of step with USB's 1 ms frames
_LARGEST_CLOCK_ERROR = 0.02


class LedStimulator(GuardedStimulator):
    """Stamps follow the run's `clock`; frequencies follow `timer`.

    An Uno's ceramic resonator may be 0.5% off, which is 0.13 Hz at 26 Hz. So the board's clock
    is measured against ours all the time, and each frequency is corrected for it.
    """

    timing_verified = True

    def __init__(
        self, settings: StimulusSettings, clock: Clock, *, timer: Clock | None = None
    ) -> None:
        super().__init__(settings, clock)
        if settings.sources > _SOURCES:
            raise SsvepError(
                f"The LED board has {_SOURCES} sources, and the protocol asks for "
                f"{settings.sources}. Use fewer, or the screen."
            )
        if settings.brightness < 1 or settings.contrast < 1:
            raise SsvepError(
                "The LEDs are only on or off, so they would be brighter than the protocol asks. "
                "Remove brightness and contrast from [stimulus], and dim them with resistors."
            )
        self._timer: Clock = timer or RealTime()
        self._board = Board(settings.port, self._timer)
        self._held.callback(self._board.close)
        self._next_ping = 0.0
        with self._closed_on_error():
            self._board.command("OFF")
            for _ in range(_CALIBRATION_PINGS):
                self._board.ping()
                self._timer.sleep(_CALIBRATION_PAUSE)
            if abs(self.clock_error) > _LARGEST_CLOCK_ERROR:
                raise SsvepError(
                    f"The clock of the board on {settings.port} is {self.clock_error:+.1%} off. "
                    "The firmware needs an ATmega328P at 16 MHz."
                )

    @property
    def clock_error(self) -> float:
        """How much too fast the board's clock runs, as a share."""
        return 1 / fit_clock(self._board.pings)[0] - 1

    def _check_device(self, frequencies: list[float], phases: list[float]) -> None:
        if refused := [f"{f:g}" for f in frequencies if not _RANGE[0] <= f <= _RANGE[1]]:
            raise SsvepError(
                f"The LEDs flicker at {_RANGE[0]:g}–{_RANGE[1]:g} Hz, so not at "
                f"{', '.join(refused)} Hz. Change the protocol's frequencies."
            )
        if any(map(_phase_steps, phases)) and not self._board.has_phases:
            raise SsvepError(
                f"The LED board on {self._settings.port} has the old firmware, which starts all "
                "lights at phase 0, and this run needs other phases. Flash firmware/ssvep_leds "
                "onto the board."
            )

    def _steady(
        self,
        target: int | None,
        lit: int | None,
        seconds: float,
        keep_going: KeepGoing,
        prompt: Prompt,
    ) -> None:
        end = self._clock.now() + seconds
        with self._closed_on_error():
            if lit is not None:
                white, green = (0, 1 << lit) if lit == target else (1 << lit, 0)
                self._board.command(f"HOLD {white} {green}")
            self._wait(end, keep_going)
            if lit is not None:
                self._board.command("OFF")

    def _flicker(
        self,
        waves: Mapping[int, Wave],
        seconds: float,
        keep_going: KeepGoing,
        on_onset: Callable[[float], None],
        target: int | None,
        prompt: Prompt,
    ) -> Presentation:
        scale, shift = fit_clock(self._board.pings)

        def on_run_clock(board_time: float) -> float:
            return scale * board_time + shift - self._timer.now() + self._clock.now()

        with self._closed_on_error():
            for source, (frequency, phase) in waves.items():
                self._board.command(f"SET {source} {round(1000 * frequency * scale)}")
                if steps := _phase_steps(phase):
                    self._board.command(f"PHASE {source} {steps}")
            self._board.ending = None
            onset = on_run_clock(self._board.command(f"GO {round(1000 * seconds / scale)}"))
            on_onset(onset)
            waited = self._wait(onset + seconds, keep_going)
            switched_off = self._board.command("OFF")
        ended, why = self._board.ending or (switched_off, "off")
        return Presentation(onset, on_run_clock(ended), completed=waited and why != "silent")

    def _wait(self, end: float, keep_going: KeepGoing) -> bool:
        # The pings come from this thread on purpose: if the run hangs, the light must go out.
        def alive() -> bool:
            if self._timer.now() >= self._next_ping:
                self._next_ping = self._timer.now() + _PING_EVERY
                self._board.ping()
            return keep_going()

        return wait_until(self._clock, end, alive, step=_STEP)

    @contextmanager
    def _closed_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.close()
            raise


def _phase_steps(phase: float) -> int:
    return round(phase / math.tau * _PHASE_STEPS) % _PHASE_STEPS
