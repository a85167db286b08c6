"""The LSL stream on which decisions are published."""

import time

import pylsl

from ssvep_app.acquisition.description import Description
from ssvep_app.acquisition.network import use_lab_network
from ssvep_app.online.decider import Decision

_CHANNELS = {"frequency": "Hz", "confidence": "probability", "evidence": "SD"}
_LINGER = 0.5  # seconds; LSL drops what it has not yet sent when an outlet goes


class DecisionOutlet:
    """Offers one sample for each decision made from `source`, and nothing in between."""

    def __init__(self, source: str, *, simulated: bool) -> None:
        use_lab_network()
        self.name = f"{source}-decisions"
        # With the same id after a restart, a listener's inlet reconnects by itself.
        info = pylsl.StreamInfo(
            self.name, "Decisions", len(_CHANNELS), 0.0, pylsl.cf_double64, f"ssvep-{self.name}"
        )
        kinds = ("Misc",) * len(_CHANNELS)
        Description((*_CHANNELS,), (*_CHANNELS.values(),), kinds, simulated=simulated).write(info)
        self._outlet: pylsl.StreamOutlet | None = pylsl.StreamOutlet(info)

    def wait_for_listener(self, timeout: float) -> bool:
        """Tell whether anyone listens. LSL keeps no decision for those who join after it."""
        return self._outlet is not None and self._outlet.wait_for_consumers(timeout)

    def send(self, decision: Decision, stamp: float) -> None:
        """Publish a decision. It does not block."""
        if self._outlet is not None:
            self._outlet.push_sample([getattr(decision, name) for name in _CHANNELS], stamp)

    def close(self) -> None:
        """Withdraw the stream."""
        if self._outlet is not None and self._outlet.have_consumers():
            time.sleep(_LINGER)
        self._outlet = None
