"""The foot of a run's page: its alerts, and the buttons and the note field that steer it."""

import time
from collections.abc import Callable
from functools import partial

from PyQt6.QtWidgets import QMenu, QPushButton, QVBoxLayout, QWidget

from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.operator.status import Alert, ChannelState, Command, Status
from ssvep_app.gui.console import widgets

_REPLY_SECONDS = 8.0
_MOST_ALERTS = 30
_HEIGHT, _HEIGHT_AT_END = 74, 48
_QUIET = "No alerts. Closing this window does not stop the run."


class RunControls(QWidget):
    """Sends the operator's commands to the run, and shows its replies and its open alerts."""

    def __init__(self, remote: Remote, leave: Callable[[], object]) -> None:
        super().__init__()
        self._remote, self._status = remote, Status()
        self._replied_at = 0.0
        self._alerts_shown: tuple[tuple[Alert, ...], bool] | None = None
        self.alerts = QVBoxLayout()
        self.alerts.setSpacing(2)
        self.reply = widgets.label(look="good", wrap=True)
        self.note = widgets.line("Type a note on this visit, and press Enter")
        self.note.returnPressed.connect(self._send_note)
        self.pause = widgets.button("Pause", self._toggle_pause)
        self.repeat = widgets.button("Repeat trial", partial(self.send, "repeat"))
        self.skip = widgets.button("Skip trial", partial(self.send, "skip"))
        self.stop = widgets.button("Stop (Esc)", partial(self.send, "stop"), "stop")
        self.back = widgets.button("Back to the study", leave)
        self.channels = QPushButton("Leave a channel out…")
        self.channels.setObjectName("link")
        self.channel_menu = QMenu(self.channels)
        self.channel_menu.aboutToShow.connect(self._list_channels)
        self.channels.setMenu(self.channel_menu)
        self._lay_out()

    def send(self, command: Command) -> None:
        """Pass a command to the run, if it is still going."""
        if not self._status.ended:
            self.deliver(partial(self._remote.send, command))

    def deliver(self, post: Callable[[], None]) -> bool:
        """Post something to the run, and tell whether that worked."""
        try:
            post()
        except OSError as error:
            advice = "Escape in the stimulus window stops it."
            self._say(f"The run cannot be reached: {error}. {advice}", "error")
            return False
        return True

    def show_status(self, status: Status) -> None:
        """Offer what can be done in this phase."""
        before, self._status = self._status, status
        for part in (self.pause, self.repeat, self.skip, self.stop, self.note):
            part.setVisible(not status.ended)
        self.back.setVisible(status.ended)
        self.setFixedHeight(_HEIGHT_AT_END if status.ended else _HEIGHT)
        self.pause.setText("Continue" if status.phase == "paused" else "Pause")
        self.pause.setEnabled(status.phase not in ("starting", "question", "storing", "training"))
        in_trial = status.phase in ("cue", "flicker", "rest") and status.kind != "free"
        self.repeat.setEnabled(in_trial)
        self.skip.setEnabled(in_trial or status.phase == "break")
        self.skip.setText("Skip break" if status.phase == "break" else "Skip trial")
        self.note.setEnabled(bool(status.stream))
        self.channels.setVisible(bool(status.channels) and status.control is None)
        if (reply := status.acknowledgement) and reply != before.acknowledgement:
            self._say(f"{reply.time.astimezone():%H:%M:%S}  {reply.text}", "good")
        elif status.ended or time.monotonic() > self._replied_at + _REPLY_SECONDS:
            widgets.say(self.reply, "")
        self._show_alerts(tuple(a for a in status.timed_alerts if not a.over), status.ended)

    def _lay_out(self) -> None:
        buttons = (self.pause, self.repeat, self.skip, self.stop, self.back)
        for button in buttons:
            button.setMinimumSize(104, 40)
        messages, steering = QVBoxLayout(), QVBoxLayout()
        messages.setSpacing(2)
        messages.addWidget(self.reply)
        messages.addLayout(self.alerts)
        messages.addStretch()
        steering.addStretch()
        steering.setSpacing(0)
        steering.addWidget(self.note)
        steering.addSpacing(8)
        steering.addLayout(widgets.row(*buttons))
        whole = widgets.row(widgets.scrolled(messages), grow=0)
        whole.addLayout(steering)
        whole.setContentsMargins(0, 0, 0, 0)
        self.setLayout(whole)

    def _say(self, text: str, look: str) -> None:
        widgets.say(self.reply, text, look)
        self._replied_at = time.monotonic()

    def _show_alerts(self, alerts: tuple[Alert, ...], ended: bool) -> None:
        if (alerts, ended) == self._alerts_shown:
            return
        self._alerts_shown = alerts, ended
        widgets.clear(self.alerts)
        for alert in reversed(alerts[-_MOST_ALERTS:]):
            text = f"{alert.time.astimezone():%H:%M:%S}  {alert.text}"
            self.alerts.addWidget(widgets.label(text, "warning", wrap=True))
        if not alerts and not ended:
            self.alerts.addWidget(widgets.label(_QUIET, "muted", wrap=True))

    def _toggle_pause(self) -> None:
        self.send("continue" if self._status.phase == "paused" else "pause")

    def _send_note(self) -> None:
        if (text := self.note.text().strip()) and self.deliver(partial(self._remote.note, text)):
            self.note.clear()

    def _list_channels(self) -> None:
        self.channel_menu.clear()
        for state in self._status.channels:
            text = f"{'Take back' if state.left_out else 'Leave out'} {state.name} ({state.status})"
            self.channel_menu.addAction(text.replace("&", "&&"), partial(self._switch, state))

    def _switch(self, state: ChannelState) -> None:
        change = self._remote.take_back if state.left_out else self._remote.leave_out
        self.deliver(partial(change, state.name))
