"""A person who clicks through the analyser, and reads numbers off its window."""

import re

from PyQt6.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent
from PyQt6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QLineEdit

from ssvep_app.gui.analyser.widgets import Form, ValueBox
from ssvep_app.gui.analyser.window import AnalyserWindow
from tests.conftest import ROOT

SAMPLE = ROOT / "data" / "five-channels.csv"
LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


class User:
    def __init__(self, qtbot):
        self.qtbot, self.window = qtbot, AnalyserWindow()
        qtbot.addWidget(self.window)
        with qtbot.waitExposed(self.window):
            self.window.show()

    def settle(self):
        state = self.window.state
        self.qtbot.wait(20)
        self.qtbot.waitUntil(lambda: not state.edits.busy and not state.views.busy, timeout=120_000)

    def choose(self, command):
        action = self.window.commands[command]
        if button := self.window.toolbar.widgetForAction(action):
            self.qtbot.mouseClick(button, LEFT)
        else:
            action.trigger()
        self.settle()

    def dialog(self, kind=QDialog):
        (shown,) = [each for each in self.window.findChildren(kind) if each.isVisible()]
        return shown

    def fill_in(self, **values):
        form = self.dialog(Form)
        for name, value in values.items():
            self.set(form.fields[name], value)
        self.qtbot.mouseClick(form.buttons.button(QDialogButtonBox.StandardButton.Ok), LEFT)
        self.settle()

    def set(self, field, value):
        if isinstance(field, ValueBox):
            place = field.findText(value, Qt.MatchFlag.MatchStartsWith)
            assert place >= 0, value
            field.setCurrentIndex(place)
        else:
            field.selectAll()
            self.qtbot.keyClicks(field, str(value))
            getattr(field, "interpretText", str)()
        self.settle()

    def name_file(self, command, path):
        self.choose(command)
        dialog = self.dialog(QFileDialog)
        dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()
        self.settle()

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        plain = Qt.KeyboardModifier.NoModifier
        self.window.dropEvent(
            QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, LEFT, plain)
        )
        self.settle()

    def tick_only(self, *names):
        for line in self.window.sidebar.lines.values():
            wanted = line.text(0).strip(".") in names
            line.setCheckState(0, Qt.CheckState.Checked if wanted else Qt.CheckState.Unchecked)
        self.settle()

    def tab(self, name):
        tab, bar = getattr(self.window, name), self.window.tabs.tabBar()
        self.qtbot.mouseClick(bar, LEFT, pos=bar.tabRect(self.window.tabs.indexOf(tab)).center())
        self.settle()
        return tab

    def mark(self, button, time, lane=0):
        tab = self.tab("signals")
        place = tab.canvas.mapFromScene(tab.view.plot.vb.mapViewToScene(QPointF(time, lane)))
        self.qtbot.mouseClick(tab.canvas.viewport(), button, pos=place)

    def peaks(self):
        """Read the table of the Spectra tab: each spectrum's peak, in Hz and in its unit."""
        table = self.tab("spectra").peaks
        lines = map(table.topLevelItem, range(table.topLevelItemCount()))
        return {
            line.text(0): tuple(float(line.text(column).split()[0]) for column in (1, 2))
            for line in lines
        }

    def correlations(self):
        return [
            float(each) for each in re.findall(r"-?\d\.\d+", self.window.correlation.result.text())
        ]

    def drawn(self, lane=0):
        view = self.tab("signals").view
        times, heights = view.curves[lane].getData()
        return times, view.value_at(view.lanes[lane], heights)

    def clean_channel_one(self):
        self.tick_only("Ch1")
        self.choose("Remove spikes")
        self.fill_in(Threshold=60)
        assert self.window.message.text() == "Samples replaced: 2."
        self.choose("Notch")
        self.fill_in(Mains="50 Hz")
        self.choose("Band-pass")
        self.fill_in(From=1, To=10, Order="4")
