"""What a run knows of a stimulator. Times are seconds on the run's clock."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from ssvep_app.base.errors import SsvepError

KeepGoing = Callable[[], bool]
"""Asked at every frame, so it must be quick. False ends the step early, in the dark."""

Place = tuple[float, float]
"""Screen heights from the centre, to the right and up: PsychoPy's "height" units."""


class StopKeyPressed(SsvepError):
    """Escape was pressed in the stimulus window. The light is already off."""


@dataclass(frozen=True)
class Prompt:
    """What a screen shows the participant besides the lights. Other stimulators ignore it."""

    text: str = ""
    page: bool = False
    """Show the text large, in place of the lights. It stays one line while a light is on."""
    mark: int | Literal["centre", "away"] | None = None
    """The fixation mark: on a source, in the centre, or below the lights."""
    until: float | None = None
    """The time to which a page counts down."""


Message = str | Prompt
"""A plain text is a line below the lights."""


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

    @property
    def has_window(self) -> bool:
        """Whether the participant sees messages, and can answer with keys."""

    @property
    def kept_awake(self) -> bool:
        """Whether the system agreed not to sleep until `close`."""

    def check(
        self, frequencies: Iterable[float], seconds: float = 0.0, *, phases: Iterable[float] = ()
    ) -> None:
        """Raise `SsvepError` for flicker that cannot be shown, or that is over the cap."""

    def place(self, source: int) -> Place | None:
        """Give a source's centre, where that is known."""

    def set_labels(self, labels: Sequence[str]) -> None:
        """From now on, a screen shows these texts under the sources."""

    def relief_due(self, seconds: float) -> float:
        """Give the dark seconds that the cap needs before a flicker of this length."""

    def cue(self, source: int, seconds: float, keep_going: KeepGoing) -> None:
        """Show one source in steady green."""

    def dark(self, seconds: float, keep_going: KeepGoing, message: Message = "") -> None:
        """Wait with all sources off."""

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
        """Flicker each source as sin(2π f t + phase). `on_onset` gets the onset at once.

        Phases are radians, and 0 where none is given. A screen frames `target` in green.
        """

    def feedback(
        self,
        target: int | None,
        decoded: int | None,
        seconds: float,
        keep_going: KeepGoing,
        message: Message = "",
    ) -> None:
        """Show the source that was decoded, steady: green if it is the target, else white."""

    def answer(self) -> bool | None:
        """Give True for yes and False for no, if pressed in the window since the last call."""

    def close(self) -> None:
        """Go dark and release the device. It may be called twice."""
