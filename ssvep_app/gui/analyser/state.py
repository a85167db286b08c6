"""What the analyser's parts share: the workspace, the ticks, the markers and the jobs."""

from collections.abc import Callable, Sequence
from typing import Any

from PyQt6.QtCore import QObject

from ssvep_app.analysis.workspace.edits import Edit
from ssvep_app.analysis.workspace.marks import save_marks
from ssvep_app.analysis.workspace.workspace import Item, Span, Trace, UndoStack, Workspace
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.gui.jobs import Jobs, Signal, explain
from ssvep_app.preprocessing.series import Spectrum
from ssvep_app.preprocessing.signals import VOLTAGES

_FIRST_TICKED = 8


class AnalyserState(QObject):
    """`edits` change the workspace, one at a time. `views` compute what the open tab shows."""

    changed = Signal()
    ticks_changed = Signal()
    markers_moved = Signal()
    told = Signal(str, bool)
    """A message for the user, and whether it is an error. An empty one clears the last."""

    def __init__(self) -> None:
        super().__init__()
        self.history = UndoStack()
        self.edits, self.views = Jobs(), Jobs()
        self.ticked: set[Trace | Spectrum] = set()
        self.selected: int | Spectrum | None = None
        """The key of the item, or the spectrum, that is highlighted in the list."""
        self.apart = False
        self._spans: dict[Trace | None, Span] = {}
        self._known: set[int | Spectrum] = set()

    @property
    def workspace(self) -> Workspace:
        """What is open."""
        return self.history.now

    @property
    def item(self) -> Item | None:
        """The highlighted item, else the newest file."""
        items = sorted(
            self.workspace.items, key=lambda each: (each.key == self.selected, not each.cached)
        )
        return items[-1] if items else None

    def require_item(self) -> Item:
        """Give `item`, which must be there."""
        if self.item is None:
            raise SsvepError("Open a file first.")
        return self.item

    def marked(self) -> dict[Trace, Span]:
        """Give the ticked traces in order, each with its markers."""
        return {each: self.span(each) for each in self.workspace.traces() if each in self.ticked}

    def operands(self, *, spectra: bool = False) -> list[tuple[str, Trace | Spectrum]]:
        """Name all traces, the ticked ones first, and with `spectra` the cached spectra."""
        traces = sorted(self.workspace.traces(), key=lambda each: each not in self.ticked)
        cached = self.workspace.spectra if spectra else ()
        return [
            *((self.workspace.label(each), each) for each in traces),
            *((each.name, each) for each in cached),
        ]

    def operand(self, chosen: Trace | Spectrum) -> Any:
        """Give a trace's samples between its markers, or the spectrum itself."""
        if isinstance(chosen, Spectrum):
            return chosen
        return self.workspace.stretch(chosen, self.span(chosen))

    def span(self, trace: Trace | None) -> Span:
        """Give a trace's markers, the earlier one first."""
        span = self.markers(trace)
        if span.start is not None and span.stop is not None and span.start > span.stop:
            return Span(span.stop, span.start)
        return span

    def markers(self, trace: Trace | None) -> Span:
        """Give the left button's marker and the right button's, as they were set."""
        common = self._spans.get(None, Span())
        return self._spans.get(trace, common) if self.apart else common

    def set_markers(self, trace: Trace | None, span: Span) -> None:
        """Move the markers: of this trace where they are apart, else of all."""
        self._spans[trace if self.apart else None] = Span(span.start, span.stop or None)
        self.markers_moved.emit()

    def clear_markers(self) -> None:
        """Take all markers away."""
        self._spans = {}
        self.markers_moved.emit()

    def edit(
        self,
        name: str,
        work: Callable[[Workspace, Progress], Edit],
        *,
        failed: Callable[[Exception], None] | None = None,
        then: Callable[[], None] = lambda: None,
    ) -> None:
        """Change the workspace in the background, as one step of the history."""
        before = self.workspace

        def done(edit: Edit) -> None:
            self.history.push(name, edit.workspace)
            self._arrive(before)
            self.tell(edit.notes)
            then()

        self.edits.start(lambda progress: work(before, progress), done, failed or self.fail)

    def travel(self, direction: int) -> None:
        """Undo with −1, redo with +1."""
        before, target = self.workspace, self.history.peek(direction)

        def done(_: object) -> None:
            self.history.move(direction)
            self._arrive(before)
            self.tell([])

        def work(progress: Progress) -> None:
            for item in target.items:
                item.load(progress)
            save_marks(before, target)

        self.edits.start(work, done, self.fail)

    def tell(self, notes: Sequence[str]) -> None:
        """Show notes."""
        self.told.emit(" ".join(notes), False)

    def fail(self, error: Exception) -> None:
        """Show an error."""
        self.told.emit(explain(error), True)

    def guarded(self, action: Callable[[], None]) -> Callable[[], None]:
        """Wrap a slot so that its error is shown. PyQt would end the process on it."""

        def run() -> None:
            try:
                action()
            except Exception as error:
                self.fail(error)

        return run

    def _arrive(self, before: Workspace) -> None:
        """Tick what is new, and drop markers whose time axis has moved."""
        for item in self.workspace.items:
            signals = item.content.signals
            if item.key not in self._known:
                rows = signals.rows_of(*VOLTAGES) or list(range(len(signals.channels)))
                self.ticked |= {
                    Trace(item.key, name) for name in signals.names(rows[:_FIRST_TICKED])
                }
                if item.cached:  # its time counts from the left marker that it was cut at
                    self._spans = {}
                else:
                    self.selected = item.key
            for old in before.items:
                changed = old.steps[len(item.steps) :] + item.steps[len(old.steps) :]
                if old.key == item.key and any(step.step == "crop" for step in changed):
                    self._spans = {}
        self.ticked |= set(self.workspace.spectra) - self._known
        self._known |= {*self.workspace.spectra, *(item.key for item in self.workspace.items)}
        self.changed.emit()
