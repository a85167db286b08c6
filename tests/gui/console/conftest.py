import tempfile

import psutil
import pytest
from PyQt6.QtGui import QDesktopServices

from ssvep_app.acquisition.streams import list_amplifiers
from ssvep_app.gui.console import stream_picker
from tests.gui.console.experimenter import Experimenter


@pytest.fixture
def user(display, qtbot, tmp_path, monkeypatch):
    for name in ("TMPDIR", "TEMP", "TMP"):  # no run but ours is in sight
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    user = Experimenter(qtbot, tmp_path)
    # The form connects to the only stream by itself, and that must not be another test's.
    monkeypatch.setattr(
        stream_picker,
        "list_amplifiers",
        lambda: [stream for stream in list_amplifiers() if stream.name in user.streams],
    )
    QDesktopServices.setUrlHandler("file", user.browser, "open")
    yield user
    user.close()
    QDesktopServices.unsetUrlHandler("file")
    for child in psutil.Process().children():
        if child.status() != psutil.STATUS_ZOMBIE and f"--study={user.study}" in child.cmdline():
            child.kill()
