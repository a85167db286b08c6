"""The screening and the wellbeing questions. Nothing is answered in advance."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QButtonGroup, QGridLayout, QHBoxLayout, QPushButton, QVBoxLayout

from ssvep_app.experiment.operator.status import Question
from ssvep_app.gui.console import widgets

_RISK = (
    "Flicker can provoke a seizure, even in someone who has never had one. Stay with the "
    "participant, and press Escape at any sign of discomfort."
)


class QuestionCard(widgets.Card):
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
            texts = QVBoxLayout()
            texts.setSpacing(1)
            texts.addWidget(widgets.label(statement, wrap=True))
            if english := question.english.get(key):
                texts.addWidget(widgets.label(english, "muted", wrap=True))
            rows.addLayout(texts, row, 0)
            pair = QButtonGroup(self)
            pair.buttonClicked.connect(self._check_complete)
            for column, (name, buttons) in enumerate({"yes": self.yes, "no": self.no}.items(), 1):
                button = buttons[key] = QPushButton({"yes": "True", "no": "Not true"}[name])
                button.setObjectName(name)
                button.setCheckable(True)
                pair.addButton(button)
                rows.addWidget(button, row, column)

        last = QHBoxLayout()
        last.addWidget(widgets.label('"Not true" ends the run.', "muted"), 1)
        last.addWidget(self.submit)
        content = QVBoxLayout()
        content.setSpacing(14)
        content.addLayout(rows)
        if question.kind == "screening":
            content.addWidget(widgets.label(_RISK, "warning", wrap=True))
        content.addStretch(1)
        self.body.addWidget(widgets.scrolled(content), 1)
        self.body.addLayout(last)

    def _check_complete(self) -> None:
        self.submit.setEnabled(
            all(self.yes[k].isChecked() or self.no[k].isChecked() for k in self.no)
        )

    def _send(self) -> None:
        self.setEnabled(False)
        answers = {key: button.isChecked() for key, button in self.yes.items()}
        self.answered.emit(self.question.id, answers)
