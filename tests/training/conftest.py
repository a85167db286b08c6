import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ssvep_app.base import storage
from ssvep_app.cli.app import _build_app
from tests.training import made_up


class InProcess:
    """Runs `ssvep` in this process, which saves the seconds of a start."""

    def __init__(self):
        self._app = _build_app()

    def text(self, *arguments):
        return self._invoke(arguments).output

    def json(self, *arguments):
        return json.loads(self._invoke([*arguments, "--json"]).stdout)

    def _invoke(self, arguments):
        done = CliRunner().invoke(self._app, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done


@pytest.fixture(scope="session")
def cli():
    return InProcess()


@pytest.fixture
def study(tmp_path):
    return made_up.store(tmp_path / "Müller 中文", "01", made_up.sessions(3, amplitude=0.3))


@pytest.fixture
def hold(monkeypatch):
    """Gives a function that holds files open as Windows programs do: they cannot be replaced."""
    held, replace = set(), Path.replace

    def refusing(self, target):
        if Path(target) in held:
            raise PermissionError(13, "The file is being used by another process")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(storage, "_PAUSE", 0)
    return lambda *paths: held.update(paths)
