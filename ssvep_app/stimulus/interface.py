"""What the runner knows of a stimulator. Times are seconds on the run's clock."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol

from ssvep_app.base.errors import SsvepError

KeepGoing = Callable[[], bool]
"""Asked at every frame, so it must be quick. False ends the step early, in the dark."""


class StopKeyPressed(SsvepError):
    """Escape was pressed in the stimulus window. The light is already off."""


@dataclass(frozen=True)
class Presentation:
    """What one flicker really was. Its times do not include `StimulusSettings.delay`."""

    onset: float
    offset: float
    completed: bool
    frame_times: tuple[float, ...] = ()
    dropped_frames: int = 0


class Stimulator(Protocol):
    """Light sources numbered from 0. Each step blocks, and leaves them dark however it ends."""

    @property
    def timing_verified(self) -> bool:
        """Whether onsets come from measured hardware timing."""

    @property
    def refresh_rate(self) -> float | None:
        """Frames a second, for a screen."""

    def check(self, frequencies: Iterable[float], seconds: float = 0.0) -> None:
        """Raise `SsvepError` for a frequency that cannot be shown, or flicker over the cap."""

    def cue(self, source: int, seconds: float, keep_going: KeepGoing) -> None:
        """Show one source in steady green."""

    def dark(self, seconds: float, keep_going: KeepGoing, message: str = "") -> None:
        """Wait with all sources off. A screen shows `message`."""

    def flicker(
        self,
        frequencies: Mapping[int, float],
        seconds: float,
        keep_going: KeepGoing,
        on_onset: Callable[[float], None],
        *,
        target: int | None = None,
    ) -> Presentation:
        """Flicker each source at its frequency, from phase 0. `on_onset` gets the onset at once.

        A screen keeps a green frame round the source `target`.
        """

    def feedback(
        self,
        target: int | None,
        decoded: int | None,
        seconds: float,
        keep_going: KeepGoing,
        message: str = "",
    ) -> None:
        """Show the source that was decoded, steady: green if it is the target, else white."""

    def answer(self) -> bool | None:
        """Give True for Y and False for N, if pressed in a screen's window since the last call."""

    def close(self) -> None:
        """Go dark and release the device. It may be called twice."""
