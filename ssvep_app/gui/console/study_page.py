"""The page of a study: its participants, their state and next step, and the one who is selected."""

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QHBoxLayout, QWidget

from ssvep_app.experiment.overview import StudyStatus, SubjectStatus, study_status
from ssvep_app.gui.console import style, widgets
from ssvep_app.gui.console.participant import STEP_NAMES, ParticipantPanel
from ssvep_app.gui.jobs import Signal, explain
from ssvep_app.recordings.study import Study

_WATCH_MS = 3000
_STATE_COLOURS = {
    "running": style.BLUE,
    "unfinished": style.AMBER,
    "out of date": style.AMBER,
    "retraining due": style.AMBER,
    "unreadable": style.RED,
    "ready": style.GREEN,
}
_FIRST_STEPS = (
    ("1. Record", 'Press "New participant". The EEG shows as soon as you choose its stream.'),
    ("2. Train", "The run ends on the participant's best frequencies. Train a model on them."),
    ("3. Use", "Try the model in a feedback run, and open the participant's report."),
    (
        "No amplifier at hand?",
        'Choose "Simulated participant" as the stream, or import recordings.',
    ),
)


class StudyPage(QWidget):
    """Shows what `study_status` gives. Its buttons only say what the user asked for."""

    asked = Signal(str)
    """With "new", "import", "report", "protocols" or "another"."""

    def __init__(self) -> None:
        super().__init__()
        self.status: StudyStatus | None = None
        self._study: Study | None = None
        self._wanted = ""
        self._jobs = widgets.jobs_of(self)
        self.name, self._path = widgets.label(look="title"), widgets.label("", "muted", wrap=True)
        self.table = widgets.Table("ID", "Visits", "State", "Next step", row_height=32)
        self.table.itemSelectionChanged.connect(self._show_selected)
        self.warning = widgets.label(look="warning", wrap=True)
        self.new = widgets.button("New participant", lambda: self.asked.emit("new"), "primary")
        self.import_ = widgets.button("Import…", lambda: self.asked.emit("import"))
        self.report = widgets.button("Study report", lambda: self.asked.emit("report"))
        self.protocols = widgets.button("Protocols…", lambda: self.asked.emit("protocols"))
        self.another = widgets.button("Another study…", lambda: self.asked.emit("another"))
        self.participant, self._guide = ParticipantPanel(), _guide()
        self._guide.hide()
        self.participant.changed.connect(self.refresh)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(lambda: self.refresh() if self.isVisible() else None)
        self._lay_out()

    def show_study(self, study: Study, subject: str = "") -> None:
        """Show a study, with `subject` selected if it has one of that name."""
        if self._study is None or self._study.root != study.root:
            self.status, self._wanted = None, ""
            self.table.setRowCount(0)
            self._list.heading.setText("Reading…")
            for part in (self.participant, self._guide, self.warning):
                part.hide()
        self._study, self._wanted = study, subject or self._wanted
        self.name.setText(study.root.name[:40] or str(study.root))
        self._path.setText(str(study.root))
        self.refresh()

    def refresh(self) -> None:
        """Read the study again, off the interface's thread."""
        if (study := self._study) is not None:
            self._jobs.start(
                lambda _: study_status(study.root, must_exist=False),
                self._show,
                lambda error: widgets.say(self.warning, explain(error), "error"),
            )

    def _lay_out(self) -> None:
        self._list = widgets.Card("Participants")
        self._list.setFixedWidth(470)
        self._list.body.addWidget(self.table, 1)
        self._list.body.addWidget(self.warning)
        self._list.body.addLayout(widgets.row(self.new, self.import_, grow=0))
        for button in (self.new, self.import_):
            button.setMinimumHeight(38)
        header = widgets.row(
            self.name, self._path, self.report, self.protocols, self.another, grow=1
        )
        header.insertSpacing(1, 8)
        middle = QHBoxLayout()
        middle.addWidget(self._list)
        middle.addWidget(self.participant, 1)
        middle.addWidget(self._guide, 1)
        middle.addStretch(0)
        page = widgets.page_layout(self)
        page.addLayout(header)
        page.addLayout(middle, 1)

    def _show(self, status: StudyStatus) -> None:
        self.status = status
        subjects = [each.subject for each in status.subjects]
        self._list.heading.setText(f"Participants: {len(subjects) or 'none yet'}")
        self.new.setText(f"New participant ({status.next_subject[:20]})")
        widgets.restyle(self.new, "" if subjects else "primary")
        self.report.setEnabled(any(each.sessions for each in status.subjects))
        widgets.say(self.warning, " ".join(status.warnings), "warning")
        self._guide.setVisible(not subjects)
        self.participant.setVisible(bool(subjects))
        self.table.blockSignals(True)
        self.table.show_rows([_row(each) for each in status.subjects])
        self.table.selectRow(
            subjects.index(self._wanted) if self._wanted in subjects else len(subjects) - 1
        )
        self.table.blockSignals(False)
        self._show_selected()
        if any(each.state == "running" for each in status.subjects):
            self._timer.start(_WATCH_MS)

    def _show_selected(self) -> None:
        place = self.table.currentRow()
        if self._study and self.status and 0 <= place < len(self.status.subjects):
            self._wanted = self.status.subjects[place].subject
            self.participant.load(self._study, self._wanted)


def _row(status: SubjectStatus) -> list[widgets.Cell]:
    state = status.state + ", simulated" * status.simulated
    return [
        status.subject[:14],
        str(status.visits),
        (state, _STATE_COLOURS.get(status.state, style.TEXT)),
        STEP_NAMES[status.next_step] if status.next_step else "",
    ]


def _guide() -> widgets.Card:
    card = widgets.Card()
    card.body.setContentsMargins(48, 24, 48, 24)
    card.body.addStretch(2)
    card.body.addWidget(widgets.label("This study has no participants yet", "title"))
    for heading, text in _FIRST_STEPS:
        card.body.addSpacing(14)
        card.body.addWidget(widgets.label(heading, "heading"))
        card.body.addWidget(widgets.label(text, wrap=True))
    card.body.addStretch(3)
    return card
