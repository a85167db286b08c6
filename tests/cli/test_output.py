import io
import time
from pathlib import Path

import pytest
from rich.console import Console

from ssvep_app.base.errors import SsvepError
from ssvep_app.cli import output
from ssvep_app.cli.options import study_folder


class WindowsConsole(io.StringIO):
    """Refuses to write while descriptor 2 points at a file, as when TensorFlow loads."""

    diverted, refused = False, 0

    def write(self, text):
        if self.diverted:
            self.refused += 1
            raise OSError(6, "The handle is invalid")
        return super().write(text)


def test_the_bar_outlives_the_loading_of_tensorflow(monkeypatch):
    terminal = WindowsConsole()
    monkeypatch.setenv("TERM", "xterm")
    console = Console(file=terminal, force_terminal=True, legacy_windows=False, width=80)
    monkeypatch.setattr(output, "err", console)
    with output.show_progress() as progress:
        progress("Training", 0, 40)
        terminal.diverted = True
        time.sleep(0.35)
        terminal.diverted = False
        progress("Training", 17, 40)
        assert "17/40" in terminal.getvalue()
    assert terminal.refused == 0


def test_the_study_is_given_once_in_either_form():
    one = Path("one")
    assert study_folder(one, None) == study_folder(None, one) == study_folder(one, one) == one
    for argument, option in [(None, None), (one, Path("other"))]:
        with pytest.raises(SsvepError, match=r"(?i)stud(y|ies)"):
            study_folder(argument, option)
