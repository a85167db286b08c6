"""Viewing a protocol, and saving an edited copy of it in the study."""

import re
import tempfile
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QFontDatabase
from PyQt6.QtWidgets import QPlainTextEdit, QWidget

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import bundled_names, find_toml
from ssvep_app.base.storage import write_text
from ssvep_app.base.text import decode_text
from ssvep_app.experiment.protocol import ProtocolSummary, describe_protocol
from ssvep_app.gui.console import widgets
from ssvep_app.gui.jobs import Signal, explain
from ssvep_app.recordings.study import Study

_ABOUT = "Edit the text, and save it as a copy in this study. The original stays as it is."
_KINDS = {
    "recording": "A search for the best frequencies",
    "followup": "The participant's own frequencies",
    "feedback": "Cued selections with the model",
    "free": "Free selections with the model",
}
_TYPING_MS = 400


def protocol_folder(study: Study) -> Path:
    """Give the place of a study's own protocols. BIDS keeps `code` for such files."""
    return study.root / "code" / "protocols"


def protocol_choices(study: Study) -> list[tuple[str, str]]:
    """List the shipped protocols and the study's own, each as a name and what a run takes."""
    own = sorted(protocol_folder(study).glob("[!.]*.toml"))
    shipped = [(name, name) for name in bundled_names("protocols")]
    return shipped + [(f"{path.stem} (this study)", str(path)) for path in own]


def in_words(summary: ProtocolSummary) -> str:
    """Say what a run of a protocol will be."""
    parts = [_KINDS[summary.kind] + ", then a model" * summary.trains]
    if summary.sessions > 1:
        parts.append(f"{summary.sessions} sessions")
    if summary.seconds:
        parts.append(f"up to {max(summary.seconds / 60, 1):.0f} min")
    return "; ".join(parts) + "."


class ProtocolDialog(widgets.Dialog):
    """Checks the text as it is typed, with the reader that a run uses."""

    saved = Signal(str)

    def __init__(self, parent: QWidget, study: Study, protocol: str) -> None:
        super().__init__(parent, "Protocols", "Save the copy", _ABOUT)
        self._study = study
        choices = protocol_choices(study)
        if protocol not in [value for _, value in choices]:
            choices.append((Path(protocol).stem, protocol))
        self.protocol = widgets.Picker()
        self.protocol.offer(choices, protocol)
        self.protocol.currentIndexChanged.connect(self._load)
        self.name, self.summary = widgets.line("A name"), widgets.label(look="muted", wrap=True)
        self.text = QPlainTextEdit()
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._show_check)
        self.text.textChanged.connect(lambda: self._timer.start(_TYPING_MS))
        self.protocol.setMinimumWidth(220)
        self.body.addLayout(widgets.row(self.protocol, self.summary, grow=1))
        self.body.addWidget(self.text, 1)
        self.buttons.insertWidget(0, widgets.label("Name of the copy"))
        self.buttons.insertWidget(1, self.name, 1)
        self.cancel.setText("Close")
        self.resize(900, 600)
        self._load()

    def apply(self) -> bool:
        """Save the text under a new name, if it is a valid protocol."""
        self._timer.stop()
        name = self.name.text().strip().removesuffix(".toml")
        if not re.fullmatch(r"\w[\w -]{0,39}", name):
            raise SsvepError("Name the copy with up to 40 letters, digits, spaces and hyphens.")
        taken = [
            *bundled_names("protocols"),
            *(p.stem for p in protocol_folder(self._study).glob("*")),
        ]
        if name.casefold() in map(str.casefold, taken):
            raise SsvepError(
                f'There is already a protocol "{name}", which a visit may have used. '
                "Choose another name."
            )
        self._check()
        path = protocol_folder(self._study) / f"{name}.toml"
        write_text(path, self.text.toPlainText().rstrip() + "\n")
        self.saved.emit(str(path))
        return True

    def _load(self) -> None:
        try:
            path = find_toml(self.protocol.currentData(), "protocols")
            self.text.setPlainText(decode_text(path.read_bytes()))
        except (SsvepError, OSError) as error:
            self.refuse(error)
            return
        self.name.setText(f"{path.stem}-copy")
        self._show_check()

    def _check(self) -> ProtocolSummary:
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "copy.toml"
            path.write_text(self.text.toPlainText(), encoding="utf-8")
            try:
                return describe_protocol(path)
            except SsvepError as error:
                raise SsvepError(error.plain.replace(str(path), "the text above")) from error

    def _show_check(self) -> None:
        try:
            self.summary.setText(in_words(self._check()))
            widgets.say(self.error, "")
        except (SsvepError, OSError) as error:
            self.summary.clear()
            widgets.say(self.error, explain(error))
