"""What the doctor found. The findings go with the dialog, so that none outlives its set-up."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QWidget

from ssvep_app.doctor.findings import Diagnosis
from ssvep_app.gui.console import widgets

_LOOKS = {"ok": "good", "warning": "warning", "failed": "error", "skipped": "muted"}


class CheckupDialog(widgets.Dialog):
    """One line for each check."""

    def __init__(self, parent: QWidget, diagnosis: Diagnosis) -> None:
        title = "The set-up works" if diagnosis.ok else "The set-up needs attention"
        super().__init__(parent, title, "Close")
        self.cancel.hide()
        grid, top = QGridLayout(), Qt.AlignmentFlag.AlignTop
        grid.setHorizontalSpacing(16)
        grid.setVerticalSpacing(10)
        for place, check in enumerate(diagnosis.checks):
            grid.addWidget(widgets.label(check.status, _LOOKS[check.status]), place, 0, top)
            grid.addWidget(widgets.label(check.name.capitalize(), "heading"), place, 1, top)
            grid.addWidget(widgets.label(check.plain, wrap=True), place, 2)
        grid.setColumnStretch(2, 1)
        grid.setRowStretch(len(diagnosis.checks), 1)
        self.body.addWidget(widgets.scrolled(grid))
        self.resize(760, 440)

    def apply(self) -> bool:
        """Close."""
        return True
