import subprocess
import sys

import pytest
from typer.testing import CliRunner

from ssvep_app.cli.app import COMMANDS, _build_app

HEAVY = {"tensorflow", "keras", "psychopy", "PyQt6", "pyqtgraph", "mne", "scipy", "pylsl"}


def test_help_lists_every_command_and_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "ssvep_app", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & HEAVY
    assert set(COMMANDS) <= set(done.stdout.split())


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_has_an_example(name):
    assert f"Example: ssvep {name}" in CliRunner().invoke(_build_app(), [name, "--help"]).output
