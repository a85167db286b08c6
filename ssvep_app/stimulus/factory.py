"""Opens a stimulator by its name, loading only what that one needs."""

from ssvep_app.base.clock import Clock
from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.interface import Stimulator
from ssvep_app.stimulus.settings import StimulusSettings
from ssvep_app.stimulus.unlit import UnlitStimulator


def open_stimulator(kind: str, settings: StimulusSettings, clock: Clock) -> Stimulator:
    """Open `screen`, `led` or `none`, dark, on the main thread. The caller closes it."""
    if kind == "none":
        return UnlitStimulator(settings, clock)
    if kind == "screen":
        from ssvep_app.stimulus.screen import ScreenStimulator

        return ScreenStimulator(settings, clock)
    if kind == "led":
        from ssvep_app.stimulus.led import LedStimulator

        return LedStimulator(settings, clock)
    raise SsvepError(f'There is no stimulator "{kind}". Choose screen, led or none.')
