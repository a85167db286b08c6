"""The Process menu: each entry asks for its settings and hands them to `analysis.workspace`."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from ssvep_app.analysis.workspace import edits
from ssvep_app.analysis.workspace.workspace import Item, Span
from ssvep_app.base.errors import SsvepError
from ssvep_app.gui.analyser.spectra_tab import SpectraTab
from ssvep_app.gui.analyser.state import AnalyserState
from ssvep_app.gui.analyser.widgets import Form, Number, ValueBox
from ssvep_app.preprocessing.checks import require_band
from ssvep_app.preprocessing.filters import RHYTHMS
from ssvep_app.preprocessing.steps.base import Step
from ssvep_app.preprocessing.steps.eyes import Ica, RegressEog
from ssvep_app.preprocessing.steps.filtering import BandFilter, Detrend, Notch
from ssvep_app.preprocessing.steps.scaling import AverageReference, Reference

_METHODS = {
    "Least squares": "least_squares",
    "RLS, UD-factorised": "ud",
    "RLS, square root": "sqrt",
    "RLS, plain": "rls",
    "LMS": "lms",
}


class Processing:
    """A method raises `SsvepError` where there is nothing for it to work on."""

    def __init__(self, parent: QWidget, state: AnalyserState, spectra: SpectraTab) -> None:
        self._parent, self._state, self._spectra = parent, state, spectra

    def crop(self) -> None:
        """Keep the time between the markers."""
        marked = self._marked()
        if set(marked.values()) == {Span()}:
            raise SsvepError("Set a marker first, with the left or right mouse button on a trace.")
        self._state.edit(
            "crop", lambda workspace, progress: edits.crop(workspace, marked, progress)
        )

    def despike(self) -> None:
        """Remove spikes between the markers."""
        marked, threshold = self._marked(), Number(100, 0.01, 1e7, "µV", 2)

        def run() -> None:
            limit = threshold.value()
            self._state.edit(
                "spike removal",
                lambda workspace, progress: edits.despike(workspace, marked, limit, progress),
            )

        about = (
            "Between the markers of the ticked traces, a sample whose absolute value passes the "
            "threshold becomes the median of its neighbours that do not."
        )
        Form(self._parent, "Remove spikes", about, {"Threshold": threshold}, run)

    def detrend(self) -> None:
        """Remove the offset."""
        kind = ValueBox([("Offset", "constant"), ("Offset and linear drift", "linear")])
        about = "Centres each channel on 0 µV, as spike removal needs."
        self._ask_step("Remove offset", about, {"Remove": kind}, lambda: Detrend(kind=kind.value))

    def notch(self) -> None:
        """Cut out the mains."""
        sixty = self._state.require_item().origin.mains == 60
        mains = ValueBox([("50 Hz", 50.0), ("60 Hz", 60.0)], int(sixty))
        about = "Cuts out the mains hum, with a quality factor of 30 and no phase shift."
        self._ask_step("Notch", about, {"Mains": mains}, lambda: Notch(frequency=mains.value))

    def band_pass(self) -> None:
        """Keep a band."""
        bands = {**{name.title(): band for name, band in RHYTHMS.items()}, "SSVEP": (4.0, 60.0)}
        named = [(f"{name}, {band[0]:g}–{band[1]:g} Hz", band) for name, band in bands.items()]
        preset = ValueBox([("Custom", None), *named])
        low, high = Number(1, 0.01, 1e4, "Hz", 2), Number(40, 0.02, 1e4, "Hz", 2)
        order = ValueBox([(str(each), each) for each in (2, 4, 6)], 1)

        def take_preset() -> None:
            if preset.value:
                low.setValue(preset.value[0])
                high.setValue(preset.value[1])

        def step() -> Step:
            require_band(float("inf"), low.value(), high.value())
            return BandFilter(low=low.value(), high=high.value(), order=order.value)

        preset.currentIndexChanged.connect(take_preset)
        fields: dict[str, QWidget] = {"Band": preset, "From": low, "To": high, "Order": order}
        about = "A Butterworth filter, run forward and backward so that nothing shifts in time."
        self._ask_step("Band-pass", about, fields, step)

    def reference(self) -> None:
        """Give the chosen file's EEG another reference."""
        item = self._state.require_item()
        kind = ValueBox(
            [("The average of the good EEG channels", True), ("The ticked below", False)]
        )
        chosen = _ChannelList(item)
        chosen.itemChanged.connect(lambda _: kind.setCurrentIndex(1))

        def step() -> Step:
            if kind.value:
                signals, bad = item.content.signals, item.stored.bad_channels if item.stored else {}
                good = [name for name in signals.names(signals.rows_of("eeg")) if name not in bad]
                return AverageReference(channels=tuple(good) if bad and good else None)
            if not chosen.ticked():
                raise SsvepError("Tick the channel that is the new reference, or several.")
            return Reference(to=chosen.ticked())

        about = (
            f"Subtracts a reference from each EEG channel of {item.name}. With only a few "
            "occipital channels, their average removes much of the SSVEP."
        )
        self._ask_for_item(item, "Re-reference", about, {"To": kind, "Channels": chosen}, step)

    def regress(self) -> None:
        """Regress the EOG out of the chosen file."""
        item, method = self._state.require_item(), ValueBox(_METHODS.items())
        eyes = _ChannelList(item, "eog")

        def step() -> Step:
            if not eyes.ticked():
                raise SsvepError("Ocular regression needs an EOG channel. Tick one or more.")
            return RegressEog(method=method.value, eog=eyes.ticked())

        about = (
            f"Subtracts the eye channels' share from each EEG channel of {item.name}. Least "
            "squares finds one set of weights; the others adapt sample by sample."
        )
        fields: dict[str, QWidget] = {"Method": method, "Eye channels": eyes}
        self._ask_for_item(item, "Ocular regression", about, fields, step)

    def ica(self) -> None:
        """Remove the chosen file's ocular components."""
        item, threshold = self._state.require_item(), Number(Ica().threshold, 0.05, 0.99, "", 2)
        threshold.setSingleStep(0.05)
        eyes = _ChannelList(item, "eog")
        about = (
            f"Splits the EEG of {item.name} into independent components, and removes those that "
            "correlate with an eye channel, or with Fp1, Fp2, Fpz, AF7 or AF8."
        )
        fields: dict[str, QWidget] = {"Correlation above": threshold, "Eye channels": eyes}
        self._ask_for_item(
            item,
            "ICA",
            about,
            fields,
            lambda: Ica(threshold=threshold.value(), eog=eyes.ticked() or None),
        )

    def subtract(self) -> None:
        """Subtract two signals or two spectra into the cache."""
        state, settings = self._state, self._spectra.settings
        kind = ValueBox([("Signals", False), ("Spectra", True)], int(self._spectra.isVisible()))
        first, second = ValueBox(), ValueBox()

        def offer() -> None:
            first.offer(state.operands(spectra=kind.value))
            second.offer(state.operands(spectra=kind.value), 1)

        def run() -> None:
            one, other = state.operand(first.value), state.operand(second.value)
            if kind.value:
                state.edit(
                    "subtraction", lambda now, _: edits.subtract_spectra(now, one, other, settings)
                )
            else:
                state.edit("subtraction", lambda now, _: edits.subtract_signals(now, one, other))

        self._state.require_item()
        offer()
        kind.currentIndexChanged.connect(offer)
        about = "The difference goes to the cache. Spectra are made as the Spectra tab is set."
        fields: dict[str, QWidget] = {"Subtract": kind, "First": first, "Minus": second}
        Form(self._parent, "Subtract", about, fields, state.guarded(run))

    def keep(self) -> None:
        """Put the ticked traces in the cache: their spectra, where that tab is open."""
        marked, settings = self._marked(), self._spectra.settings
        if self._spectra.isVisible():
            self._state.edit("caching", lambda now, _: edits.keep_spectra(now, marked, settings))
        else:
            self._state.edit(
                "caching", lambda now, progress: edits.keep_signals(now, marked, progress)
            )

    def _ask_step(
        self, title: str, about: str, fields: dict[str, QWidget], make: Callable[[], Step]
    ) -> None:
        traces = self._marked()
        scope = ValueBox([("The ticked channels", False), ("All channels of their files", True)])

        def run() -> None:
            step, whole = make(), scope.value
            self._state.edit(
                title.lower(),
                lambda now, progress: edits.apply_to_traces(
                    now, traces, step, progress, whole=whole
                ),
            )

        Form(self._parent, title, about, {**fields, "Apply to": scope}, self._state.guarded(run))

    def _ask_for_item(
        self,
        item: Item,
        title: str,
        about: str,
        fields: dict[str, QWidget],
        make: Callable[[], Step],
    ) -> None:
        def run() -> None:
            step = make()
            self._state.edit(
                title, lambda now, progress: edits.apply_to_item(now, item.key, step, progress)
            )

        Form(self._parent, title, about, fields, self._state.guarded(run))

    def _marked(self) -> edits.Marked:
        if marked := self._state.marked():
            return marked
        raise SsvepError("Tick the channels to work on, in the list at the left.")


class _ChannelList(QListWidget):
    """An item's channels to tick, with those of the kind `first` ticked and first."""

    def __init__(self, item: Item, first: str = "") -> None:
        super().__init__()
        signals = item.content.signals
        self._lines = []
        for row in signals.rows_of(first) + signals.rows_of("eeg", "emg", "other"):
            line = QListWidgetItem(signals.channels[row], self)
            ticked = signals.kinds[row] == first
            line.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
            self._lines.append(line)

    def ticked(self) -> tuple[str, ...]:
        checked = Qt.CheckState.Checked
        return tuple(line.text() for line in self._lines if line.checkState() == checked)
