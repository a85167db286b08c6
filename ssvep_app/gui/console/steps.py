"""The steps that need no participant in the chair: train, test, report, salvage and import."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QWidget

from ssvep_app.experiment.overview import SubjectStatus
from ssvep_app.gui.console import widgets, work
from ssvep_app.gui.console.dialogs import TrainDialog
from ssvep_app.gui.console.import_dialog import ImportDialog
from ssvep_app.gui.console.protocol_editor import ProtocolDialog
from ssvep_app.gui.console.task_bar import TaskBar
from ssvep_app.recordings.study import Study


class Steps:
    """Asks what a step needs to know, runs it, and says what came of it."""

    def __init__(
        self, window: QWidget, tasks: TaskBar, study: Study, select: Callable[[str], None]
    ) -> None:
        self._window, self._tasks, self._study, self._select = window, tasks, study, select

    def train(self, status: SubjectStatus) -> None:
        """Ask for the options, and train."""

        def start(choice: work.TrainingChoice) -> None:
            job = partial(work.train_model, self._study.root, status.subject, choice)
            self._tasks.start("Training", job, self._show)

        TrainDialog(self._window, status.subject, len(status.sessions), start).open()

    def test(self, status: SubjectStatus) -> None:
        """Test the model on the newest visit."""
        job = partial(work.assess, self._study.root, status.subject)
        self._tasks.start("Testing the model", job, self._show)

    def salvage(self, status: SubjectStatus) -> None:
        """Store what an interrupted run recorded."""
        job = partial(work.store_interrupted, self._study.root, status.subject)
        self._tasks.start("Storing", job, self._show)

    def report(self, status: SubjectStatus | None = None) -> None:
        """Write a participant's report, or the study's, and open it."""
        job = partial(work.write_report, self._study.root, status.subject if status else None)
        self._tasks.start("Writing the report", job, self._show)

    def import_(self) -> None:
        """Ask for recordings, and import them. After a refusal the dialog comes back as it was."""

        def start(choice: work.ImportChoice) -> None:
            job = partial(work.import_files, self._study.root, choice)
            self._tasks.start("Importing", job, done, failed)
            dialog.hide()

        def done(result: work.Done) -> None:
            dialog.accept()
            self._show(result)

        def failed(message: str) -> None:
            widgets.say(dialog.error, message)
            dialog.open()

        dialog = ImportDialog(self._window, self._study, start)
        dialog.open()

    def protocols(self) -> None:
        """Show the protocols."""
        dialog = ProtocolDialog(self._window, self._study, "standard")
        dialog.saved.connect(lambda path: self._tasks.tell(f"The copy is saved as {path}", "good"))
        dialog.open()

    def _show(self, done: work.Done) -> None:
        text = " ".join([done.text, *done.warnings])
        if done.path and not QDesktopServices.openUrl(QUrl.fromLocalFile(str(done.path))):
            text = f"No browser could be started. {text}"
        self._tasks.tell(text, "warning" if done.warnings else "good")
        if done.subject:
            self._select(done.subject)
