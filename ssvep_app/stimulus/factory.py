"""Opens a stimulator by its name, loading only what that one needs."""

from ssvep_app.base.clock import Clock
from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.guarded import GuardedStimulator
from ssvep_app.stimulus.interface import Stimulator
from ssvep_app.stimulus.settings import StimulusSettings
from ssvep_app.stimulus.unlit import UnlitStimulator


def open_stimulator(kind: str, settings: StimulusSettings, clock: Clock) -> Stimulator:
    """Open `screen`, `led` or `none`, dark, on the main thread. The caller closes it.

    Until then the computer is kept awake.
    """
    stimulator = _stimulator_class(kind)(settings, clock)
    stimulator.keep_awake()
    return stimulator


def _stimulator_class(kind: str) -> type[GuardedStimulator]:
    if kind == "none":
        return UnlitStimulator
    if kind == "screen":
        from ssvep_app.stimulus.screen import ScreenStimulator

        return ScreenStimulator
    if kind == "led":
        from ssvep_app.stimulus.led import LedStimulator

        return LedStimulator
    raise SsvepError(f'There is no stimulator "{kind}". Choose screen, led or none.')
