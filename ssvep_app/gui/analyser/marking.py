"""The Study menu: leaving a session's trials and channels out, and taking them back."""

from PyQt6.QtWidgets import QLineEdit, QWidget

from ssvep_app.analysis.workspace import marks
from ssvep_app.base.errors import SsvepError
from ssvep_app.gui.analyser.signals_tab import SignalsTab
from ssvep_app.gui.analyser.state import AnalyserState
from ssvep_app.gui.analyser.widgets import Form, ValueBox
from ssvep_app.recordings.session import Trial

_ABOUT = "is left out of scores and training. Its samples stay, and the mark can be taken back."


class Marking:
    """Each entry works on the highlighted session."""

    def __init__(self, parent: QWidget, state: AnalyserState, signals: SignalsTab) -> None:
        self._parent, self._state, self._signals = parent, state, signals

    def trial(self) -> None:
        """Mark a trial; by default the one at the left marker, or else in the page's middle."""
        item = self._state.require_item()
        trials = [trial for trial in marks.stored_run(item).trials if not trial.fault]
        time = item.content.signals.start + self._signals.time_in_focus()
        distances = [max(t.onset - time, time - t.onset - t.duration, 0) for t in trials]
        nearest = distances.index(min(distances)) if trials else 0
        choice = ValueBox(((_name(trial), trial) for trial in trials), nearest)
        self._ask("Mark a trial as bad", f"The trial {_ABOUT}", "Trial", choice, "artifact")

    def channel(self) -> None:
        """Mark a channel; by default the one that was clicked last."""
        item = self._state.require_item()
        bad, clicked = marks.stored_run(item).bad_channels, self._signals.last_clicked
        names = [name for name in item.origin.channels if name not in bad]
        default = names.index(clicked.channel) if clicked and clicked.channel in names else 0
        choice = ValueBox(((name, name) for name in names), default)
        about = f"In this whole session, the channel {_ABOUT}"
        self._ask("Mark a channel as bad", about, "Channel", choice, "bad contact")

    def take_back(self) -> None:
        """Take back a mark, whoever made it and whenever."""
        run = marks.stored_run(self._state.require_item())
        trials = [(f"{_name(trial)}: {trial.fault}", trial) for trial in run.trials if trial.fault]
        channels = [(f"{name}: {why}", name) for name, why in run.bad_channels.items()]
        about = "It counts in scores and training again."
        self._ask("Take back a mark", about, "Mark", ValueBox([*channels, *trials]), None)

    def _ask(self, title: str, about: str, name: str, choice: ValueBox, usual: str | None) -> None:
        if choice.value is None:
            raise SsvepError(f"This session has no {name.lower()} for that.")
        key, reason = self._state.require_item().key, QLineEdit()
        reason.setPlaceholderText(usual)

        def run() -> None:
            what, why = choice.value, usual and (" ".join(reason.text().split()) or usual)
            mark = marks.mark_trial if isinstance(what, Trial) else marks.mark_channel
            self._state.edit("the mark", lambda now, _: mark(now, key, what, why))

        fields: dict[str, QWidget] = {name: choice, "Reason": reason} if usual else {name: choice}
        Form(self._parent, title, about, fields, run)


def _name(trial: Trial) -> str:
    return f"{trial.label} at {trial.onset:.1f} s"
