"""`ssvep doctor` from the console. It has a process of its own, as a stimulus window needs."""

import html
import json
import sys
from collections.abc import Sequence

from PyQt6.QtCore import QProcess, QProcessEnvironment, Qt, pyqtSignal
from PyQt6.QtWidgets import QPushButton, QTextBrowser

from ssvep_app.gui.console import style

_COLOURS = {"ok": style.GREEN, "warning": style.AMBER, "failed": style.RED, "skipped": style.MUTED}
_ABOUT = (
    "Checks the stream, its true rate, each channel, the screen or the LEDs, and the disk, as the "
    "form sets them. It takes about 20 seconds, and shows no flicker."
)


class CheckupCard(style.Card):
    """A button, and the findings."""

    busy = pyqtSignal(bool, arguments=["busy"])

    def __init__(self) -> None:
        super().__init__("Set-up")
        self.findings = QTextBrowser()
        self.findings.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.findings.setPlainText(_ABOUT)
        self.button = QPushButton("Check the set-up")
        self.button.setMinimumHeight(40)
        self.body.addWidget(self.findings, 1)
        self.body.addWidget(self.button)
        environment: QProcessEnvironment = QProcessEnvironment.systemEnvironment()
        environment.insert("PYTHONIOENCODING", "utf-8")
        self._process = QProcess(self)
        self._process.setProcessEnvironment(environment)
        self._process.finished.connect(self._show)

    def check(self, options: Sequence[str]) -> None:
        """Run the doctor with these options."""
        self.button.setEnabled(False)
        self.busy.emit(True)
        self.findings.setPlainText("Checking…")
        self._process.start(sys.executable, ["-m", "ssvep_app", "doctor", "--json", *options])

    def cancel(self) -> None:
        """End a check that is under way."""
        self._process.kill()
        self._process.waitForFinished()

    def _show(self) -> None:
        self.button.setEnabled(True)
        self.busy.emit(False)
        try:
            checks = json.loads(self._process.readAllStandardOutput().data())["checks"]
        except ValueError:
            said = self._process.readAllStandardError().data().decode("utf-8", errors="replace")
            error = said.partition("Error: ")[2].strip()
            self.findings.setPlainText(error or "The check was cut short.")
            return
        rows = (
            f'<tr><td style="color: {_COLOURS[check["status"]]}"><b>{check["status"]}</b></td>'
            f"<td><b>{html.escape(check['name'].capitalize())}.</b> "
            f"{html.escape(check['message'])}</td></tr>"
            for check in checks
        )
        self.findings.setHtml(f'<table cellpadding="5">{"".join(rows)}</table>')
