"""What the operator changes in a visit's record while it runs: its channels, and notes."""

import threading

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.event_log import ChannelChosen, EventLog
from ssvep_app.experiment.trial.check import channels_left_out


class OperatorEdits:
    """Each edit gives its acknowledgement. Choices are journalled from `begin` on."""

    def __init__(self, log: EventLog, channels: tuple[str, ...]) -> None:
        self._log, self._channels = log, channels
        self._waiting: dict[str, bool] | None = {}
        self._closed = ""
        self._lock = threading.Lock()

    def begin(self) -> None:
        """Journal the choices that were made before the start."""
        with self._lock:
            waiting, self._waiting = self._waiting or {}, None
            for name, used in waiting.items():
                self._log.record(ChannelChosen(session=self._session, name=name, used=used))

    def close_channels(self, reason: str) -> None:
        """Refuse any further choice of channels."""
        with self._lock:
            self._closed = reason

    def left_out(self) -> dict[str, str]:
        """Name the channels that the session in hand is scored without, with the reasons."""
        log, waiting = self._log, self._waiting
        known = log.left_out(self._session) if log.begun or waiting is None else {}
        known = {name: why for name, why in known.items() if name not in (waiting or {})}
        return known | channels_left_out(self._channels, (), waiting or {})

    def choose_channel(self, name: str, used: bool) -> str:
        """Leave a channel out, or take it back."""
        name = next((each for each in self._channels if each.casefold() == name.casefold()), name)
        with self._lock:
            if self._closed:
                return f"{name} is not changed. {self._closed}"
            if name not in self._channels:
                return f'No channel "{name}" is scored (only {", ".join(self._channels)}).'
            if not used and {*self.left_out(), name} >= set(self._channels):
                return f"{name} is not left out, since it is the last channel that is scored."
            if self._waiting is None:
                self._log.record(ChannelChosen(session=self._session, name=name, used=used))
            else:
                self._waiting[name] = used
        if not used:
            return f"{name} is left out from this session on. It is still recorded."
        if name in self.left_out():
            return f"{name} had no signal in this session. It is scored again from the next."
        return f"{name} is scored again."

    def add_note(self, text: str) -> str:
        """Add a note to the lab's record of the visit."""
        if not text.strip():
            return "The note is empty."
        try:
            self._log.study.add_note(self._log.subject, self._log.visit, text.strip())
        except (SsvepError, OSError) as error:
            return f'The note "{text}" is not saved: {getattr(error, "plain", error)}'
        return "The note is saved."

    @property
    def _session(self) -> int:
        return self._log.ended + (not self._log.finished)
