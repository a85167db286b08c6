"""The page of one run: what it is doing, how the signal looks, and at its end the result."""

from functools import partial

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QHBoxLayout, QProgressBar, QVBoxLayout, QWidget

from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.operator.status import Question, Status
from ssvep_app.gui.console import style, widgets
from ssvep_app.gui.console.decisions import DecisionCard, ScoreCard
from ssvep_app.gui.console.participant import ParticipantPanel
from ssvep_app.gui.console.plots import RankingCard, SnrCard, TraceCard
from ssvep_app.gui.console.question import QuestionCard
from ssvep_app.gui.console.run_controls import RunControls
from ssvep_app.gui.jobs import Signal
from ssvep_app.recordings.study import Study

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

    left = Signal()
    ended = Signal()

    def __init__(self, remote: Remote) -> None:
        super().__init__()
        self.remote = remote
        self.status = Status()
        self.over = False
        """Whether the run's process is gone."""
        self.question: QuestionCard | None = None
        self.traces, self.snr, self.ranking = TraceCard(), SnrCard(), RankingCard()
        self.score, self.decisions = ScoreCard(), DecisionCard()
        self.participant = ParticipantPanel()
        self.controls = RunControls(remote, self.left.emit)
        self.traces.footer.addWidget(self.controls.channels)
        self._side = QVBoxLayout()
        for card, share in ((self.snr, 2), (self.ranking, 3), (self.score, 0), (self.decisions, 1)):
            self._side.addWidget(card, share)
        middle = QHBoxLayout()
        middle.addWidget(self.traces, 4)
        middle.addWidget(self.participant, 4)
        middle.addLayout(self._side, 3)

        page = widgets.page_layout(self)
        page.addLayout(self._make_header())
        page.addLayout(middle, 1)
        page.addWidget(self.controls)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)
        self._show(self.status)

    def refresh(self) -> None:
        """Read the run's newest status and show it."""
        self._show(self.remote.status())
        if not self.status.ended:
            if self.status.phase == "no stream":
                self.traces.show_nothing("No samples are coming.")
            elif traces := self.remote.traces():
                self.traces.show_traces(traces, self.status.channels)
        elif not self.remote.running:  # until then it holds the participant's lock
            self._timer.stop()
            self.over = True
            self.show_result()
            self.ended.emit()

    def show_result(self) -> None:
        """Read what the study holds of the participant, and offer the steps that follow."""
        self.participant.load(Study(self.remote.study), self.remote.subject)

    def _show(self, status: Status) -> None:
        before, self.status = self.status, status
        self._show_header(status)
        self.controls.show_status(status)
        self._show_question(status.question)
        self._show_cards(status)
        if status.last_trial and status.last_trial != before.last_trial:
            self.snr.show_trial(status.last_trial)
        if result := status.result:
            self.ranking.show_ranking(status.ranking, (), result.frequencies * result.reliable)
        elif (status.ranking, status.warnings) != (before.ranking, before.warnings):
            self.ranking.show_ranking(status.ranking, status.warnings)
        if control := status.control:
            cued = status.kind == "feedback"
            self.score.show_control(control, cued=cued, ended=status.ended)
            self.decisions.show_decisions(control.decisions, cued=cued)

    def _show_cards(self, status: Status) -> None:
        controlling = status.kind in ("feedback", "free")
        scoring = status.question is None and not controlling
        self.traces.setVisible(not status.ended)
        self.participant.setVisible(status.ended)
        self.snr.setVisible(scoring and not status.ended)
        self.ranking.setVisible(scoring and (bool(status.ranking) or not status.ended))
        for card in (self.score, self.decisions):
            card.setVisible(status.question is None and controlling)

    def _make_header(self) -> QVBoxLayout:
        self.phase, self.time_left = widgets.label(look="title"), widgets.label(look="title")
        self.position, self._who = widgets.label(), widgets.label(look="muted")
        self.simulated = widgets.label("SIMULATED", "badge")
        self.message = widgets.label(wrap=True)
        self._progress = QProgressBar()
        self._progress.setTextVisible(False)
        self.phase.setMinimumWidth(190)
        first = widgets.row(self.phase, self.position, self.simulated, self.time_left, grow=1)
        first.setSpacing(16)
        second = widgets.row(self.message, grow=0)
        second.addWidget(self._who, 0, Qt.AlignmentFlag.AlignTop)
        header = QVBoxLayout()
        header.setSpacing(5)
        header.addLayout(first)
        header.addLayout(second)
        header.addWidget(self._progress)
        return header

    def _show_header(self, status: Status) -> None:
        flickering = status.phase == "flicker" and status.frequency
        self.phase.setText(
            f"Flicker {status.frequency:g} Hz" if flickering else status.phase.capitalize()
        )
        colour = f"color: {_PHASE_COLOURS.get(status.phase, style.TEXT)}"
        if colour != self.phase.styleSheet():
            self.phase.setStyleSheet(colour)
            self.message.setStyleSheet(colour)
        score = " ".join(status.control.lines) if status.control else ""  # it has its own card
        message = status.message.removesuffix(score)
        self.message.setText("" if message == self.phase.text() else message)
        self.position.setText(_position(status))
        visit = f"visit {status.visit}" if status.stream and status.control is None else ""
        stream = "" if status.simulated else status.stream
        who = [f"participant {self.remote.subject}", visit, status.protocol, stream]
        self._who.setText(" · ".join(part[-32:] for part in who if part))
        self.simulated.setVisible(status.simulated)
        minutes, seconds = divmod(max(0, round(status.seconds_left or 0)), 60)
        timed = status.seconds_left is not None and not status.ended
        widgets.say(self.time_left, f"{minutes}:{seconds:02} left" * timed)
        done = status.session - 1 + max(status.trial - 1, 0) / max(status.trials, 1)
        share = 1 if status.phase == "finished" else done / max(status.sessions, 1)
        self._progress.setVisible(status.kind != "free")
        self._progress.setValue(round(100 * max(share, 0)))

    def _show_question(self, question: Question | None) -> None:
        if question == (self.question.question if self.question else None):
            return
        if self.question:
            self.question.hide()
            self.question.deleteLater()
        self.question = QuestionCard(question) if question else None
        if self.question:
            self.question.answered.connect(self._answer)
            self._side.addWidget(self.question, 1)

    def _answer(self, question_id: str, answers: dict[str, bool]) -> None:
        sent = self.controls.deliver(partial(self.remote.answer, question_id, answers))
        if not sent and self.question:
            self.question.setEnabled(True)


def _position(status: Status) -> str:
    if status.result is not None and status.control is None:
        return f"Valid trials: {status.result.trials} · left out: {status.result.left_out}"
    if status.ended:
        return ""
    parts = [
        f"session {status.session} of {status.sessions}"
        * (status.session > 0 < status.sessions - 1),
        f"trial {status.trial} of {status.trials}" * bool(status.trial and status.trials),
    ]
    return " · ".join(filter(None, parts)).capitalize()
