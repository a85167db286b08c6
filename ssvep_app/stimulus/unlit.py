"""The stimulator `none`: it keeps a protocol's time and shows nothing."""

from collections.abc import Callable, Mapping

from ssvep_app.stimulus.guarded import GuardedStimulator, Wave, wait_until
from ssvep_app.stimulus.interface import KeepGoing, Presentation, Prompt

_STEP = 0.05


class UnlitStimulator(GuardedStimulator):
    """For simulated runs, and for a light of the lab's own that follows the marker stream."""

    def _check_device(self, frequencies: list[float], phases: list[float]) -> None:
        """Any flicker will do."""

    def _steady(
        self,
        target: int | None,
        lit: int | None,
        seconds: float,
        keep_going: KeepGoing,
        prompt: Prompt,
    ) -> None:
        wait_until(self._clock, self._clock.now() + seconds, keep_going, step=_STEP)

    def _flicker(
        self,
        waves: Mapping[int, Wave],
        seconds: float,
        keep_going: KeepGoing,
        on_onset: Callable[[float], None],
        target: int | None,
        prompt: Prompt,
    ) -> Presentation:
        onset = self._clock.now()
        on_onset(onset)
        completed = wait_until(self._clock, onset + seconds, keep_going, step=_STEP)
        return Presentation(onset, min(self._clock.now(), onset + seconds), completed)
