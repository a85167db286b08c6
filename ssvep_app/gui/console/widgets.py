"""The parts that the console's pages are made of. None reads a user's text as HTML."""

import html
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, cast

from PyQt6.QtCore import QEvent, QPointF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen, QShowEvent, QWheelEvent
from PyQt6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QDialog,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ssvep_app.base.errors import SsvepError
from ssvep_app.gui.console import style
from ssvep_app.gui.jobs import Jobs, explain

Cell = str | tuple[str, str]
"""A table's text, alone or with its colour."""


def label(text: str = "", look: str = "", *, wrap: bool = False) -> QLabel:
    """Make a label of plain text. `look` is a name in the style sheet."""
    made = QLabel(text)
    made.setObjectName(look)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    if wrap:
        made.setMinimumWidth(60)  # a long path must not widen the window
        made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return made


def say(place: QLabel, text: str, look: str | None = None) -> None:
    """Put a message in a label, which takes no room while it is empty."""
    place.setText(text)
    place.setVisible(bool(text))
    if look is not None:
        restyle(place, look)


def restyle(widget: QWidget, look: str) -> None:
    """Change the look of a widget that is already shown."""
    if widget.objectName() != look:
        widget.setObjectName(look)
        widget.setStyleSheet(widget.styleSheet() or " ")


def tooltip(text: str) -> str:
    """Quote text for a tooltip, which Qt would read as HTML."""
    return f'<p style="white-space: pre-wrap">{html.escape(text)}</p>' if text else ""


def button(text: str, pressed: Callable[[], object], look: str = "") -> QPushButton:
    """Make a button that keeps no focus after a click, so a stray space cannot press it again."""
    made = QPushButton(text.replace("&", "&&"))
    made.setObjectName(look)
    made.setAutoDefault(False)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: pressed())
    return made


def line(hint: str = "") -> QLineEdit:
    """Make a field for one line of text."""
    made = QLineEdit()
    made.setPlaceholderText(hint)
    return made


def number_in(field: QLineEdit, name: str) -> float | None:
    """Read a field's number, with a decimal point or comma. An empty field gives None."""
    text = field.text().strip().replace(",", ".")
    try:
        return float(text) if text else None
    except ValueError:
        raise SsvepError(
            f'{name}: "{field.text()}" is not a number. Give it without its unit.'
        ) from None


def path_in(field: QLineEdit) -> Path | None:
    """Read a field's path, less the quotes that Windows puts around a copied one."""
    text = field.text().strip().strip('"')
    return Path(text).expanduser() if text else None


def row(*parts: QWidget | None, grow: int | None = None) -> QHBoxLayout:
    """Put widgets side by side. The one at `grow` takes the spare width, and so does a None."""
    made = QHBoxLayout()
    made.setSpacing(8)
    for place, part in enumerate(parts):
        if part is None:
            made.addStretch(1)
        else:
            made.addWidget(part, int(place == grow))
    return made


def clear(layout: QLayout) -> None:
    """Remove a layout's widgets."""
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


def scrolled(layout: QLayout) -> QScrollArea:
    """Let a layout scroll where the window is too low for it."""
    content, area = QWidget(), QScrollArea()
    content.setObjectName("scrolled")
    content.setLayout(layout)
    layout.setContentsMargins(0, 0, 0, 0)
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area


def page_layout(page: QWidget) -> QVBoxLayout:
    """Give a page the margins that all pages have."""
    made = QVBoxLayout(page)
    made.setContentsMargins(14, 10, 14, 12)
    made.setSpacing(10)
    return made


def jobs_of(owner: QWidget) -> Jobs:
    """Give a runner of short background work, whose result is dropped once `owner` is gone."""
    jobs = Jobs()
    owner.destroyed.connect(jobs.cancel)
    return jobs


def hertz(frequencies: Iterable[float]) -> str:
    """Write frequencies as in "9, 12.5 Hz"."""
    return ", ".join(f"{frequency:g}" for frequency in frequencies) + " Hz"


class Picker(QComboBox):
    """A list of texts, each of which stands for a value."""

    def __init__(self, choices: Iterable[tuple[str, Any]] = ()) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMaxVisibleItems(16)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.offer(choices)

    def offer(self, choices: Iterable[tuple[str, Any]], value: Any = None) -> None:
        """Replace the list and choose `value`, or else the first. No signal is sent."""
        blocked = self.blockSignals(True)
        self.clear()
        for text, each in choices:
            self.addItem(text, each)
        self.pick(value)
        self.blockSignals(blocked)

    def pick(self, value: Any) -> bool:
        """Choose a value, and tell whether it is on the list."""
        values = [self.itemData(index) for index in range(self.count())]
        if value in values:
            self.setCurrentIndex(values.index(value))
        return value in values

    def paintEvent(self, event: QPaintEvent | None) -> None:
        """Draw the arrow, which Qt leaves out of a box that has a style sheet."""
        super().paintEvent(event)
        if self.isEnabled():
            x, y = self.width() - 13, self.height() / 2
            painter = QPainter(self)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(style.MUTED), 1.5))
            for side in (-4, 4):
                painter.drawLine(QPointF(x + side, y - 2), QPointF(x, y + 2))
            painter.end()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Let the wheel scroll the page: it must not change a choice on its way."""
        if event is not None:
            event.ignore()


class FieldRows(QFormLayout):
    """Named fields, one under another."""

    def __init__(self) -> None:
        super().__init__()
        self.setVerticalSpacing(6)
        self.setHorizontalSpacing(14)
        self.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.setLabelAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)

    def add(self, name: str, field: QWidget | QLayout) -> None:
        """Add a field under its name."""
        self.addRow(label(name), field)

    def section(self, name: str) -> None:
        """Start a group of fields."""
        heading = label(name, "heading")
        heading.setContentsMargins(0, 8 if self.rowCount() else 0, 0, 0)
        self.addRow(heading)


class Card(QFrame):
    """A panel with a heading. Its content goes in `body`."""

    def __init__(self, heading: str = "", look: str = "card") -> None:
        super().__init__()
        self.setObjectName(look)
        self.heading = label(heading, "heading", wrap=True)
        self.body = QVBoxLayout(self)
        self.body.setContentsMargins(14, 10, 14, 10)
        self.body.addWidget(self.heading)
        self.heading.setVisible(bool(heading))


class Table(QTableWidget):
    """Rows of read-only text. The last column takes the spare width."""

    def __init__(self, *columns: str, selectable: bool = True, row_height: int = 28) -> None:
        super().__init__(0, len(columns))
        self.setHorizontalHeaderLabels(columns)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        modes = QAbstractItemView.SelectionMode
        self.setSelectionMode(modes.SingleSelection if selectable else modes.NoSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        if not selectable:
            self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        side = cast(QHeaderView, self.verticalHeader())
        side.hide()
        side.setMinimumSectionSize(row_height)
        side.setDefaultSectionSize(row_height)
        self.header = cast(QHeaderView, self.horizontalHeader())
        self.header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.header.setSectionsClickable(False)
        self.header.setHighlightSections(False)
        self.header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header.setStretchLastSection(True)

    def show_rows(self, rows: Sequence[Sequence[Cell]]) -> None:
        """Replace the rows."""
        self.setRowCount(len(rows))
        for place, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                self.put(place, column, cell)

    def put(self, place: int, column: int, cell: Cell) -> None:
        """Fill one cell. Its tooltip holds what does not fit."""
        text, colour = (cell, "") if isinstance(cell, str) else cell
        item = QTableWidgetItem(" ".join(text.splitlines()))
        item.setToolTip(tooltip(text) if len(text) > 24 else "")
        if colour:
            item.setForeground(QColor(colour))
        self.setItem(place, column, item)


class Dialog(QDialog):
    """Fields, a place for a refusal, and a button that calls `apply`. A refusal keeps it open."""

    def __init__(self, parent: QWidget, title: str, action: str, about: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(500)
        self.about, self.error = label(look="muted", wrap=True), label(look="error", wrap=True)
        self.confirm = button(action, self._confirm, "primary")
        self.confirm.setDefault(True)
        self.cancel = button("Cancel", self.reject)
        self.body, self.buttons = QVBoxLayout(), row(None, self.cancel, self.confirm)
        whole = QVBoxLayout(self)
        whole.setContentsMargins(20, 16, 20, 16)
        whole.setSpacing(10)
        whole.addWidget(label(title, "title"))
        whole.addWidget(self.about)
        whole.addLayout(self.body, 1)
        whole.addWidget(self.error)
        whole.addLayout(self.buttons)
        say(self.about, about)
        say(self.error, "")

    def showEvent(self, event: QShowEvent | None) -> None:
        """Start in the first field. The buttons were made first, so Qt would start there."""
        super().showEvent(event)
        fields = self.findChildren((QLineEdit, QComboBox, QPlainTextEdit))
        next((each for each in fields if each.isVisible()), self.confirm).setFocus()

    def event(self, event: QEvent | None) -> bool:
        """Grow with a message of several lines, which Qt would squeeze the fields for."""
        handled = super().event(event)
        if event and event.type() == QEvent.Type.LayoutRequest and (layout := self.layout()):
            needed = layout.minimumHeightForWidth(self.width())
            self.resize(self.width(), max(self.height(), needed))
        return handled

    def apply(self) -> bool:
        """Do what the dialog is for, and tell whether it may close."""
        raise NotImplementedError

    def refuse(self, error: Exception) -> None:
        """Show why nothing was done."""
        say(self.error, explain(error))

    def _confirm(self) -> None:
        say(self.error, "")
        try:
            if self.apply():
                self.accept()
        except (SsvepError, OSError) as error:
            self.refuse(error)
