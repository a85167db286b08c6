"""The page that chooses a study, for a console that has none yet."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QVBoxLayout, QWidget

from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.gui.console import widgets
from ssvep_app.gui.jobs import Signal

_ABOUT = (
    "A study is one folder. It holds the recordings, models and reports of all your participants. "
    "Choose an empty or new folder to start a study."
)
_WIDEST_PATH = 560  # pixels


class WelcomePage(QWidget):
    """A field for the study's folder, the recent studies, and the runs that are under way."""

    chosen = Signal(Path)
    watched = Signal(Remote)

    def __init__(self) -> None:
        super().__init__()
        self.folder = widgets.line("The study's folder")
        self.folder.returnPressed.connect(self._open)
        self.open_button = widgets.button("Open", self._open, "primary")
        self.error = widgets.label(look="error", wrap=True)
        self.shortcuts = QVBoxLayout()
        self.shortcuts.setSpacing(2)
        card = widgets.Card()
        card.setFixedWidth(660)
        card.body.setContentsMargins(32, 26, 32, 28)
        card.body.setSpacing(12)
        card.body.addWidget(widgets.label("Open a study", "title"))
        card.body.addWidget(widgets.label(_ABOUT, "muted", wrap=True))
        browse = widgets.button("Browse…", self._browse)
        card.body.addLayout(widgets.row(self.folder, browse, self.open_button, grow=0))
        card.body.addWidget(self.error)
        card.body.addLayout(self.shortcuts)
        page = widgets.page_layout(self)
        page.addStretch(2)
        page.addLayout(widgets.row(None, card, None))
        page.addStretch(3)

    def offer(self, recent: Sequence[Path], runs: Sequence[Remote]) -> None:
        """List the studies that were open before, and the runs to watch."""
        widgets.say(self.error, "")
        widgets.clear(self.shortcuts)
        groups = {
            "Runs under way": [
                (f"Participant {run.subject} in {run.study}", partial(self.watched.emit, run))
                for run in runs
            ],
            "Recent studies": [(str(path), partial(self.chosen.emit, path)) for path in recent],
        }
        for heading, entries in groups.items():
            if entries:
                title = widgets.label(heading, "heading")
                title.setContentsMargins(0, 10, 0, 2)
                self.shortcuts.addWidget(title)
            for text, pressed in entries:
                fitted = self.fontMetrics().elidedText(
                    text, Qt.TextElideMode.ElideMiddle, _WIDEST_PATH
                )
                link = widgets.button(fitted, pressed, "link")
                self.shortcuts.addWidget(link, 0, Qt.AlignmentFlag.AlignLeft)

    def _browse(self) -> None:
        if chosen := QFileDialog.getExistingDirectory(self, "Study", self.folder.text()):
            self.folder.setText(chosen)
            self._open()

    def _open(self) -> None:
        if folder := widgets.path_in(self.folder):
            self.chosen.emit(folder)
        else:
            widgets.say(self.error, "Choose the study's folder.")
