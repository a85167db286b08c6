"""A background thread whose failure reaches the thread that depends on it."""

import threading
from collections.abc import Callable


class Worker:
    """Calls `step` again and again, with `pause` seconds between, until it is stopped or fails."""

    def __init__(self, name: str, step: Callable[[], None], pause: float) -> None:
        self.error: Exception | None = None
        self._step, self._pause = step, pause
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        """Begin."""
        self._thread.start()

    def check(self) -> None:
        """Raise here what went wrong there."""
        if self.error is not None:
            raise self.error

    def stop(self) -> None:
        """Let the step in hand finish, and end."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        try:
            while not self._stopping.wait(self._pause):
                self._step()
        except Exception as error:
            self.error = error
