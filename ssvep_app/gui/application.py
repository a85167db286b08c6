"""Starts Qt for a desktop command."""

import os
import signal
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from ssvep_app.base.errors import SsvepError

if TYPE_CHECKING:
    from PyQt6.QtWidgets import QWidget


def run_window(make_window: Callable[[], "QWidget"], *, otherwise: str) -> None:
    """Show the window that `make_window` gives, until it is closed.

    Qt aborts the process where there is no display, so that is checked first; `otherwise` tells
    the user what to do in that case.
    """
    named = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    if sys.platform.startswith("linux") and not named:
        raise SsvepError(f"There is no display to open a window on. {otherwise}")
    # OpenCV, which PsychoPy installs, points Qt at its own Qt 5 plugins once it is imported.
    for name in ("QT_QPA_PLATFORM_PLUGIN_PATH", "QT_QPA_FONTDIR"):
        if "cv2" in os.environ.get(name, ""):
            del os.environ[name]
    try:
        from PyQt6.QtWidgets import QApplication
    except ImportError as error:
        raise SsvepError(
            f"Qt cannot start: {error}. On Linux, run `python3 bootstrap.py install`."
        ) from error

    application: QApplication = QApplication.instance() or QApplication(["ssvep"])
    window = make_window()
    window.show()
    previous = signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would swallow Ctrl+C
    try:
        application.exec()
    finally:
        signal.signal(signal.SIGINT, previous)
