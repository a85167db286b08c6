"""The list of files, channels and cached results, and the steps applied to the chosen file."""

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QListWidget, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from ssvep_app.analysis.workspace.workspace import Item, Trace
from ssvep_app.gui.analyser.state import AnalyserState
from ssvep_app.gui.analyser.widgets import text_label
from ssvep_app.preprocessing.series import Spectrum

_TICKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


class Sidebar(QWidget):
    """A tick shows a channel and makes it the subject of the next step."""

    def __init__(self, state: AnalyserState) -> None:
        super().__init__()
        self._state = state
        self.tree = QTreeWidget()
        self.tree.setHeaderHidden(True)
        self.tree.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.tree.setIndentation(16)
        self.about = text_label(wrap=True)
        self.about.setMinimumWidth(1)  # a long file name must not widen the panel
        self.steps = QListWidget()
        self.steps.setWordWrap(True)
        self.steps.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.lines: dict[Trace | Spectrum, QTreeWidgetItem] = {}
        self._owners: list[tuple[QTreeWidgetItem, int | Spectrum]] = []
        # A tick on a file ticks each of its channels in turn; the plots should follow once.
        self._settled = QTimer(self)
        self._settled.setSingleShot(True)
        self._settled.timeout.connect(state.ticks_changed)

        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 4, 0, 0)
        layout.addWidget(self.tree, 5)
        layout.addWidget(self.about)
        layout.addWidget(self.steps, 2)
        self.tree.itemChanged.connect(self._tick)
        self.tree.currentItemChanged.connect(self._select)
        state.changed.connect(self._rebuild)

    def _rebuild(self) -> None:
        workspace, bar = self._state.workspace, self.tree.verticalScrollBar()
        scrolled = bar.value() if bar else 0
        folded = {
            owner for line, owner in self._owners if line.childCount() and not line.isExpanded()
        }
        self.tree.blockSignals(True)
        self.tree.clear()
        self.lines, self._owners = {}, []
        cached = [item for item in workspace.items if item.cached]
        if cached or workspace.spectra:
            cache = self._heading("Cache")
            for item in cached:
                self._add(cache, item.name, Trace(item.key, item.content.signals.channels[0]))
            for spectrum in workspace.spectra:
                self._add(cache, spectrum.name, spectrum)
        for item in workspace.items:
            if not item.cached:
                self._add_file(item).setExpanded(item.key not in folded)
        self.tree.blockSignals(False)
        if bar:
            self.tree.executeDelayedItemsLayout()
            bar.setValue(scrolled)
        self._describe()

    def _heading(self, text: str) -> QTreeWidgetItem:
        line = QTreeWidgetItem(self.tree, [text])
        line.setFlags(line.flags() | Qt.ItemFlag.ItemIsAutoTristate)
        font = line.font(0)
        font.setBold(True)
        line.setFont(0, font)
        line.setExpanded(True)
        return line

    def _add_file(self, item: Item) -> QTreeWidgetItem:
        heading, signals = self._heading(item.name), item.content.signals
        self._owners.append((heading, item.key))
        for channel, kind in zip(signals.channels, signals.kinds, strict=True):
            bad = "  (bad)" if item.stored and channel in item.stored.bad_channels else ""
            text = channel + f"  ({kind})" * (kind != "eeg") + bad
            self._add(heading, text, Trace(item.key, channel))
        return heading

    def _add(self, parent: QTreeWidgetItem, text: str, what: Trace | Spectrum) -> None:
        self.lines[what] = line = QTreeWidgetItem(parent, [text])
        line.setCheckState(0, _TICKS[what in self._state.ticked])
        self._owners.append((line, what.key if isinstance(what, Trace) else what))

    def _tick(self) -> None:
        ticked = {what for what, line in self.lines.items() if line.checkState(0) == _TICKS[True]}
        self._state.ticked = (self._state.ticked - self.lines.keys()) | ticked
        self._settled.start(0)

    def _select(self, chosen: QTreeWidgetItem | None) -> None:
        self._state.selected = next((owner for line, owner in self._owners if line is chosen), None)
        self._describe()

    def _describe(self) -> None:
        item = self._state.item
        self.steps.clear()
        self.about.setText("")
        if item is not None:
            recording = item.content.recording
            self.about.setText(
                f"{item.name}\n{recording.sfreq:g} Hz, {recording.duration:.5g} s, "
                f"events: {len(recording.markers)}\nSteps applied:"
            )
            told = enumerate(item.content.descriptions, 1)
            self.steps.addItems([f"{number}. {text}" for number, text in told] or ["None yet"])
