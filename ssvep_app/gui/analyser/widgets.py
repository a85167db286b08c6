"""Small controls and forms. None of them reads a user's text as HTML."""

from collections.abc import Callable, Iterable
from typing import Any

from PyQt6.QtCore import QLocale, Qt
from PyQt6.QtGui import QValidator
from PyQt6.QtWidgets import (
    QWIDGETSIZE_MAX,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QWidget,
)


def text_label(text: str = "", *, wrap: bool = False) -> QLabel:
    """Make a label whose text can be copied."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setWordWrap(wrap)
    return label


class Number(QDoubleSpinBox):
    """A number with its unit. It takes a decimal point or a decimal comma."""

    def __init__(self, value: float, low: float, high: float, unit: str, decimals: int = 1) -> None:
        super().__init__()
        self.setLocale(QLocale.c())
        self.setDecimals(decimals)
        self.setRange(low, high)
        self.setValue(value)
        self.setSuffix(f" {unit}".rstrip())
        self.setKeyboardTracking(False)

    def validate(self, input: str | None, pos: int) -> tuple[QValidator.State, str, int]:
        """Read a comma as the decimal point."""
        return super().validate((input or "").replace(",", "."), pos)


class ValueBox(QComboBox):
    """A list of texts that stand for values."""

    def __init__(self, options: Iterable[tuple[str, Any]] = (), default: int = 0) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.setMaximumWidth(280)
        self._values: list[Any] = []
        self.offer(options, default)

    @property
    def value(self) -> Any:
        """What is chosen, or None."""
        return self._values[self.currentIndex()] if self._values else None

    def offer(self, options: Iterable[tuple[str, Any]], default: int = 0) -> None:
        """Change the list without a signal. What was chosen stays so, if it is still there."""
        listed, chosen = list(options), self.value
        self.blockSignals(True)
        self.clear()
        self._values = [value for _, value in listed]
        self.addItems([text for text, _ in listed])
        kept = chosen is not None and chosen in self._values
        self.setCurrentIndex(self._values.index(chosen) if kept else min(default, len(listed) - 1))
        self.blockSignals(False)


def row(*parts: QWidget | str | None) -> QHBoxLayout:
    """Lay controls side by side. Text becomes a label, and None takes the room that is left."""
    layout = QHBoxLayout()
    for part in parts:
        if part is None:
            layout.addStretch()
        elif isinstance(part, str):
            layout.addSpacing(8 * bool(layout.count()))
            layout.addWidget(text_label(part))
        else:
            layout.addWidget(part)
    return layout


class Form(QDialog):
    """Asks for a few values, then calls `accepted`. It does not block its caller."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        about: str,
        fields: dict[str, QWidget],
        accepted: Callable[[], None],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(420)
        self.fields = fields
        layout = QFormLayout(self)
        layout.setVerticalSpacing(9)
        layout.addRow(text_label(about, wrap=True))
        for name, field in fields.items():
            field.setMaximumWidth(QWIDGETSIZE_MAX)
            layout.addRow(name, field)
        kinds = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel if fields else kinds.Ok)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        layout.addRow(self.buttons)
        self.accepted.connect(accepted)
        self.resize(460, layout.totalHeightForWidth(460))
        self.open()
