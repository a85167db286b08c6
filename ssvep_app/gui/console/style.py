"""The console's look: dark, so that it adds little light to the participant's room."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication, QFrame, QLabel, QVBoxLayout

BACKGROUND, CARD, FIELD, LINE = "#14171c", "#1d2229", "#2a303a", "#3a424e"
TEXT, MUTED = "#e6e9ee", "#9aa4b2"
BLUE, GREEN, AMBER, RED = "#56b4e9", "#35c99a", "#f0b429", "#ff7a66"

_SHEET = f"""
QFrame#card {{ background: {CARD}; border-radius: 8px; }}
QLabel#title {{ font-size: 19px; font-weight: 600; }}
QLabel#heading {{ color: {MUTED}; font-weight: 600; }}
QLabel#muted {{ color: {MUTED}; }}
QLabel#warning {{ color: {AMBER}; }}
QLabel#error {{ color: {RED}; }}
QLabel#badge {{ background: {AMBER}; color: {BACKGROUND}; border-radius: 4px;
    padding: 3px 8px; font-weight: 600; }}
QPushButton {{ background: {FIELD}; border: 1px solid {LINE}; border-radius: 5px;
    padding: 6px 16px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {BLUE}; }}
QPushButton#primary, QPushButton#yes:checked {{ background: {GREEN}; color: {BACKGROUND}; }}
QPushButton#stop, QPushButton#no:checked {{ background: {RED}; color: {BACKGROUND}; }}
QPushButton#primary, QPushButton#stop {{ font-weight: 600; }}
QPushButton:disabled, QPushButton#primary:disabled, QPushButton#stop:disabled {{
    background: {CARD}; color: #667080; }}
QCheckBox::indicator {{ width: 13px; height: 13px; border: 1px solid {MUTED}; border-radius: 3px; }}
QCheckBox::indicator:checked {{ background: {AMBER}; }}
QProgressBar {{ background: {FIELD}; border: none; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {BLUE}; border-radius: 3px; }}
QPlainTextEdit, QTextBrowser {{ background: transparent; border: none; }}
"""


def apply_style() -> None:
    """Give the application the console's colours, the same on every system."""
    application: QApplication = QApplication.instance()
    palette, role = QPalette(QColor(FIELD), QColor(BACKGROUND)), QPalette.ColorRole
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(each, QColor(TEXT))
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor("#667080"))
    palette.setColor(role.Base, QColor(FIELD))
    palette.setColor(role.PlaceholderText, QColor(MUTED))
    palette.setColor(role.Highlight, QColor(BLUE))
    palette.setColor(role.HighlightedText, QColor(BACKGROUND))
    application.setStyle("Fusion")
    application.setPalette(palette)
    application.setStyleSheet(_SHEET)


def label(text: str = "", look: str = "", *, wrap: bool = False) -> QLabel:
    """Make a label that never reads its text as HTML, since streams and users name things."""
    made = QLabel(text)
    made.setObjectName(look)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    return made


class Card(QFrame):
    """A panel with a heading. Its content goes in `body`."""

    def __init__(self, heading: str) -> None:
        super().__init__()
        self.setObjectName("card")
        self.heading = label(heading, "heading", wrap=True)
        self.body = QVBoxLayout(self)
        self.body.setContentsMargins(14, 10, 14, 10)
        self.body.addWidget(self.heading)
