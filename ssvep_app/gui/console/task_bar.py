"""Long work in a process of its own, with its progress, a Cancel button and what came of it.

A process can always be stopped, keeps TensorFlow and PsychoPy out of the console, and cannot take
the console's Stop button down with it.
"""

import math
import multiprocessing
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QFrame, QProgressBar

from ssvep_app.gui.console import widgets, work
from ssvep_app.gui.jobs import Signal

_POLL_MS = 50
_GRACE = 5.0  # seconds in which cancelled work may clean up after itself


@dataclass
class _Child:
    title: str
    process: multiprocessing.process.BaseProcess
    pipe: Any  # its class differs between systems
    done: Callable[[Any], None]
    failed: Callable[[str], None] | None
    deadline: float = math.inf


class TaskBar(QFrame):
    """Runs one piece of work at a time, and shows messages. It is hidden while it has neither."""

    busy_changed = Signal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("bar")
        self._child: _Child | None = None
        self.message = widgets.label(wrap=True)
        self.progress = QProgressBar()
        self.progress.setTextVisible(False)
        self.progress.setFixedWidth(260)
        self.cancel_button = widgets.button("Cancel", self.cancel)
        self.close_button = widgets.button("Close", self.dismiss, "link")
        parts = (self.message, self.progress, self.cancel_button, self.close_button)
        layout = widgets.row(*parts, grow=0)
        layout.setContentsMargins(14, 6, 14, 6)
        self.setLayout(layout)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self.hide()

    @property
    def busy(self) -> bool:
        """Whether work is under way."""
        return self._child is not None

    def start(
        self,
        title: str,
        job: work.Work,
        done: Callable[[Any], None],
        failed: Callable[[str], None] | None = None,
    ) -> None:
        """Run `job`, which must pickle, then `done` with its result or `failed` with a message."""
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=work.serve, args=(job, theirs), daemon=True)
        process.start()
        theirs.close()
        self._child = _Child(title, process, ours, done, failed)
        self.progress.setRange(0, 0)
        self._show(f"{title}…", "")
        self._timer.start(_POLL_MS)
        self.busy_changed.emit(True)

    def cancel(self) -> None:
        """Ask the work to stop, and stop it by force if it does not."""
        if self._child is not None and self._child.deadline == math.inf:
            self._child.deadline = time.monotonic() + _GRACE
            self.message.setText("Cancelling…")
            self.cancel_button.setEnabled(False)
            try:
                self._child.pipe.send("cancel")
            except OSError:
                self._child.deadline = 0.0

    def cancel_and_wait(self) -> None:
        """Return once no work is left, and drop its result."""
        if self._child is not None:
            self._child.done = self._child.failed = lambda _: None
        self.cancel()
        while self._child is not None:
            time.sleep(_POLL_MS / 1000)
            self._poll()

    def tell(self, text: str, look: str = "") -> None:
        """Show a message until it is closed or replaced."""
        if not self.busy:
            self._show(text, look)

    def complain(self, text: str) -> None:
        """Show why something failed."""
        self.tell(text, "error")

    def dismiss(self) -> None:
        """Take the message away."""
        self.tell("")

    def _show(self, text: str, look: str) -> None:
        widgets.say(self.message, text, look)
        self.progress.setVisible(self.busy)
        self.cancel_button.setVisible(self.busy)
        self.cancel_button.setEnabled(True)
        self.close_button.setVisible(not self.busy)
        self.setVisible(bool(text))

    def _poll(self) -> None:
        if (child := self._child) is None:
            return
        try:
            while child.pipe.poll():
                kind, content = child.pipe.recv()
                if kind != "progress":
                    self._end(child, kind, content)
                    return
                if child.deadline == math.inf:
                    self._show_progress(child.title, *content)
        except (EOFError, OSError):
            crashed = f"{child.title} ended unexpectedly. The memory may be full."
            self._end(child, "failed" if child.deadline == math.inf else "cancelled", crashed)
            return
        if time.monotonic() > child.deadline:
            self._end(child, "cancelled", None)

    def _show_progress(self, title: str, task: str, done: int, total: int) -> None:
        self.message.setText(f"{title}: {task[:1].lower()}{task[1:]}…")
        self.progress.setRange(0, total if total > 1 else 0)
        self.progress.setValue(done)

    def _end(self, child: _Child, kind: str, content: Any) -> None:
        self._timer.stop()
        child.process.kill()  # its answer is in, and TensorFlow is slow to exit
        child.process.join()
        child.process.close()
        child.pipe.close()
        self._child = None
        self.dismiss()
        self.busy_changed.emit(False)
        if kind == "done":
            child.done(content)
        elif kind == "failed":
            (child.failed or self.complain)(content)
        else:
            (child.failed or self.tell)(f"{child.title} was cancelled.")
