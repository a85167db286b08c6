"""The console's look: dark, so that it adds little light to the participant's room."""

from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication

BACKGROUND, CARD, FIELD, LINE = "#14171c", "#1d2229", "#2a303a", "#3a424e"
TEXT, MUTED, DISABLED, SELECTED = "#e6e9ee", "#9aa4b2", "#667080", "#27405a"
BLUE, GREEN, AMBER, RED = "#56b4e9", "#35c99a", "#f0b429", "#ff7a66"

_SHEET = f"""
QFrame#card {{ background: {CARD}; border-radius: 8px; }}
QFrame#tile {{ background: {BACKGROUND}; border-radius: 6px; }}
QFrame#bar {{ background: {CARD}; border-top: 1px solid {LINE}; }}
QLabel#title {{ font-size: 19px; font-weight: 600; }}
QLabel#figure {{ font-size: 16px; font-weight: 600; }}
QLabel#heading {{ color: {MUTED}; font-weight: 600; }}
QLabel#muted {{ color: {MUTED}; }}
QLabel#good {{ color: {GREEN}; }}
QLabel#warning {{ color: {AMBER}; }}
QLabel#error {{ color: {RED}; }}
QLabel#badge {{ background: {AMBER}; color: {BACKGROUND}; border-radius: 4px;
    padding: 3px 8px; font-weight: 600; }}
QPushButton {{ background: {FIELD}; border: 1px solid {LINE}; border-radius: 5px;
    padding: 6px 14px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {BLUE}; }}
QPushButton#primary, QPushButton#yes:checked {{ background: {GREEN}; color: {BACKGROUND}; }}
QPushButton#stop, QPushButton#no:checked {{ background: {RED}; color: {BACKGROUND}; }}
QPushButton#primary, QPushButton#stop {{ font-weight: 600; padding: 6px 22px; }}
QPushButton#link {{ background: transparent; border-color: transparent; color: {BLUE};
    padding: 3px 6px; }}
QPushButton#link:hover, QPushButton#link:focus {{ border-color: {LINE}; }}
QPushButton:disabled, QPushButton#primary:disabled, QPushButton#stop:disabled {{
    background: {CARD}; color: {DISABLED}; }}
QPushButton#link::menu-indicator {{ image: none; }}
QPushButton#link:disabled {{ color: {DISABLED}; }}
QCheckBox::indicator {{ width: 13px; height: 13px; border: 1px solid {MUTED}; border-radius: 3px; }}
QCheckBox::indicator:checked {{ background: {AMBER}; }}
QProgressBar {{ background: {FIELD}; border: none; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {BLUE}; border-radius: 3px; }}
QLineEdit, QComboBox, QPlainTextEdit {{ background: {FIELD}; border: 1px solid {LINE};
    border-radius: 4px; padding: 3px 5px; }}
QLineEdit:focus, QComboBox:focus, QComboBox:hover, QPlainTextEdit:focus {{ border-color: {BLUE}; }}
QLineEdit:disabled, QComboBox:disabled {{ background: {CARD}; color: {MUTED}; }}
QComboBox {{ combobox-popup: 0; }}
QComboBox::drop-down {{ border: none; width: 22px; }}
QComboBox QLineEdit {{ border: none; padding: 0; }}
QComboBox QAbstractItemView, QMenu {{ background: {FIELD}; border: 1px solid {LINE};
    selection-background-color: {SELECTED}; }}
QTableWidget QComboBox, QTableWidget QLineEdit {{ margin: 2px 0; padding: 0 5px; }}
QScrollArea, QWidget#scrolled {{ background: transparent; border: none; }}
QTableWidget {{ background: transparent; border: none; outline: none; }}
QTableWidget::item {{ border-bottom: 1px solid {FIELD}; padding: 0 6px; }}
QTableWidget::item:selected {{ background: {SELECTED}; }}
QHeaderView {{ background: transparent; }}
QHeaderView::section {{ background: transparent; color: {MUTED}; border: none;
    border-bottom: 1px solid {LINE}; padding: 4px 8px; }}
QScrollBar {{ background: transparent; width: 10px; height: 10px; }}
QScrollBar::handle {{ background: {LINE}; border-radius: 4px; margin: 1px; min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
QToolTip {{ background: {FIELD}; color: {TEXT}; border: 1px solid {LINE}; padding: 4px; }}
"""


def apply_style() -> None:
    """Give the application the console's colours, the same on every system."""
    application: QApplication = QApplication.instance()
    if application.styleSheet() == _SHEET:
        return
    palette, role = QPalette(QColor(FIELD), QColor(BACKGROUND)), QPalette.ColorRole
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(each, QColor(TEXT))
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(DISABLED))
    palette.setColor(role.Base, QColor(FIELD))
    palette.setColor(role.PlaceholderText, QColor(MUTED))
    palette.setColor(role.Highlight, QColor(SELECTED))
    palette.setColor(role.HighlightedText, QColor(TEXT))
    application.setStyle("Fusion")
    application.setPalette(palette)
    application.setStyleSheet(_SHEET)
