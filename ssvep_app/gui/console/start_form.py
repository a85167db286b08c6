"""The form that starts or resumes a run, so that no terminal is needed."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from PyQt6.QtCore import QSettings, QTimer, pyqtSignal
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QSpinBox,
    QWidget,
)

from ssvep_app.acquisition.streams import Stream, list_streams
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import bundled_names
from ssvep_app.experiment.feedback_protocol import is_feedback, load_feedback
from ssvep_app.experiment.protocol import load_protocol
from ssvep_app.gui.console import style
from ssvep_app.recordings.study import subject_label
from ssvep_app.stimulus.board import serial_ports

_LIGHTS = {"screen": "Screen", "led": "LEDs on an Arduino", "none": "None"}


@dataclass(frozen=True)
class Order:
    """What the form asks for. `options` are those of `ssvep run`."""

    study: Path
    subject: str
    protocol: str
    options: tuple[str, ...]


class StartForm(style.Card):
    """Keeps the lab's set-up in `memory`, but never the subject or a simulation."""

    ordered = pyqtSignal(Order, arguments=["order"])

    def __init__(self, memory: QSettings) -> None:
        super().__init__("Recording")
        self._memory = memory
        self._search: Future[list[Stream]] | None = None
        self._make_fields()
        self._lay_out()
        self._kept = {
            "study": self.study,
            "protocol": self.protocol.lineEdit(),
            "stream": self.stream.lineEdit(),
            "channels": self.channels,
            "port": self.port.lineEdit(),
        }
        for key, field in self._kept.items():
            if field is not None and memory.contains(key):
                field.setText(str(memory.value(key)))
        self._show_relevant()
        self._describe_protocol()

    def rig_options(self) -> list[str]:
        """Give the options that describe the hardware, which `run` and `doctor` share."""
        light, real = self.light.currentData(), not self.simulate.isChecked()
        values = {
            "stimulator": light,
            "stream": real and self.stream.currentText(),
            "channels": self.channels.text().strip(),
            "mains": self.mains.currentData(),
            "screen": light == "screen" and self.screen_number.currentData(),
            "refresh-rate": light == "screen" and _number(self.refresh_rate),
            "delay": real and _number(self.delay),
            "port": light == "led" and self.port.currentText().strip(),
        }
        return [f"--{name}={value}" for name, value in values.items() if value]

    def search(self) -> None:
        """Look for streams and serial ports, without holding up the window."""
        _offer(self.port, list(serial_ports()), choose=False)
        self.search_button.setEnabled(False)
        pool = ThreadPoolExecutor(1)
        self._search = pool.submit(list_streams)
        pool.shutdown(wait=False)
        self._search_timer.start(100)

    def _make_fields(self) -> None:
        self.study = _line("A folder; a new one starts a new study")
        self.subject = _line("A code such as 01 or P07, never a name")
        self.protocol = _choice("A name, or a TOML file")
        self.protocol.addItems(bundled_names("protocols"))
        self.protocol.setCurrentText("standard")
        self.protocol.currentTextChanged.connect(self._describe_protocol)
        self.about_protocol = style.label(look="muted", wrap=True)
        self.stream = _choice("The only EEG stream")
        self.channels = _line("As the protocol says; or such as O1,Oz,O2")
        self.mains, self.light, self.screen_number = QComboBox(), QComboBox(), QComboBox()
        for text, value in (("As the protocol says", ""), ("50 Hz", "50"), ("60 Hz", "60")):
            self.mains.addItem(text, value)
        for kind, text in _LIGHTS.items():
            self.light.addItem(text, kind)
        self.screen_number.addItem("As the protocol says", "")
        for number in range(len(QGuiApplication.screens())):
            self.screen_number.addItem(f"Screen {number}", str(number))
        self.refresh_rate = _line("Measured; a rate given here is unverified")
        self.delay = _line("As the protocol says; or seconds, from a photodiode")
        self.port = _choice("Such as COM3")
        self.simulate, self.speed = QCheckBox("Simulated participant"), QSpinBox()
        self.speed.setRange(1, 100)
        self.speed.setSuffix("× speed")
        self.light.currentIndexChanged.connect(self._show_relevant)
        self.simulate.toggled.connect(self._switch_simulation)
        self.error = style.label(look="error", wrap=True)
        self.search_button = QPushButton("Search")
        self.start, self.resume = QPushButton("Start"), QPushButton("Resume an interrupted run")
        self.start.setObjectName("primary")
        self.search_button.clicked.connect(self.search)
        self.start.clicked.connect(lambda: self._order([]))
        self.resume.clicked.connect(lambda: self._order(["--resume"]))
        self._search_timer = QTimer(self)
        self._search_timer.timeout.connect(self._show_streams)

    def _lay_out(self) -> None:
        folder, file = QPushButton("Browse…"), QPushButton("Browse…")
        folder.clicked.connect(self._browse_study)
        file.clicked.connect(self._browse_protocol)
        self._rows = rows = QFormLayout()
        rows.setVerticalSpacing(9)
        rows.setHorizontalSpacing(18)
        rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        rows.addRow("Study", _row(self.study, folder))
        rows.addRow("Subject", self.subject)
        rows.addRow("Protocol", _row(self.protocol, file))
        rows.addRow("", self.about_protocol)
        rows.addRow("EEG stream", _row(self.stream, self.search_button))
        rows.addRow("Channels", self.channels)
        rows.addRow("Mains", self.mains)
        rows.addRow("Light", self.light)
        rows.addRow("Screen", self.screen_number)
        rows.addRow("Refresh rate", self.refresh_rate)
        rows.addRow("Serial port", self.port)
        rows.addRow("Delay", self.delay)
        rows.addRow("Rehearsal", _row(self.simulate, self.speed))
        buttons = _row(self.resume, self.start)
        buttons.setStretch(1, 1)
        for button in (self.resume, self.start):
            button.setMinimumHeight(40)
        self.body.addLayout(rows)
        self.body.addStretch()
        self.body.addWidget(self.error)
        self.body.addLayout(buttons)

    def _show_relevant(self) -> None:
        light, simulated = self.light.currentData(), self.simulate.isChecked()
        self._rows.setRowVisible(self.screen_number, light == "screen")
        self._rows.setRowVisible(self.refresh_rate, light == "screen")
        self._rows.setRowVisible(self.port, light == "led")
        self.stream.setEnabled(not simulated)
        self.speed.setEnabled(simulated)

    def _switch_simulation(self, simulated: bool) -> None:
        """A rehearsal flashes only if asked to, and a real run is not left without light."""
        if simulated or self.light.currentData() == "none":
            self.light.setCurrentIndex(self.light.findData("none" if simulated else "screen"))
        self._show_relevant()

    def _describe_protocol(self) -> None:
        try:
            self.about_protocol.setText(_describe(self.protocol.currentText()))
        except (SsvepError, OSError):
            self.about_protocol.clear()  # it may be half typed; starting reports the fault

    def _show_streams(self) -> None:
        if self._search is None or not self._search.done():
            return
        self._search_timer.stop()
        self.search_button.setEnabled(True)
        try:
            streams = self._search.result()
        except SsvepError as error:
            self.error.setText(str(error))
            return
        eeg = [stream.name for stream in streams if stream.is_eeg]
        others = [stream.name for stream in streams if stream.is_signal and not stream.is_eeg]
        _offer(self.stream, eeg + others, choose=len(eeg) == 1)
        found = "Choose a stream" if eeg or others else "None found; start the amplifier's LSL"
        self.stream.lineEdit().setPlaceholderText(found)  # type: ignore[union-attr]

    def _browse_study(self) -> None:
        if chosen := QFileDialog.getExistingDirectory(self, "Study", self.study.text()):
            self.study.setText(chosen)

    def _browse_protocol(self) -> None:
        if chosen := QFileDialog.getOpenFileName(self, "Protocol", "", "TOML (*.toml)")[0]:
            self.protocol.setCurrentText(chosen)

    def study_path(self) -> Path | None:
        """Give the study's folder, less the quotes that Windows puts round a copied path."""
        text = self.study.text().strip().strip('"')
        return Path(text).expanduser() if text else None

    def _order(self, options: list[str]) -> None:
        try:
            if (study := self.study_path()) is None:
                raise SsvepError("Choose the study's folder.")
            if not self.subject.text().strip():
                raise SsvepError("Give the subject's code.")
            subject = subject_label(self.subject.text().strip())
            _describe(self.protocol.currentText())
            options += self.rig_options()
        except (SsvepError, OSError) as error:
            self.error.setText(str(error))
            return
        self.error.clear()
        if self.simulate.isChecked():
            options += ["--simulate", f"--speed={self.speed.value()}"]
        else:
            for key, field in self._kept.items():
                self._memory.setValue(key, field.text() if field else "")
        self.ordered.emit(Order(study, subject, self.protocol.currentText(), tuple(options)))


def _describe(name_or_path: str) -> str:
    """Check a protocol, and say what it will be."""
    if is_feedback(name_or_path):
        load_feedback(name_or_path)
        return "Live control, with the subject's newest model"
    protocol = load_protocol(name_or_path)
    sessions = f"{protocol.sessions} session{'s' * (protocol.sessions > 1)}"
    return f"{sessions}, up to {max(protocol.seconds() / 60, 1):.0f} min"


def _line(hint: str) -> QLineEdit:
    line = QLineEdit()
    line.setPlaceholderText(hint)
    line.setTextMargins(2, 2, 2, 2)
    return line


def _number(line: QLineEdit) -> str:
    """Give a field's number with a decimal point, or "" if the field is empty."""
    text = line.text().strip().replace(",", ".")
    try:
        return text and str(float(text))
    except ValueError:
        raise SsvepError(f'"{line.text()}" is not a number. Give it without its unit.') from None


def _choice(hint: str) -> QComboBox:
    box = QComboBox()
    box.setLineEdit(_line(hint))
    box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return box


def _row(first: QWidget, second: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    row.setSpacing(8)
    row.addWidget(first, 1)
    row.addWidget(second)
    return row


def _offer(box: QComboBox, items: list[str], *, choose: bool) -> None:
    """Replace the list, and keep what the user has typed."""
    typed = box.currentText()
    box.clear()
    box.addItems(items)
    box.setCurrentText(typed or (items[0] if choose else ""))
