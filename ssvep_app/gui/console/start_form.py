"""The fields of a start: who is recorded, with which protocol, and how the room is set up."""

from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtGui import QGuiApplication, QIntValidator
from PyQt6.QtWidgets import QCheckBox, QFileDialog, QLineEdit, QVBoxLayout

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.protocol import ProtocolSummary, describe_protocol
from ssvep_app.gui.console import widgets
from ssvep_app.gui.console.dialogs import DetailFields
from ssvep_app.gui.console.protocol_editor import ProtocolDialog, in_words, protocol_choices
from ssvep_app.gui.console.start_plan import FIRST_PROTOCOL, StartPlan
from ssvep_app.gui.console.stream_picker import StreamPicker
from ssvep_app.gui.jobs import Signal, explain
from ssvep_app.recordings.room import RoomSetup
from ssvep_app.stimulus.board import serial_ports
from ssvep_app.stimulus.texts import languages, load_texts

_LIGHTS = [("Screen", "screen"), ("LEDs on an Arduino", "led"), ("None: no flicker", "none")]
_MAINS = [("Not set: 50 Hz is assumed", None), ("50 Hz", 50.0), ("60 Hz", 60.0)]
_SPEEDS = [("Real time", 1.0), *((f"{n} times faster", float(n)) for n in (4, 10, 30, 100))]
_AS_PROTOCOL = "As the protocol says"
_BROWSE = "Another file…"
_BY_FILE = 0  # the value of that entry, which no name or path equals


class StartForm(widgets.Card):
    """Starts from the study's last set-up, or for a resumed run from that run's own."""

    protocol_changed = Signal()

    def __init__(self, plan: StartPlan) -> None:
        super().__init__()
        self._plan, self._rows = plan, widgets.FieldRows()
        self.summary: ProtocolSummary | None = None
        self._add_participant()
        self._add_protocol()
        self._add_room(plan.room)
        content = QVBoxLayout()
        content.addLayout(self._rows)
        content.addStretch()
        self.body.addWidget(widgets.scrolled(content))
        self.setFixedWidth(400)
        self._light_before = plan.room.stimulator or "screen"
        self._describe_protocol()
        self._describe_language()
        self._switch_simulation()

    def room(self) -> RoomSetup:
        """Read the room's fields. Those that do not apply to the chosen light are None."""
        light, stream = self.light.currentData(), self.stream.stream
        on_screen = light == "screen"
        rate = widgets.number_in(self.refresh_rate, "Refresh rate") if on_screen else None
        delay = widgets.number_in(self.delay, "Delay") if light != "none" else None
        return RoomSetup.model_construct(
            protocol=self.protocol.currentData(),
            stream=stream and stream.selector,
            mains=None if self._plan.uses_model else self.mains.currentData(),
            stimulator=light,
            screen=self.screen_number.currentData() if on_screen else None,
            port=(self.port.currentText().strip() or None) if light == "led" else None,
            delay=None if delay is None else round(delay / 1000, 9),
            refresh_rate=rate,
            language=self.language.currentData(),
        )

    def labels(self) -> Sequence[str] | None:
        """Give the label of each light in free use. One that is left empty shows its frequency."""
        typed = [field.text().strip() or field.placeholderText() for field in self.label_fields]
        return typed or None

    def _add_participant(self) -> None:
        plan, rows = self._plan, self._rows
        self.subject = widgets.line("A code such as 01 or P07, never a name")
        self.subject.setText(plan.subject)
        self.note = widgets.line("Such as the cap's size")
        self.details: DetailFields | None = None
        if plan.is_new:
            rows.section("Participant")
            rows.add("ID", self.subject)
            self.details = DetailFields(rows)

    def _add_protocol(self) -> None:
        plan, rows = self._plan, self._rows
        self.protocol = widgets.Picker()
        self.view = widgets.button("View…", self._view_protocol)
        self.about_protocol = widgets.label(look="muted", wrap=True)
        rows.section("Run")
        if plan.resumed is None:
            self._offer_protocols(plan.protocol)
            self.protocol.currentIndexChanged.connect(self._pick_protocol)
            rows.add("Protocol", widgets.row(self.protocol, self.view, grow=0))
            rows.add("", self.about_protocol)
        else:
            rows.addRow(self.about_protocol)
        self.label_fields: list[QLineEdit] = []
        for frequency in plan.frequencies if plan.step == "free" else ():
            self.label_fields.append(widgets.line(widgets.hertz([frequency])))
            rows.add(f"Label at {frequency:g} Hz", self.label_fields[-1])
        rows.add("Note", self.note)

    def _add_room(self, room: RoomSetup) -> None:
        self.stream = StreamPicker(self._plan.stream, self._plan.sources)
        self.speed, self.seed = widgets.Picker(_SPEEDS), widgets.line("A new person if left empty")
        self.seed.setValidator(QIntValidator(0, 999_999, self))
        self.mains, self.light = widgets.Picker(), widgets.Picker()
        self.mains.offer(_MAINS, room.mains)
        self.light.offer(_LIGHTS, room.stimulator or "screen")
        self.screen_number, self.port = widgets.Picker(), widgets.Picker()
        second = 1 if len(QGuiApplication.screens()) > 1 else None  # the first is the operator's
        self.screen_number.offer(
            _screens(room.screen), second if room.screen is None else room.screen
        )
        self.port.setLineEdit(widgets.line("Such as COM3"))
        self.port.offer((port, port) for port in serial_ports())
        self.port.setCurrentText(room.port or "")
        self.refresh_rate = widgets.line("Hz; measured if left empty")
        self.refresh_rate.setText(f"{room.refresh_rate:g}" if room.refresh_rate else "")
        self.delay = widgets.line("As a photodiode measured it")
        self.delay.setText(f"{1000 * room.delay:g}" if room.delay else "")
        self.language = widgets.Picker()
        self._offer_languages(room.language)
        self.about_language = widgets.label(look="muted", wrap=True)
        self.change = QCheckBox("Change the light that the run began with")
        rows = self._rows
        rows.section("Room")
        rows.add("EEG stream", self.stream)
        rows.add("Speed", self.speed)
        rows.add("Seed", self.seed)
        rows.add("Mains", self.mains)
        rows.add("Light", self.light)
        rows.add("Screen", self.screen_number)
        rows.add("Refresh rate", self.refresh_rate)
        rows.add("Serial port", self.port)
        rows.add("Delay, ms", self.delay)
        rows.add("Language", self.language)
        rows.add("", self.about_language)
        rows.addRow(self.change)
        self.stream.changed.connect(self._switch_simulation)
        self.light.currentIndexChanged.connect(self._show_relevant)
        self.language.currentIndexChanged.connect(self._pick_language)
        self.change.toggled.connect(self._show_relevant)
        self._simulated = False

    def _switch_simulation(self) -> None:
        """A rehearsal flickers only if asked to, and a real run is not left without light."""
        if self._plan.resumed is None and self.stream.simulated != self._simulated:
            if self.stream.simulated:
                self._light_before = self.light.currentData()
            self.light.pick("none" if self.stream.simulated else self._light_before)
        self._simulated = self.stream.simulated
        self._show_relevant()

    def _show_relevant(self) -> None:
        light, resumed = self.light.currentData(), self._plan.resumed is not None
        shown = {
            self.speed: self.stream.simulated,
            self.seed: self.stream.simulated and self._plan.is_new,
            self.mains: not self._plan.uses_model,
            self.screen_number: light == "screen",
            self.refresh_rate: light == "screen",
            self.port: light == "led",
            self.delay: light != "none",
            self.change: resumed,
        }
        for field, visible in shown.items():
            self._rows.setRowVisible(field, visible)
        for field in (self.light, self.screen_number, self.refresh_rate, self.port, self.delay):
            field.setEnabled(not resumed or self.change.isChecked())
        self.mains.setEnabled(not resumed)

    def _offer_protocols(self, chosen: str) -> None:
        choices = []
        for text, value in protocol_choices(self._plan.study):
            try:
                fits = describe_protocol(value).kind == self._plan.kind
            except (SsvepError, OSError):
                fits = value == chosen  # so that its fault is shown
            choices += [(text, value)] * fits
        named = {text.removesuffix(" (this study)"): value for text, value in choices}
        if Path(chosen).is_file() and chosen not in named.values():
            choices.append((Path(chosen).stem, chosen))
        self.protocol.offer([*choices, (_BROWSE, _BY_FILE)], FIRST_PROTOCOL)
        with QSignalBlocker(self.protocol):
            self.protocol.pick(named.get(chosen, chosen))
        self._protocol = self.protocol.currentData()

    def _pick_protocol(self) -> None:
        chosen = self.protocol.currentData()
        if chosen == _BY_FILE:
            chosen = self._browse("Protocol") or self._protocol
        self._use_protocol(chosen)

    def _use_protocol(self, chosen: str) -> None:
        self._offer_protocols(chosen)
        self._describe_protocol()
        self.protocol_changed.emit()

    def _view_protocol(self) -> None:
        dialog = ProtocolDialog(self, self._plan.study, self.protocol.currentData())
        dialog.saved.connect(self._use_protocol)
        dialog.open()

    def _describe_protocol(self) -> None:
        if self._plan.resumed is not None:
            widgets.say(self.about_protocol, self._plan.about_resumed(), "")
            return
        try:
            self.summary = describe_protocol(self.protocol.currentData())
        except (SsvepError, OSError) as error:
            self.summary = None
            widgets.say(self.about_protocol, explain(error), "error")
            return
        widgets.say(self.about_protocol, in_words(self.summary), "muted")
        if self.summary.mains:
            self.mains.pick(self.summary.mains)

    def _offer_languages(self, chosen: str | None) -> None:
        choices: list[tuple[str, object]] = [(_AS_PROTOCOL, None)]
        choices += [(name, code) for code, name in languages().items()]
        if chosen and chosen not in languages():
            choices.append((Path(chosen).stem, chosen))
        self.language.offer([*choices, (_BROWSE, _BY_FILE)], chosen)
        self._language = chosen

    def _pick_language(self) -> None:
        chosen = self.language.currentData()
        if chosen == _BY_FILE:
            chosen = self._browse("The participant's texts") or self._language
        self._offer_languages(chosen)
        self._describe_language()

    def _describe_language(self) -> None:
        try:
            note = load_texts(self._language).note if self._language else ""
            widgets.say(self.about_language, note, "muted")
        except (SsvepError, OSError) as error:
            widgets.say(self.about_language, explain(error), "error")
        self._rows.setRowVisible(self.about_language, bool(self.about_language.text()))

    def _browse(self, title: str) -> str:
        return QFileDialog.getOpenFileName(self, title, "", "TOML (*.toml)")[0]


def _screens(remembered: int | None) -> list[tuple[str, int | None]]:
    """List the screens. One that is remembered stays on the list while it is unplugged."""
    count = len(QGuiApplication.screens())
    choices: list[tuple[str, int | None]] = [(_AS_PROTOCOL, None)]
    choices += [(f"Screen {number}", number) for number in range(count)]
    if remembered is not None and remembered >= count:
        choices.append((f"Screen {remembered} (not connected)", remembered))
    return choices
