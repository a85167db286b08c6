"""Work that runs off the interface's thread, with progress and cancel."""

import gc
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from PyQt6.QtCore import QObject, pyqtSignal

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress

Signal: Any = pyqtSignal  # its stub demands an argument that is optional


class _Cancelled(Exception):
    pass


@dataclass(eq=False)
class _Pending:
    done: Callable[[Any], None]
    failed: Callable[[Exception], None]
    cancelled: bool = False


class Jobs(QObject):
    """Runs one job at a time. A new job cancels the one under way, whose result is then dropped."""

    progressed = Signal(str, int, int)
    busy_changed = Signal()
    _reported = Signal(object, str, int, int)
    _ended = Signal(object, object, object)
    _running: ClassVar[set[_Pending]] = set()

    def __init__(self) -> None:
        super().__init__()
        self._job: _Pending | None = None
        self._reported.connect(self._report)
        self._ended.connect(self._end)

    @property
    def busy(self) -> bool:
        """Whether a result is awaited."""
        return self._job is not None

    def start(
        self,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
        failed: Callable[[Exception], None],
    ) -> None:
        """Run `work` in a thread, then `done` or `failed` on the interface's thread."""
        if self._job is not None:
            self._job.cancelled = True
        self._job = job = _Pending(done, failed)
        # Qt objects must die on their own thread, so no worker may set off the cycle collector.
        Jobs._running.add(job)
        gc.disable()
        threading.Thread(target=self._run, args=(job, work), daemon=True).start()
        self.busy_changed.emit()

    def cancel(self) -> None:
        """Free the interface now. The thread stops at its next progress report."""
        if self._job is not None:
            self._job.cancelled, self._job = True, None
            self.busy_changed.emit()

    def _run(self, job: _Pending, work: Callable[[Progress], Any]) -> None:
        def progress(task: str, done: int, total: int) -> None:
            if job.cancelled:
                raise _Cancelled
            self._reported.emit(job, task, done, total)

        try:
            self._ended.emit(job, work(progress), None)
        except Exception as error:  # whatever it is, the work in hand must outlive it
            self._ended.emit(job, None, error)

    def _report(self, job: _Pending, task: str, done: int, total: int) -> None:
        if job is self._job:
            self.progressed.emit(task, done, total)

    def _end(self, job: _Pending, result: object, error: Exception | None) -> None:
        Jobs._running.discard(job)
        if not Jobs._running:
            gc.enable()
        if job is not self._job:
            return
        self._job = None
        if error is None:
            job.done(result)
        else:
            job.failed(error)
        self.busy_changed.emit()


def explain(error: Exception) -> str:
    """Word a job's failure for the user."""
    if isinstance(error, SsvepError):
        return error.plain
    if isinstance(error, OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for that. Close other files or programs, and try again."
    traceback.print_exception(error)
    return f"That failed on a fault in ssvep ({error!r}). Nothing was changed; please report it."
