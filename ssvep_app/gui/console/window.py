"""The console's window: it moves between the study, the start of a run, and the run."""

import gc
import itertools
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QEvent, QSettings, QSize, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QStackedWidget, QVBoxLayout, QWidget

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.overview import Step, SubjectStatus
from ssvep_app.gui.console import style, widgets
from ssvep_app.gui.console.dashboard import Dashboard
from ssvep_app.gui.console.start_page import StartPage
from ssvep_app.gui.console.start_plan import StartPlan
from ssvep_app.gui.console.steps import Steps
from ssvep_app.gui.console.study_page import StudyPage
from ssvep_app.gui.console.task_bar import TaskBar
from ssvep_app.gui.console.welcome import WelcomePage
from ssvep_app.gui.jobs import explain
from ssvep_app.recordings.study import Study

_SIZE = QSize(1340, 684)  # fits a 1366 × 768 screen with its task bar
_FRAME = QSize(16, 40)
_MOST_RECENT = 6
_COLLECT_MS = 5000
_OURS = {"sourcedata", "code", "derivatives"}


class ConsoleWindow(QWidget):
    """Opens on the run under way if just one fits, or else on `study`, or else on the last one."""

    def __init__(
        self, study: Path | None = None, subject: str | None = None, memory: QSettings | None = None
    ) -> None:
        super().__init__()
        style.apply_style()
        self._memory = memory or QSettings("ssvep", "console")
        self.study: Study | None = None
        self.start_page: StartPage | None = None
        self.dashboard: Dashboard | None = None
        self.welcome, self.study_page, self.tasks = WelcomePage(), StudyPage(), TaskBar()
        self.pages = QStackedWidget()
        self._stop_key = QShortcut(QKeySequence(Qt.Key.Key_Escape), self)
        self._stop_key.setContext(Qt.ShortcutContext.ApplicationShortcut)
        self._lay_out()
        self._connect()
        self._collect_here()

        subject = (subject or "").removeprefix("sub-")
        runs = [
            run
            for run in Remote.under_way()
            if (study is None or run.study == study.resolve()) and subject in ("", run.subject)
        ]
        self._show_welcome()
        if len(runs) == 1:
            self._watch(runs[0])
        elif folder := study or (None if runs else next(iter(self._recent()), None)):
            self.open_study(folder, subject)

    def open_study(self, folder: Path, subject: str = "") -> None:
        """Show a study. A folder that does not exist is made by the first thing that is stored."""
        try:
            study = self._take(folder)
            if study.exists():
                study.update_tables()
            other = not study.exists() and any(
                path.name not in _OURS and not path.name.startswith(".")
                for path in study.root.glob("*")
            )
        except (SsvepError, OSError) as error:
            self._show_welcome()
            self.welcome.folder.setText(str(folder))
            widgets.say(self.welcome.error, explain(error))
            return
        self._show_study(subject)
        mixed = ["This folder holds other files. A study needs a folder of its own."] * other
        self.tasks.tell(" ".join([*mixed, *study.warnings]), "warning")

    def changeEvent(self, event: QEvent | None) -> None:
        """Read the study again on coming back from another program, which may have changed it."""
        if event and event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self._refresh()
        super().changeEvent(event)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """Leave a run going: it has its own process, and stores everything itself."""
        self.tasks.cancel_and_wait()
        self._turn_to(self.welcome)
        self._collector.stop()
        gc.set_threshold(*self._thresholds)
        super().closeEvent(event)

    def _lay_out(self) -> None:
        self.pages.addWidget(self.welcome)
        self.pages.addWidget(self.study_page)
        whole = QVBoxLayout(self)
        whole.setContentsMargins(0, 0, 0, 0)
        whole.setSpacing(0)
        whole.addWidget(self.pages, 1)
        whole.addWidget(self.tasks)
        screen = self.screen()
        self.resize(_SIZE.boundedTo(screen.availableSize() - _FRAME) if screen else _SIZE)

    def _connect(self) -> None:
        self.welcome.chosen.connect(self.open_study)
        self.welcome.watched.connect(self._watch)
        self.study_page.asked.connect(self._study_step)
        self.study_page.participant.requested.connect(self._participant_step)
        self.tasks.busy_changed.connect(self._show_busy)
        self._stop_key.activated.connect(self._stop)

    def _collect_here(self) -> None:
        """Collect garbage on this thread alone: a plot that dies on another crashes Qt."""
        self._thresholds = gc.get_threshold()
        gc.set_threshold(0)
        generations = itertools.cycle([1] * 11 + [2])  # a full collection takes a moment
        self._collector = QTimer(self)
        self._collector.timeout.connect(lambda: gc.collect(next(generations)))
        self._collector.start(_COLLECT_MS)

    def _recent(self) -> list[Path]:
        stored = self._memory.value("studies", [], list) or [self._memory.value("study", "", str)]
        return [Path(each) for each in stored if each and Path(each).is_dir()]

    def _take(self, folder: Path) -> Study:
        study = Study(folder.resolve())
        study.exists()  # one of a newer format is refused
        self.study = study
        recent = dict.fromkeys(map(str, [study.root, *self._recent()]))
        self._memory.setValue("studies", list(recent)[:_MOST_RECENT])
        self.setWindowTitle(f"{study.root.name} – ssvep console")
        return study

    def _turn_to(self, page: QWidget) -> None:
        """Show a page. The pages of a run live only while they are shown."""
        if self.start_page is not None:
            self.start_page.release()
        for old in (self.start_page, self.dashboard):
            if old is not None:
                self.pages.removeWidget(old)
                old.deleteLater()
        self.start_page = page if isinstance(page, StartPage) else None
        self.dashboard = page if isinstance(page, Dashboard) else None
        if page in (self.start_page, self.dashboard):
            self.pages.addWidget(page)
        self.pages.setCurrentWidget(page)
        self.tasks.dismiss()
        self._arm_stop_key()

    def _show_welcome(self) -> None:
        self.setWindowTitle("ssvep console")
        self.welcome.offer(self._recent(), Remote.under_way())
        self._turn_to(self.welcome)

    def _show_study(self, subject: str = "") -> None:
        if self.study is not None:
            self._turn_to(self.study_page)
            self.study_page.show_study(self.study, subject)

    def _set_up(self, study: Study, step: Step, status: SubjectStatus | None) -> None:
        page = StartPage(StartPlan.of(study, step, status), self.tasks)
        page.left.connect(self._show_study)
        page.started.connect(self._watch)
        self._turn_to(page)

    def _watch(self, remote: Remote) -> None:
        self._attempt(partial(self._take, remote.study))
        page = Dashboard(remote)
        page.left.connect(partial(self._show_study, remote.subject))
        page.ended.connect(self._arm_stop_key)
        page.participant.requested.connect(self._participant_step)
        self._turn_to(page)

    def _study_step(self, name: str) -> None:
        if (study := self.study) is None:
            return
        steps = Steps(self, self.tasks, study, self._select)
        actions: dict[str, Callable[[], None]] = {
            "new": partial(self._set_up, study, "record", None),
            "import": steps.import_,
            "report": steps.report,
            "protocols": steps.protocols,
            "another": self._show_welcome,
        }
        self._attempt(actions[name])

    def _participant_step(self, step: Step, status: SubjectStatus) -> None:
        if (study := self.study) is None:
            return
        steps = Steps(self, self.tasks, study, self._select)
        actions: dict[Step, Callable[[SubjectStatus], None]] = {
            "watch": lambda _: self._watch(Remote(study.root, status.subject)),
            "salvage": steps.salvage,
            "train": steps.train,
            "test": steps.test,
            "report": steps.report,
        }
        self._attempt(partial(actions.get(step, partial(self._set_up, study, step)), status))

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except (SsvepError, OSError) as error:
            self.tasks.complain(explain(error))

    def _select(self, subject: str) -> None:
        if self.study is not None:
            self.study_page.show_study(self.study, subject)

    def _refresh(self) -> None:
        if self.tasks.busy:
            return
        if self.dashboard is not None and self.dashboard.over:
            self.dashboard.show_result()
        elif self.pages.currentWidget() is self.study_page:
            self.study_page.refresh()

    def _show_busy(self, busy: bool) -> None:
        self.pages.setEnabled(not busy)
        self._arm_stop_key()
        self._refresh()

    def _arm_stop_key(self) -> None:
        """Escape stops a run or cancels work. At other times it is left to close dialogs."""
        running = self.dashboard is not None and not self.dashboard.over
        self._stop_key.setEnabled(running or self.tasks.busy)

    def _stop(self) -> None:
        self.tasks.cancel()
        if self.dashboard is not None:
            self.dashboard.controls.send("stop")
