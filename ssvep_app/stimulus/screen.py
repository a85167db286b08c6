"""Flicker on a screen: a gamma-corrected sine, sampled at each frame's time."""

import gc
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from ssvep_app.base.clock import Clock
from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.guarded import GuardedStimulator, RealTime, Wave
from ssvep_app.stimulus.interface import KeepGoing, Place, Presentation, Prompt, StopKeyPressed
from ssvep_app.stimulus.picture import Box, Caption, Picture
from ssvep_app.stimulus.refresh import FrameGrid, measure_refresh
from ssvep_app.stimulus.settings import StimulusSettings
from ssvep_app.stimulus.window import StimulusWindow

_NYQUIST_MARGIN = 0.5  # Hz; nearer to half the rate, the flicker fades in and out under 1 Hz
_ATTEMPTS = 3  # a window that has just filled the screen may need a moment
_SWITCH_INTERVAL = 0.0002


class ScreenStimulator(GuardedStimulator):
    """Durations and stamps follow the run's `clock`; frequencies and frames follow `timer`."""

    refresh_rate: float
    has_window = True

    def __init__(
        self,
        settings: StimulusSettings,
        clock: Clock,
        *,
        window: StimulusWindow | None = None,
        timer: Clock | None = None,
        places: Sequence[Place] | None = None,
    ) -> None:
        super().__init__(settings, clock)
        self._timer: Clock = timer or RealTime()
        self._window = window or StimulusWindow(settings)
        self._held.callback(self._window.close)
        try:
            self._picture = Picture(settings, self._window.width, self._window.height, places)
            self.refresh_rate, self.timing_verified = self._find_rate()
        except BaseException:
            self.close()
            raise
        self._period = 1 / self.refresh_rate
        self._due = self._timer.now()

    def answer(self) -> bool | None:
        """Give True for yes and False for no, if one was pressed since the last call."""
        answer, self._window.answer = self._window.answer, None
        return answer

    def place(self, source: int) -> Place:
        """Give a source's centre."""
        self._check_sources([source])
        return self._picture.place(source)

    def _find_rate(self) -> tuple[float, bool]:
        stated = self._settings.refresh_rate
        for _ in range(1 if stated else _ATTEMPTS):
            refresh = measure_refresh(self._idle_frame, self._timer, self._window.reported_rate)
            if refresh.doubt is None:
                return refresh.rate, True
        if stated:
            return stated, False
        advice = (
            f"The refresh rate of screen {self._settings.screen} cannot be trusted: "
            f"{refresh.doubt}. Turn vertical sync on in the graphics driver, extend the desktop "
            "instead of mirroring it, and close other programs. Or state the refresh rate"
        )
        cost = ", which marks the timing as unverified."
        raise SsvepError(f"{advice} with --refresh-rate{cost}", plain=advice + cost)

    def _idle_frame(self) -> None:
        self._heed_stop_key()
        self._show(self._picture.steady())

    def _check_device(self, frequencies: list[float], phases: list[float]) -> None:
        highest = self.refresh_rate / 2 - _NYQUIST_MARGIN
        if refused := [f"{frequency:g}" for frequency in frequencies if frequency > highest]:
            raise SsvepError(
                f"A screen at {self.refresh_rate:.2f} Hz shows flicker up to {highest:.2f} Hz, "
                f"so not {', '.join(refused)} Hz. Lower the protocol's frequencies, or use a "
                "faster screen or the LEDs."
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
        dark = lit is None and target is None
        prompt = prompt if dark else replace(prompt, page=False)
        boxes = self._picture.steady(target, lit, prompt)
        try:
            while self._next_frame(keep_going):
                self._show(boxes, self._captions(prompt))
                if self._clock.now() + self._period / 2 >= end:
                    break
        finally:
            if not dark:
                self._darken(prompt)

    def _flicker(
        self,
        waves: Mapping[int, Wave],
        seconds: float,
        keep_going: KeepGoing,
        on_onset: Callable[[float], None],
        target: int | None,
        prompt: Prompt,
    ) -> Presentation:
        completed, prompt = False, replace(prompt, page=False)
        captions = self._captions(prompt)
        self._window.prepare(captions)

        def show(since_onset: float) -> float:
            return self._show(self._picture.flicker(waves, since_onset, target, prompt), captions)

        with _undisturbed():
            try:
                self._next_frame(lambda: True)
                stamps = [show(0.0)]
                grid = FrameGrid(self._period, self._timer.now())
                on_onset(stamps[0])
                while self._next_frame(keep_going):
                    # The dark frame that follows should fall on the refresh nearest to the end.
                    if completed := stamps[-1] + 1.5 * self._period >= stamps[0] + seconds:
                        break
                    stamps.append(show(grid.upcoming(self._timer.now())))
                    grid.add(self._timer.now())
            finally:
                offset = self._darken(prompt)
            grid.add(self._timer.now())
        return Presentation(stamps[0], offset, completed, tuple(stamps), grid.dropped)

    def _next_frame(self, keep_going: KeepGoing) -> bool:
        """Wait for the frame's turn where no vertical sync does, and tell whether to draw it."""
        if not self.timing_verified:
            now = self._timer.now()
            self._due += self._period * max(1, round((now - self._due) / self._period))
            self._timer.sleep(max(0.0, self._due - now))
        self._heed_stop_key()
        return keep_going()

    def _heed_stop_key(self) -> None:
        self._window.poll()
        if self._window.stop_asked:
            self._window.stop_asked = False
            raise StopKeyPressed("Stopped with Escape in the stimulus window.")

    def _captions(self, prompt: Prompt) -> list[Caption]:
        return self._picture.captions(prompt, self._labels, self._clock.now())

    def _show(self, boxes: Sequence[Box], captions: Sequence[Caption] = ()) -> float:
        self._window.draw(boxes, captions)
        self._window.flip()
        return self._clock.now()

    def _darken(self, prompt: Prompt) -> float:
        try:
            return self._show(self._picture.steady(prompt=prompt), self._captions(prompt))
        except BaseException:
            self.close()  # a window that cannot be drawn in must not stay lit
            raise


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Hold off the garbage collector, and make other threads hand Python back promptly."""
    collecting, interval = gc.isenabled(), sys.getswitchinterval()
    gc.disable()
    sys.setswitchinterval(_SWITCH_INTERVAL)
    try:
        yield
    finally:
        sys.setswitchinterval(interval)
        if collecting:
            gc.enable()
