import tempfile

import psutil
import pytest
from PyQt6.QtGui import QDesktopServices

from tests.gui.console.experimenter import Experimenter


@pytest.fixture
def user(display, qtbot, tmp_path, monkeypatch):
    for name in ("TMPDIR", "TEMP", "TMP"):  # no run but ours is in sight
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    user = Experimenter(qtbot, tmp_path)
    QDesktopServices.setUrlHandler("file", user.browser, "open")
    yield user
    user.close()
    QDesktopServices.unsetUrlHandler("file")
    for child in psutil.Process().children():
        if child.status() != psutil.STATUS_ZOMBIE and f"--study={user.study}" in child.cmdline():
            child.kill()
