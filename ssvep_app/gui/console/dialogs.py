"""The small dialogs: a participant's details, a note or a reason, and the options of training."""

from collections.abc import Callable

from PyQt6.QtWidgets import QCheckBox, QPlainTextEdit, QWidget

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import bundled_names
from ssvep_app.gui.console import widgets
from ssvep_app.gui.console.work import TrainingChoice
from ssvep_app.recordings.participants import Participant
from ssvep_app.recordings.study import Study

_SEXES = [("Not given", None), ("Female", "female"), ("Male", "male"), ("Other", "other")]
_VISIONS = ("", "normal", "corrected with glasses", "corrected with contact lenses")
_PROFILES = [
    ("The participant's best", "best"),
    ("The best of the other participants", "common"),
    ("The participant's worst", "worst"),
    ("All that were recorded", "all"),
]
_SIZES = [("As in the participant's profile", None), *((str(n), n) for n in range(2, 13))]
_OLDEST = 130


class DetailFields:
    """Age, sex and vision, for any form."""

    def __init__(self, form: widgets.FieldRows) -> None:
        self.age, self.sex = widgets.line("Years"), widgets.Picker(_SEXES)
        self.vision = widgets.Picker((text, text) for text in _VISIONS)
        self.vision.setLineEdit(field := widgets.line("Not given"))
        field.setMaxLength(200)
        self.age.setFixedWidth(64)
        form.add("Age, sex", widgets.row(self.age, self.sex, grow=1))
        form.add("Vision", self.vision)
        self._stored = Participant()

    def fill(self, person: Participant) -> None:
        """Show what is stored."""
        self._stored = person
        self.age.setText("" if person.age is None else f"{person.age:g}")
        self.sex.pick(person.sex)
        self.vision.setCurrentText(person.vision or "")

    def changes(self) -> dict[str, str | float | None]:
        """Give the fields that were edited. The others stay as the study's table has them."""
        age = widgets.number_in(self.age, "Age")
        if age is not None and not 0 <= age <= _OLDEST:
            raise SsvepError(f"Age: give it in years, from 0 to {_OLDEST}.")
        vision = self.vision.currentText().strip() or None
        entered = {"age": age, "sex": self.sex.currentData(), "vision": vision}
        return {key: value for key, value in entered.items() if value != getattr(self._stored, key)}


class DetailsDialog(widgets.Dialog):
    """Edits a participant's row in `participants.tsv`."""

    def __init__(self, parent: QWidget, study: Study, subject: str) -> None:
        person = study.participant(subject)
        about = "These are shared with the study. Enter nothing that identifies the person."
        super().__init__(parent, f"Participant {subject}", "Save", about)
        self._study, self._subject = study, subject
        self.body.addLayout(form := widgets.FieldRows())
        self.fields = DetailFields(form)
        self.fields.fill(person)

    def apply(self) -> bool:
        """Store the changes."""
        if changes := self.fields.changes():
            self._study.describe_participant(self._subject, **changes)
        return True


class TextDialog(widgets.Dialog):
    """Asks for a text, such as a note, and gives it to `store`."""

    def __init__(
        self, parent: QWidget, title: str, action: str, about: str, store: Callable[[str], None]
    ) -> None:
        super().__init__(parent, title, action, about)
        self._store = store
        self.text = QPlainTextEdit()
        self.text.setTabChangesFocus(True)
        self.text.setFixedHeight(84)
        self.body.addWidget(self.text)

    def apply(self) -> bool:
        """Store the text."""
        if not (text := self.text.toPlainText().strip()):
            raise SsvepError("Type a few words first.")
        self._store(text)
        return True


class TrainDialog(widgets.Dialog):
    """The options of training. Its defaults are those of `ssvep train`."""

    def __init__(
        self, parent: QWidget, subject: str, sessions: int, start: Callable[[TrainingChoice], None]
    ) -> None:
        about = (
            "The last session is kept out of training, and tests the model. The defaults suit "
            "most participants. A neural network takes minutes."
        )
        super().__init__(parent, f"Train a model for {subject}", "Train", about)
        self._start = start
        names = sorted(bundled_names("models"), key=lambda name: name != "auto")
        self.model = widgets.Picker(
            (name + " (recommended)" * (name == "auto"), name) for name in names
        )
        self.profile, self.classes = widgets.Picker(_PROFILES), widgets.Picker(_SIZES)
        self.profile.currentIndexChanged.connect(
            lambda: self.classes.setEnabled(self.profile.currentData() != "all")
        )
        self.within = QCheckBox("Test within the one session. This overestimates accuracy.")
        self.body.addLayout(form := widgets.FieldRows())
        form.add("Decoder", self.model)
        form.add("Frequencies", self.profile)
        form.add("How many", self.classes)
        self.body.addWidget(self.within)
        self.within.setVisible(sessions == 1)

    def apply(self) -> bool:
        """Start the training."""
        self._start(
            TrainingChoice(
                model=self.model.currentData(),
                profile=self.profile.currentData(),
                classes=self.classes.currentData() if self.classes.isEnabled() else None,
                split="trials" if self.within.isChecked() else "sessions",
            )
        )
        return True
