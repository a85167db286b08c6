"""What the operator is told of a trial that is valid, but shows a problem in the set-up."""

from collections.abc import Collection

from ssvep_app.experiment.event_log import Checked, EventLog, Shown
from ssvep_app.experiment.operator.server import OperatorServer
from ssvep_app.experiment.trial.check import TrialCheck, channel_alerts, sensor_warning

_RATE_TOLERANCE = 0.005


class TrialAlerts:
    """Says each thing once, and marks it as over when a later trial shows that it is."""

    def __init__(self, log: EventLog, operator: OperatorServer) -> None:
        self._log, self._operator = log, operator
        self._told: set[object] = set()

    def after_valid(
        self, shown: Shown, checked: Checked, found: TrialCheck, left_out: Collection[str]
    ) -> None:
        """Take a trial's check. `left_out` are the channels that were so before it."""
        self._channels(shown.session, found, left_out)
        for name, reason in found.sensors.items():
            if name not in left_out:
                self._once(("sensor", name), sensor_warning(name, reason))
        for name in left_out:
            self._operator.clear(("sensor", name))
        if found.light.warning:
            self._once(("light", found.light.delay is None), found.light.warning)
        if found.light.delay is not None:
            self._operator.clear(("light", True))
        declared = self._log.start.sfreq
        if checked.rate and abs(checked.rate / declared - 1) > _RATE_TOLERANCE:
            self._once(
                "rate",
                f"The stream declares {declared:g} Hz but delivers {checked.rate:.1f} Hz, which "
                "shifts every frequency. Check the amplifier's settings.",
            )
        if checked.by_arrival:
            self._once(
                "arrival",
                "The stream's stamps do not follow the LSL clock, so its samples are timed by "
                "their arrival, and the timing is marked as unverified.",
            )

    def _channels(self, session: int, found: TrialCheck, before: Collection[str]) -> None:
        start, after = self._log.start, self._log.left_out(session)
        alerts = channel_alerts(found, before, after, start.scored_channels)
        for name in start.scored_channels:
            if name not in (*after, *found.noisy):
                self._operator.clear(("channel", name))
        if every := alerts.pop("", None):
            self._once(
                "noise", f"{every}, so none is left out. Check the reference and the ground."
            )
        elif not found.noisy:
            self._told.discard("noise")
            self._operator.clear("noise")
        decodes = start.kind in ("feedback", "free")
        fate = "the model needs it" if decodes else f"is left out of session {session}"
        for name, text in alerts.items():
            self._operator.alert(f"{text}, and {fate}. Check its electrode.", ("channel", name))

    def _once(self, about: object, message: str) -> None:
        if about not in self._told:
            self._told.add(about)
            self._operator.alert(message, about)
