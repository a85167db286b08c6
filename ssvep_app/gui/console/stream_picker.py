"""The list of EEG streams, which follows the network while it is shown."""

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QHideEvent, QShowEvent

from ssvep_app.acquisition.streams import Stream, list_amplifiers
from ssvep_app.gui.console import widgets
from ssvep_app.gui.console.start_plan import Sources
from ssvep_app.gui.jobs import Signal, explain

SIMULATED = "Simulated participant"
_PAUSE_MS = 1000
_MISSES = 2  # one search can miss a stream that is there


class StreamPicker(widgets.Picker):
    """Drops a stream that is gone, and never takes another in its place: that is another person."""

    changed = Signal()
    failed = Signal(str)

    def __init__(self, remembered: str | None, sources: Sources) -> None:
        super().__init__()
        self.stream: Stream | None = None
        self.simulated = sources == "simulated" and remembered is None
        self.wanted = remembered
        """The stream to choose as soon as it is found."""
        self._sources = sources
        self._listed: dict[str, Stream] = {}
        self._missed: dict[str, int] = {}
        self._searched = False
        self._jobs, self._timer = widgets.jobs_of(self), QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._search)
        self.currentIndexChanged.connect(self._take_choice)
        self._fill()

    def showEvent(self, event: QShowEvent | None) -> None:
        """Start to search."""
        super().showEvent(event)
        self._timer.start(0)

    def hideEvent(self, event: QHideEvent | None) -> None:
        """Stop searching."""
        self._timer.stop()
        self._jobs.cancel()
        super().hideEvent(event)

    def _search(self) -> None:
        self._jobs.start(
            lambda _: list_amplifiers(), self._found, lambda e: self.failed.emit(explain(e))
        )

    def _found(self, streams: list[Stream]) -> None:
        self._timer.start(_PAUSE_MS)
        if self.view().isVisible():  # type: ignore[union-attr]
            return  # the list must not move under the pointer
        self._searched = True
        found = {stream.selector: stream for stream in streams}
        self._missed = {
            key: self._missed.get(key, 0) + 1 for key in self._listed if key not in found
        }
        self._listed = {k: self._listed[k] for k, n in self._missed.items() if n < _MISSES} | found
        eeg = [key for key, stream in self._listed.items() if stream.is_eeg]
        if self.wanted is None and not self.simulated and len(eeg) == 1:
            self.wanted = eeg[0]
        self._choose(None if self.simulated else self._wanted_stream())
        self._fill()

    def _wanted_stream(self) -> Stream | None:
        """Follow the chosen outlet when a namesake appears and its selector changes."""
        uid = self.stream and self.stream.handle.uid()
        for key, stream in self._listed.items():
            if stream.handle.uid() == uid and key not in self._missed:
                self.wanted = key
        return self._listed.get(self.wanted or "")

    def _fill(self) -> None:
        choices: list[tuple[str, object]] = []
        if self.stream is None and not self.simulated:
            choices.append((self._prompt(), None))
        for key, stream in sorted(self._listed.items()):
            choices.append((f"{key} · {stream.n_channels} ch, {stream.sfreq:g} Hz", key))
        if self._sources != "streams":
            choices.append((SIMULATED, True))
        self.offer(choices, self.simulated or (self.stream and self.wanted))

    def _prompt(self) -> str:
        if not self._searched:
            return "Searching…"
        if self.wanted:
            return f"Waiting for {self.wanted}"
        return "Choose a stream" if self._listed else "None found yet"

    def _take_choice(self) -> None:
        if (choice := self.currentData()) is None:
            return
        self.simulated = choice is True
        self.wanted = self.wanted if self.simulated else choice
        self.stream = None if self.simulated else self._listed[choice]
        self._fill()
        self.changed.emit()

    def _choose(self, stream: Stream | None) -> None:
        before, self.stream = self.stream, stream
        if (before and before.handle.uid()) != (stream and stream.handle.uid()):
            self.changed.emit()
