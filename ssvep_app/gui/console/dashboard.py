"""The view of one run: what it is doing, how the signal looks, and the buttons that steer it."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import Qt, QTimer, pyqtSignal
from PyQt6.QtWidgets import (
    QHBoxLayout,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.operator.status import Command, Question, Status
from ssvep_app.gui.console import style
from ssvep_app.gui.console.plots import RankingCard, SnrCard, TraceCard
from ssvep_app.gui.console.question import QuestionCard

_REFRESH_MS = 200
_PHASE_COLOURS = {
    "question": style.AMBER,
    "paused": style.AMBER,
    "stopped": style.AMBER,
    "no stream": style.RED,
    "failed": style.RED,
    "finished": style.GREEN,
}


class Dashboard(QWidget):
    """Shows the run behind `remote`. It keeps no state that the run needs."""

    left = pyqtSignal(arguments=[])

    def __init__(self, remote: Remote) -> None:
        super().__init__()
        self.remote = remote
        self.status = Status()
        self.question: QuestionCard | None = None
        self.traces, self.snr, self.ranking = TraceCard(), SnrCard(), RankingCard()
        self._side = QVBoxLayout()
        self._side.addWidget(self.snr, 2)
        self._side.addWidget(self.ranking, 3)
        middle = QHBoxLayout()
        middle.addWidget(self.traces, 4)
        middle.addLayout(self._side, 3)

        page = QVBoxLayout(self)
        page.setContentsMargins(14, 10, 14, 12)
        page.setSpacing(10)
        page.addLayout(self._make_header())
        page.addLayout(middle, 1)
        page.addLayout(self._make_footer())
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)
        self.refresh()

    def send(self, command: Command) -> None:
        """Pass a command to the run, if it is still going."""
        if not self.status.ended:
            self._deliver(partial(self.remote.send, command))

    def refresh(self) -> None:
        """Read the run's newest status and show it."""
        before, self.status = self.status, self.remote.status()
        status = self.status
        self._show_header(status)
        self._show_buttons(status)
        self._show_question(status.question)
        if status.last_trial and status.last_trial != before.last_trial:
            self.snr.show_trial(status.last_trial)
        if (status.ranking, status.warnings) != (before.ranking, before.warnings):
            self.ranking.show_ranking(status.ranking, status.warnings)
        if status.alerts != before.alerts:
            self.alerts.setPlainText("\n".join(reversed(status.alerts)))
        if status.ended:
            self._timer.stop()
        elif traces := self.remote.traces():
            self.traces.show_traces(traces, status.channels)

    def _make_header(self) -> QVBoxLayout:
        self.phase, self.time_left = style.label(look="title"), style.label(look="title")
        self.position, self._who = style.label(), style.label(look="muted")
        self.simulated = style.label("SIMULATED", "badge")
        self.message = style.label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._progress = QProgressBar()
        self._progress.setTextVisible(False)
        self.phase.setMinimumWidth(190)
        first, second = QHBoxLayout(), QHBoxLayout()
        first.setSpacing(16)
        first.addWidget(self.phase)
        first.addWidget(self.position, 1)
        first.addWidget(self.simulated)
        first.addWidget(self.time_left)
        second.addWidget(self.message, 1)
        second.addWidget(self._who, 0, Qt.AlignmentFlag.AlignTop)
        header = QVBoxLayout()
        header.setSpacing(5)
        header.addLayout(first)
        header.addLayout(second)
        header.addWidget(self._progress)
        return header

    def _make_footer(self) -> QHBoxLayout:
        self.alerts = QPlainTextEdit()
        self.alerts.setReadOnly(True)
        self.alerts.setFixedHeight(58)
        self.alerts.setPlaceholderText("No alerts. Closing this window does not stop the run.")
        self.alerts.document().setDocumentMargin(0)  # type: ignore[union-attr]
        self.alerts.textChanged.connect(lambda: self.alerts.setStyleSheet(f"color: {style.AMBER}"))
        self.pause, self.repeat = QPushButton("Pause"), QPushButton("Repeat trial")
        self.skip, self.stop = QPushButton("Skip trial"), QPushButton("Stop (Esc)")
        self.back = QPushButton("Back to the start form")
        self.stop.setObjectName("stop")
        self.back.setObjectName("primary")
        self.pause.setMinimumWidth(100)
        self.pause.clicked.connect(
            lambda: self.send("continue" if self.status.phase == "paused" else "pause")
        )
        self.repeat.clicked.connect(lambda: self.send("repeat"))
        self.skip.clicked.connect(lambda: self.send("skip"))
        self.stop.clicked.connect(lambda: self.send("stop"))
        self.back.clicked.connect(self.left)
        footer = QHBoxLayout()
        footer.addWidget(self.alerts, 1)
        for button in (self.pause, self.repeat, self.skip, self.stop, self.back):
            button.setMinimumHeight(40)
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a stray space must not press it again
            footer.addWidget(button)
        return footer

    def _show_header(self, status: Status) -> None:
        flickering = status.phase == "flicker" and status.frequency
        self.phase.setText(
            f"Flicker {status.frequency:g} Hz" if flickering else status.phase.capitalize()
        )
        colour = f"color: {_PHASE_COLOURS.get(status.phase, style.TEXT)}"
        if colour != self.phase.styleSheet():
            self.phase.setStyleSheet(colour)
            self.message.setStyleSheet(colour)
        self.message.setText(status.message)
        session = f"Session {status.session} of {status.sessions}" if status.session else ""
        trial = f" · trial {status.trial} of {status.trials}" if status.trial else ""
        self.position.setText(session + trial)
        who = [f"subject {status.subject}", status.protocol, status.stream]
        self._who.setText(" · ".join(part[-40:] for part in who if part))
        self.simulated.setVisible(status.simulated)
        if status.seconds_left is None or status.ended:
            self.time_left.clear()
        else:
            minutes, seconds = divmod(max(0, round(status.seconds_left)), 60)
            self.time_left.setText(f"{minutes}:{seconds:02} left")
        done = status.session - 1 + max(status.trial - 1, 0) / max(status.trials, 1)
        share = 1 if status.phase == "finished" else done / max(status.sessions, 1)
        self._progress.setValue(round(100 * max(share, 0)))

    def _show_buttons(self, status: Status) -> None:
        for button in (self.pause, self.repeat, self.skip, self.stop):
            button.setVisible(not status.ended)
        self.back.setVisible(status.ended)
        self.pause.setText("Continue" if status.phase == "paused" else "Pause")
        self.pause.setEnabled(status.phase not in ("starting", "question"))
        for button in (self.repeat, self.skip):
            button.setEnabled(status.phase in ("cue", "flicker", "rest"))

    def _show_question(self, question: Question | None) -> None:
        if question == (self.question.question if self.question else None):
            return
        if self.question:
            self.question.hide()
            self.question.deleteLater()
        self.question = QuestionCard(question) if question else None
        self.snr.setVisible(question is None)
        self.ranking.setVisible(question is None)
        if self.question:
            self.question.answered.connect(self._answer)
            self._side.addWidget(self.question)

    def _answer(self, question_id: str, answers: dict[str, bool]) -> None:
        if not self._deliver(partial(self.remote.answer, question_id, answers)) and self.question:
            self.question.setEnabled(True)

    def _deliver(self, post: Callable[[], None]) -> bool:
        try:
            post()
        except OSError as error:
            self.alerts.setPlainText(
                f"The run cannot be reached: {error}. Escape in the stimulus window stops it."
            )
            return False
        return True
