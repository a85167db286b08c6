"""The analyser's main window."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import cast

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import (
    QFrame,
    QMainWindow,
    QMenu,
    QMenuBar,
    QProgressBar,
    QPushButton,
    QSplitter,
    QStackedWidget,
    QStatusBar,
    QTabWidget,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from ssvep_app.gui.analyser.correlation_tab import CorrelationTab
from ssvep_app.gui.analyser.filing import Filing
from ssvep_app.gui.analyser.marking import Marking
from ssvep_app.gui.analyser.processing import Processing
from ssvep_app.gui.analyser.responses_tab import ResponsesTab
from ssvep_app.gui.analyser.sidebar import Sidebar
from ssvep_app.gui.analyser.signals_tab import SignalsTab
from ssvep_app.gui.analyser.spectra_tab import SpectraTab
from ssvep_app.gui.analyser.spectrogram_tab import SpectrogramTab
from ssvep_app.gui.analyser.state import AnalyserState
from ssvep_app.gui.analyser.tab import INK, Tab
from ssvep_app.gui.analyser.trial_tab import TrialTab
from ssvep_app.gui.analyser.widgets import row, text_label

_TOOLBAR = (
    ("Open",),
    ("Undo", "Redo"),
    ("Crop", "Remove spikes", "Notch", "Band-pass", "Re-reference"),
    ("Subtract", "Keep in cache"),
    ("Export plot",),
)
_ALWAYS = ("Open", "Open a session", "Open the sample")
_LONGEST_MESSAGE = 700


class AnalyserWindow(QMainWindow):
    """`commands` holds the menus' actions by name."""

    def __init__(self, paths: Sequence[Path] = (), sfreq: float | None = None) -> None:
        super().__init__()
        self.setWindowTitle("ssvep analyser")
        self.setAcceptDrops(True)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.state = state = AnalyserState()
        self.sidebar = Sidebar(state)
        self.signals, self.spectra = SignalsTab(state), SpectraTab(state)
        self.correlation = CorrelationTab(state, self.spectra)
        self.trial, self.spectrogram = TrialTab(state), SpectrogramTab(state)
        self.responses = ResponsesTab(state)
        self.tabs = QTabWidget()
        for name in ("signals", "spectra", "correlation", "trial", "responses", "spectrogram"):
            self.tabs.addTab(getattr(self, name), name.title())
        self.filing = Filing(self, state, lambda: cast(Tab, self.tabs.currentWidget()))
        self.commands: dict[str, QAction] = {}
        self._add_menus(Processing(self, state, self.spectra))
        self._add_body()
        self._add_status()

        state.told.connect(self._tell)
        state.changed.connect(self._enable)
        for jobs in (state.edits, state.views):
            jobs.busy_changed.connect(self._enable)
            jobs.progressed.connect(self._show_progress)
        self._enable()
        screen = self.screen()
        room = screen.availableSize() if screen else self.size()
        self.resize(min(1400, room.width() - 20), min(860, room.height() - 60))
        self.filing.open(paths, sfreq)

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        """Take files and folders."""
        if event and _dropped(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        """Open what was dropped."""
        if event:
            self.state.guarded(partial(self.filing.open, _dropped(event)))()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """Stop the work under way."""
        self._cancel()
        super().closeEvent(event)

    def _add_menus(self, process: Processing) -> None:
        filing, travel = self.filing, self.state.travel
        marking = Marking(self, self.state, self.signals)
        menus: dict[str, list[tuple[str, Callable[[], None], str] | None]] = {
            "&File": [
                ("Open…", filing.choose_files, "Ctrl+O"),
                ("Open a session…", filing.choose_study, "Ctrl+Shift+O"),
                ("Open the sample", filing.open_sample, ""),
                ("Apply an event map…", filing.choose_event_map, ""),
                ("Close", filing.close, "Ctrl+W"),
                None,
                ("Export plot…", filing.export_plot, "Ctrl+E"),
                ("Export signal…", filing.export_signal, "Ctrl+S"),
                ("Save steps as a pipeline…", filing.export_steps, ""),
            ],
            "&Edit": [
                ("Undo", partial(travel, -1), "Ctrl+Z"),
                ("Redo", partial(travel, 1), "Ctrl+Y"),
            ],
            "&Process": [
                ("Crop", process.crop, ""),
                ("Remove offset…", process.detrend, ""),
                ("Remove spikes…", process.despike, ""),
                ("Notch…", process.notch, ""),
                ("Band-pass…", process.band_pass, ""),
                ("Re-reference…", process.reference, ""),
                None,
                ("Ocular regression…", process.regress, ""),
                ("ICA…", process.ica, ""),
                None,
                ("Subtract…", process.subtract, ""),
                ("Keep in cache", process.keep, "Ctrl+K"),
            ],
            "&Study": [
                ("Mark a trial as bad…", marking.trial, "Ctrl+B"),
                ("Mark a channel as bad…", marking.channel, "Ctrl+Shift+B"),
                ("Take back a mark…", marking.take_back, ""),
            ],
        }
        bar = QMenuBar()
        self.setMenuBar(bar)
        for title, entries in menus.items():
            menu = QMenu(title, self)
            bar.addMenu(menu)
            for entry in entries:
                if entry is None:
                    menu.addSeparator()
                    continue
                text, slot, keys = entry
                self.commands[text.rstrip("…")] = action = QAction(text, self)
                action.setShortcut(keys)
                action.setIconText(text.rstrip("…"))
                action.triggered.connect(self.state.guarded(slot))
                menu.addAction(action)
        self.toolbar = QToolBar()
        self.toolbar.setMovable(False)
        self.addToolBar(self.toolbar)
        for group in _TOOLBAR:
            self.toolbar.addActions([self.commands[name] for name in group])
            self.toolbar.addSeparator()

    def _add_body(self) -> None:
        self.message = text_label(wrap=True)
        self.message.setMinimumWidth(1)
        self._banner, dismiss = QFrame(), QPushButton("Dismiss")
        self._banner.setObjectName("banner")
        self._banner.setLayout(line := row(self.message, dismiss))
        line.setStretch(0, 1)
        line.setContentsMargins(10, 4, 6, 4)
        self._banner.hide()
        dismiss.clicked.connect(self._banner.hide)

        splitter = QSplitter()
        splitter.addWidget(self.sidebar)
        splitter.addWidget(self.tabs)
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([260, 1100])
        self._pages = QStackedWidget()
        self._pages.addWidget(self._welcome())
        self._pages.addWidget(splitter)
        body = QWidget()
        layout = QVBoxLayout(body)
        layout.setContentsMargins(0, 4, 6, 0)
        layout.addWidget(self._pages, 1)
        layout.addWidget(self._banner)
        self.setCentralWidget(body)

    def _welcome(self) -> QWidget:
        page = QWidget()
        title = text_label("Drop a recording or a study's folder here")
        title.setStyleSheet("font-size: 20px")
        formats = "EDF, BDF, GDF, FIF, BrainVision, EEGLAB, XDF, CSV or text. It is never changed."
        buttons = [QPushButton(self.commands[name].text()) for name in _ALWAYS]
        for button, name in zip(buttons, _ALWAYS, strict=True):
            button.clicked.connect(self.commands[name].trigger)
        layout = QVBoxLayout(page)
        layout.setSpacing(14)
        layout.addStretch()
        for parts in ([title], [formats], buttons):
            layout.addLayout(row(None, *parts, None))
        layout.addStretch()
        return page

    def _add_status(self) -> None:
        self.task, self.progress, self.cancel = text_label(), QProgressBar(), QPushButton("Cancel")
        self.progress.setFixedWidth(220)
        self.progress.setTextVisible(False)
        self.cancel.clicked.connect(self._cancel)
        status = QStatusBar()
        status.setFixedHeight(self.cancel.sizeHint().height() + 6)
        self.setStatusBar(status)
        for part in (self.task, self.progress, self.cancel):
            status.addPermanentWidget(part)

    def _enable(self) -> None:
        state = self.state
        idle, anything = (
            not state.edits.busy,
            bool(state.workspace.items or state.workspace.spectra),
        )
        for name, action in self.commands.items():
            action.setEnabled(idle and (anything or name in _ALWAYS))
        for name, direction in (("Undo", -1), ("Redo", 1)):
            what = state.history.name(direction)
            self.commands[name].setEnabled(idle and what is not None)
            self.commands[name].setText(f"{name} {what or ''}".strip())
        self._pages.setCurrentIndex(anything)
        self._show_progress("Working", 0, 0)
        for part in (self.task, self.progress, self.cancel):
            part.setVisible(state.edits.busy or state.views.busy)

    def _show_progress(self, task: str, done: int, total: int) -> None:
        self.task.setText(task)
        self.progress.setRange(0, total if total > 1 else 0)
        self.progress.setValue(done)

    def _cancel(self) -> None:
        self.state.edits.cancel()
        if self.state.views.busy:
            self.state.views.cancel()
            cast(Tab, self.tabs.currentWidget()).clear()  # what it shows is out of date

    def _tell(self, text: str, is_error: bool) -> None:
        colour = "#fde3df" if is_error else "#e7f1fa"
        self._banner.setStyleSheet(f"#banner {{ background: {colour} }} QLabel {{ color: {INK} }}")
        self.message.setText(text[:_LONGEST_MESSAGE] + "…" * (len(text) > _LONGEST_MESSAGE))
        self._banner.setVisible(bool(text))


def _dropped(event: QDropEvent) -> list[Path]:
    data = event.mimeData()
    return [Path(url.toLocalFile()) for url in (data.urls() if data else ()) if url.isLocalFile()]
