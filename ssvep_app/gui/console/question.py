"""The screening and the wellbeing questions. Nothing is answered in advance."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QButtonGroup, QGridLayout, QHBoxLayout, QPushButton

from ssvep_app.experiment.operator.status import Question
from ssvep_app.gui.console import style

_RISK = (
    "Flicker can provoke a seizure, even in someone who has never had one. Stay with the "
    "participant, and press Escape at any sign of discomfort."
)


class QuestionCard(style.Card):
    """A row with two buttons for each statement."""

    answered = pyqtSignal(str, dict, arguments=["question_id", "answers"])

    def __init__(self, question: Question) -> None:
        super().__init__(f"{question.kind.capitalize()}: ask the participant")
        self.question = question
        self.yes: dict[str, QPushButton] = {}
        self.no: dict[str, QPushButton] = {}
        self.submit = QPushButton("Record the answers")
        self.submit.setObjectName("primary")
        self.submit.setEnabled(False)
        self.submit.clicked.connect(self._send)

        rows = QGridLayout()
        rows.setVerticalSpacing(12)
        rows.setColumnStretch(0, 1)
        for row, (key, statement) in enumerate(question.statements.items()):
            rows.addWidget(style.label(statement, wrap=True), row, 0)
            pair = QButtonGroup(self)
            pair.buttonClicked.connect(self._check_complete)
            for column, (name, buttons) in enumerate({"yes": self.yes, "no": self.no}.items(), 1):
                button = buttons[key] = QPushButton({"yes": "True", "no": "Not true"}[name])
                button.setObjectName(name)
                button.setCheckable(True)
                pair.addButton(button)
                rows.addWidget(button, row, column)

        last = QHBoxLayout()
        last.addWidget(style.label('"Not true" ends the run.', "muted"), 1)
        last.addWidget(self.submit)
        self.body.setSpacing(14)
        self.body.addWidget(style.label(question.title, wrap=True))
        self.body.addLayout(rows)
        if question.kind == "screening":
            self.body.addWidget(style.label(_RISK, "warning", wrap=True))
        self.body.addStretch()
        self.body.addLayout(last)

    def _check_complete(self) -> None:
        self.submit.setEnabled(
            all(self.yes[k].isChecked() or self.no[k].isChecked() for k in self.no)
        )

    def _send(self) -> None:
        self.setEnabled(False)
        answers = {key: button.isChecked() for key, button in self.yes.items()}
        self.answered.emit(self.question.id, answers)
