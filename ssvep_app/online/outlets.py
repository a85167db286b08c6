"""The LSL stream on which decisions are published."""

import time

from ssvep_app.acquisition.description import Description
from ssvep_app.acquisition.network import use_lab_network
from ssvep_app.acquisition.outlets import Outlet
from ssvep_app.online.decider import Decision

_CHANNELS = {"frequency": "Hz", "confidence": "probability", "evidence": "SD"}
_LINGER = 0.5  # seconds; LSL drops what it has not yet sent when an outlet goes


class DecisionOutlet(Outlet):
    """Offers one sample for each decision made from `source`, and nothing in between."""

    def __init__(self, source: str, *, simulated: bool) -> None:
        use_lab_network()
        kinds = ("Misc",) * len(_CHANNELS)
        about = Description((*_CHANNELS,), (*_CHANNELS.values(),), kinds, simulated=simulated)
        super().__init__(f"{source}-decisions", "Decisions", about)

    def send(self, decision: Decision, stamp: float) -> None:
        """Publish a decision. It does not block."""
        self.push([getattr(decision, name) for name in _CHANNELS], stamp)

    def close(self) -> None:
        """Withdraw the stream."""
        if self.wait_for_listener(0.0):
            time.sleep(_LINGER)
        super().close()
