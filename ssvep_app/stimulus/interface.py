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
    """What one flicker really was."""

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

    def check(self, frequencies: Iterable[float]) -> None:
        """Raise `SsvepError` for a frequency that cannot be shown."""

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
    ) -> Presentation:
        """Flicker each source at its frequency, from phase 0. `on_onset` gets the onset at once."""

    def close(self) -> None:
        """Go dark and release the device. It may be called twice."""
