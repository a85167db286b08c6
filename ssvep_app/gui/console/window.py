"""The console's window: the start form, or the run that is under way."""

from pathlib import Path

from PyQt6.QtCore import QSettings, Qt
from PyQt6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QGridLayout, QPushButton, QStackedWidget, QVBoxLayout, QWidget

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.gui.console import style
from ssvep_app.gui.console.checkup import CheckupCard
from ssvep_app.gui.console.dashboard import Dashboard
from ssvep_app.gui.console.start_form import Order, StartForm

_SIZE = (1280, 660)  # fits a 1366 × 768 screen with its task bar


class ConsoleWindow(QStackedWidget):
    """Opens on the run under way, if there is just one that fits `study` and `subject`."""

    def __init__(
        self, study: Path | None = None, subject: str | None = None, memory: QSettings | None = None
    ) -> None:
        super().__init__()
        style.apply_style()
        self.setWindowTitle("ssvep console")
        self.resize(*_SIZE)
        self.dashboard: Dashboard | None = None
        self.form = StartForm(memory or QSettings("ssvep", "console"))
        self.checkup = CheckupCard()
        self._others = QVBoxLayout()
        self._make_start_page()
        self.form.ordered.connect(self._start)
        self.checkup.button.clicked.connect(self._check)
        self.checkup.busy.connect(self.form.setDisabled)
        stop_key = QShortcut(QKeySequence(Qt.Key.Key_Escape), self)
        stop_key.setContext(Qt.ShortcutContext.ApplicationShortcut)
        stop_key.activated.connect(self._stop)

        if study:
            self.form.study.setText(str(study))
        self.form.subject.setText(subject or "")
        runs = [
            run
            for run in Remote.under_way()
            if (study is None or run.study == study.resolve())
            and (subject is None or run.subject == subject.removeprefix("sub-"))
        ]
        if len(runs) == 1:
            self._attach(runs[0])
        else:
            self._show_form()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """Leave the run going: it has its own process, and stores everything itself."""
        self.checkup.cancel()
        super().closeEvent(event)

    def _make_start_page(self) -> None:
        page = QWidget()
        grid = QGridLayout(page)
        grid.setContentsMargins(14, 10, 14, 12)
        grid.setSpacing(10)
        grid.addWidget(style.label("New recording", "title"), 0, 0)
        grid.addLayout(self._others, 1, 0, 1, 2)
        grid.addWidget(self.form, 2, 0)
        grid.addWidget(self.checkup, 2, 1)
        grid.setRowStretch(2, 1)
        grid.setColumnStretch(0, 1)
        grid.setColumnStretch(1, 1)
        self.addWidget(page)

    def _show_form(self) -> None:
        if self.dashboard:
            self.form.study.setText(str(self.dashboard.remote.study))
            self.form.subject.setText(self.dashboard.remote.subject)
            self.removeWidget(self.dashboard)
            self.dashboard.deleteLater()
            self.dashboard = None
        while (item := self._others.takeAt(0)) and (widget := item.widget()):
            widget.deleteLater()
        for run in Remote.under_way():
            text = f"Watch the run of subject {run.subject} in {run.study}"
            button = QPushButton(text.replace("&", "&&"))
            button.clicked.connect(lambda _, run=run: self._attach(run))
            self._others.addWidget(button)
        self.form.search()

    def _check(self) -> None:
        try:
            options = [f"--protocol={self.form.protocol.currentText()}", *self.form.rig_options()]
        except SsvepError as error:
            self.form.error.setText(str(error))
            return
        study = self.form.study_path()
        self.checkup.check([*options, f"--study={study}"] if study else options)

    def _start(self, order: Order) -> None:
        try:
            remote = Remote(order.study, order.subject)
            if not remote.running:
                remote.start(order.protocol, order.options)
        except (SsvepError, OSError) as error:
            self.form.error.setText(str(error))
        else:
            self._attach(remote)

    def _attach(self, remote: Remote) -> None:
        self.dashboard = Dashboard(remote)
        self.dashboard.left.connect(self._show_form)
        self.setCurrentIndex(self.addWidget(self.dashboard))

    def _stop(self) -> None:
        if self.dashboard:
            self.dashboard.send("stop")
        else:
            self.checkup.cancel()
