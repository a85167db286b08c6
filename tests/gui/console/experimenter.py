"""An experimenter at the console, who only clicks and types."""

import tomli_w
from PyQt6.QtCore import QObject, QSettings, Qt, QUrl, pyqtSlot
from PyQt6.QtWidgets import QDialog, QLabel, QLineEdit

from ssvep_app.gui.console.window import ConsoleWindow
from tests.acquisition.amplifier import Amplifier

PATIENCE = 150_000  # ms
SCREEN = (1366, 728)  # a small laptop's, less its task bar
TINY = {
    "sessions": 2,
    "baseline": 2.6,
    "break_seconds": 1,
    "trial": {"cue": 0.2, "dark": 0, "flicker": 2.1, "rest": 1},
    "selection": {"frequencies": [9, 12], "refine": 0, "keep_best": 2, "keep_worst": 0},
    "tolerance": {"dropped_frames": 100000},
    "stimulus": {"fullscreen": False},
}


class Browser(QObject):
    """Takes the place of the system's browser, through Qt's own hook for that."""

    def __init__(self):
        super().__init__()
        self.opened = []

    @pyqtSlot(QUrl)
    def open(self, url):
        self.opened.append(url.toLocalFile())


class Experimenter:
    def __init__(self, qtbot, folder):
        self.qtbot, self.folder, self.study = qtbot, folder, folder / "my study & co"
        self.window, self.browser = None, Browser()
        self.streams = set()

    def open(self, study=None):
        self.close()
        memory = QSettings(str(self.folder / "memory.ini"), QSettings.Format.IniFormat)
        self.window = ConsoleWindow(study, memory=memory)
        self.window.show()
        return self.window

    def close(self):
        if self.window is not None:
            self.window.close()
            self.window.deleteLater()
            self.window = None

    def amplifier(self, *arguments):
        amplifier = Amplifier(*arguments)
        self.streams.add(amplifier.name)
        return amplifier

    def write_protocol(self, name="tiny", **changes):
        path = self.study / "code" / "protocols" / f"{name}.toml"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(tomli_w.dumps(TINY | changes), encoding="utf-8")
        return str(path)

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)
        return condition()

    def click(self, button):
        self.until(lambda: button.isEnabled() and button.isVisible())
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def type(self, field, text):
        field.clear()
        (field.insert if isinstance(field, QLineEdit) else field.insertPlainText)(text)

    def choose(self, picker, text):
        """Choose the entry that starts with `text`, once it is on the list."""
        self.until(lambda: picker.findText(text, Qt.MatchFlag.MatchStartsWith) >= 0)
        assert picker.isEnabled()
        picker.setCurrentIndex(picker.findText(text, Qt.MatchFlag.MatchStartsWith))

    def dialog(self):
        def shown():
            return [each for each in self.window.findChildren(QDialog) if each.isVisible()]

        return self.until(shown)[-1]

    @property
    def panel(self):
        """The participant who is shown, on the study's page or at the end of a run."""
        return (self.window.dashboard or self.window.study_page).participant

    def state(self, state):
        """Wait until the participant is shown in this state."""
        self.until(lambda: self.panel.status and self.panel.status.state == state)
        return self.panel

    def step(self, name):
        self.click(self.panel.steps[name])
        return self.window.start_page

    def new_participant(self):
        self.until(lambda: self.window.study_page.status)
        self.click(self.window.study_page.new)
        return self.window.start_page

    def simulate(self, page, protocol=None, speed=100):
        if protocol:
            self.choose(page.form.protocol, protocol)
        self.choose(page.form.stream, "Simulated participant")
        self.choose(page.form.speed, f"{speed} times")
        self.type(page.form.seed, "3" * page.form.seed.isVisible())

    def press_start(self, page):
        """Give the refusal, or nothing once the run has its page."""
        self.click(page.start)
        self.until(lambda: self.window.start_page is not page or page.start.isEnabled())
        return page.message.text() if self.window.start_page is page else ""

    def start(self, page):
        assert self.press_start(page) == ""
        return self.window.dashboard

    def see(self, condition):
        """Wait for something in the run's status."""
        view = self.window.dashboard
        self.until(lambda: condition(view.status) or view.status.ended)
        assert condition(view.status), view.status.message
        return view

    def see_end(self, phase="finished"):
        view = self.see(lambda status: status.phase == phase)
        self.until(lambda: view.over and view.participant.status)
        return view

    def work_done(self):
        """Wait for the long work, and give what the window says of it."""
        self.until(lambda: not self.window.tasks.busy)
        return self.window.tasks.message.text()

    def texts(self, widget):
        return " ".join(label.text() for label in widget.findChildren(QLabel))

    def check_page(self):
        """Hold what is shown to what every page promises."""
        labels = [each for each in self.window.findChildren(QLabel) if each.isVisible()]
        assert {each.textFormat() for each in labels} == {Qt.TextFormat.PlainText}
        assert [each.text() for each in labels if " --" in each.text()] == []
        for window in (self.window, *self.window.findChildren(QDialog)):
            assert window.width() <= SCREEN[0]
            assert window.height() <= SCREEN[1]
