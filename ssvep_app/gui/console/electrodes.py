"""The electrodes before a run: live traces, spectra, each channel's verdict and its site."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QCheckBox, QHBoxLayout, QVBoxLayout, QWidget

from ssvep_app.acquisition.channels import ChannelSettings
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.operator.remote import Traces
from ssvep_app.experiment.operator.server import channel_states
from ssvep_app.experiment.operator.status import ChannelState
from ssvep_app.experiment.protocol.recording import USUAL_MAINS
from ssvep_app.gui.console import style, widgets
from ssvep_app.gui.console.plots import SpectrumCard, TraceCard, verdict_colour
from ssvep_app.gui.console.preview_source import SimulatedSource, StreamSource
from ssvep_app.gui.console.site_map import SiteMap
from ssvep_app.gui.jobs import Signal, explain
from ssvep_app.preprocessing.fragments import FragmentSettings, filter_fragment

_REFRESH_MS = 250
_VERDICT_EVERY = 4  # refreshes
_BACK_OF_HEAD = ("O1", "Oz", "O2", "PO7", "PO3", "POz", "PO4", "PO8", "P3", "Pz", "P4", "Iz")
_PHOTODIODE = 0  # the value of that entry, which no site equals
_KINDS = {"light": "light sensor", "other": "auxiliary", "counter": "counter", "trigger": "trigger"}


class ElectrodePanel(QWidget):
    """Shows a source with the same filter and verdicts as the run will."""

    picked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.map: SiteMap | None = None
        self.mains: float | None = None
        self.pickers: list[widgets.Picker] = []
        self._source: StreamSource | SimulatedSource | None = None
        self._wanted, self._fixed, self._locked = ChannelSettings(), False, False
        self._scored: list[int] = []
        self._order: list[int] = []
        self._names: dict[int, str] = {}
        self._kinds: dict[int, str] = {}
        self._states: dict[int, ChannelState] = {}
        self._ticks = 0
        self.traces, self.spectrum = TraceCard(), SpectrumCard()
        self.table = widgets.Table("Label", "Site", "Verdict", selectable=False, row_height=30)
        self.warning, self.without = widgets.label(look="warning", wrap=True), QCheckBox()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._lay_out()

    def show_source(self, source: StreamSource | SimulatedSource | None, why: str = "") -> None:
        """Close the source that was shown, and show this one, or say `why` there is none."""
        if self._source is not None:
            self._source.close()
        self._source = source
        self._forget_map()
        self._show_nothing("Connecting…" if source else why)
        self._timer.stop()
        if source is not None:
            self._timer.start(_REFRESH_MS)

    def want(self, wanted: ChannelSettings, *, fixed: bool, locked: bool) -> None:
        """Set the sites to look for. `fixed` ones cannot be changed, and `locked` picks neither."""
        self._wanted, self._fixed, self._locked = wanted, fixed, locked
        self._forget_map()

    def choice(self) -> ChannelSettings:
        """Give the picks, or refuse a start without them."""
        if self.map is None:
            raise SsvepError("The stream is not open yet. Wait until its channels are listed.")
        missing = ", ".join(self.map.missing)
        if missing and (self._fixed or not self.without.isChecked()):
            other = "" if self._fixed or not self.map.sites else ', or tick "Record without"'
            raise SsvepError(f"No channel is on {missing}. Pick each site in the table{other}.")
        if not self.map.sites:
            raise SsvepError("No channel is scored. Pick the site of each electrode in the table.")
        return self.map.settings()

    def sites_under(self, settings: ChannelSettings) -> tuple[str, ...] | None:
        """Give the sites that these settings ask of the stream: their own, or all its EEG."""
        if settings.use or self.map is None:
            return settings.use
        return SiteMap(self.map.layout, settings).settings().use

    def _lay_out(self) -> None:
        channels = widgets.Card("Channels")
        self.table.header.setSectionResizeMode(self.table.header.ResizeMode.Fixed)
        self.table.setColumnWidth(0, 100)
        self.table.setColumnWidth(1, 128)
        channels.body.addWidget(self.table, 1)
        channels.body.addWidget(self.warning)
        channels.body.addWidget(self.without)
        side = QVBoxLayout()
        side.addWidget(self.spectrum, 2)
        side.addWidget(channels, 3)
        whole = QHBoxLayout(self)
        whole.setContentsMargins(0, 0, 0, 0)
        whole.addWidget(self.traces, 6)
        whole.addLayout(side, 5)

    def _forget_map(self) -> None:
        self.map, self.pickers = None, []
        self.table.setRowCount(0)
        self.warning.hide()
        self.without.hide()
        self.without.setChecked(False)

    def _show_nothing(self, why: str) -> None:
        self.traces.show_nothing(why)
        self.spectrum.show_nothing()
        self._ticks = 0
        for place in range(self.table.rowCount()):
            self.table.put(place, 2, "")

    def _refresh(self) -> None:
        if (source := self._source) is None:
            return
        try:
            if self.map is None and (layout := source.layout()):
                self.map = SiteMap(layout, self._wanted)
                self._list_channels(self.map)
            if self.map is not None and (data := source.last()) is not None:
                mains = self.mains or source.mains or USUAL_MAINS
                self._show_data(data, source.sfreq, mains)
        except SsvepError as error:
            self._show_nothing(explain(error))

    def _list_channels(self, sites: SiteMap) -> None:
        labels = sites.layout.names
        # Among 64 channels, those that matter come first.
        self._order = sorted(range(len(labels)), key=lambda column: column not in sites.sites)
        self.table.show_rows([(labels[column], "", "") for column in self._order])
        self.pickers = [widgets.Picker() for _ in labels]
        for place, column in enumerate(self._order):
            picker = self.pickers[column]
            picker.setEnabled(not self._locked and isinstance(self._source, StreamSource))
            picker.currentIndexChanged.connect(partial(self._pick, column))
            self.table.setCellWidget(place, 1, picker)
        self._show_picks(sites)

    def _pick(self, column: int) -> None:
        if self.map is None:
            return
        if (value := self.pickers[column].currentData()) == _PHOTODIODE:
            self.map.pick_photodiode(column)
        else:
            self.map.pick(column, value)
        self._show_picks(self.map)
        self.picked.emit()

    def _show_picks(self, sites: SiteMap) -> None:
        for column, picker in enumerate(self.pickers):
            own = [sites.sites.get(column)]
            others = [] if self._fixed else [sites.layout.names[column], *_BACK_OF_HEAD]
            names = dict.fromkeys(filter(None, [*(self._wanted.use or ()), *own, *others]))
            choices = [("Not scored", None), *((n, n) for n in names), ("Photodiode", _PHOTODIODE)]
            picker.offer(choices, _PHOTODIODE if column == sites.photodiode else own[0])
        try:
            applied = sites.applied()
        except SsvepError as error:
            widgets.say(self.warning, explain(error))
            return
        self._names = dict(zip(applied.columns, applied.names, strict=True))
        self._kinds = dict(zip(applied.columns, applied.kinds, strict=True))
        self._scored = [applied.columns[row] for row in applied.scored]
        self._ticks = 0
        missing = ", ".join(sites.missing)
        lacking = [f"No channel is on {missing}. Pick the site of each label."] * bool(missing)
        widgets.say(self.warning, " ".join([*lacking, *applied.notes]))
        self.without.setText(f"Record without {'it' if len(sites.missing) == 1 else 'them'}")
        self.without.setVisible(bool(missing and sites.sites) and not self._fixed)

    def _show_data(self, data: FloatArray, sfreq: float, mains: float) -> None:
        def part(columns: Sequence[int]) -> Traces:
            return Traces(data[columns], sfreq, tuple(self._names[c] for c in columns), mains)

        if not (scored := self._scored):
            self._show_nothing("No channel looks like EEG. Pick the site of each electrode.")
            return
        raw = part(scored)
        if self._ticks % _VERDICT_EVERY == 0:
            eeg = [column for column, kind in self._kinds.items() if kind == "eeg"]
            # The run compares the scored channels with each other, so their verdicts come last.
            for columns in (eeg, scored):
                self._states |= zip(columns, channel_states(part(columns), {}), strict=True)
            for place, column in enumerate(self._order):
                self.table.put(place, 2, self._verdict(column))
            self.spectrum.show_spectra(raw, [self._states[column] for column in scored])
        self._ticks += 1
        filtered = filter_fragment(np.nan_to_num(raw.data), sfreq, mains, FragmentSettings())
        states = [self._states[column] for column in scored]
        self.traces.show_traces(Traces(filtered, sfreq, raw.channels, mains), states)

    def _verdict(self, column: int) -> widgets.Cell:
        if (kind := self._kinds[column]) != "eeg":
            return _KINDS.get(kind, kind.upper()), style.MUTED
        state = self._states[column]
        text = f"{state.status}: {state.reason}" if state.reason else state.status
        return text, verdict_colour(state)
