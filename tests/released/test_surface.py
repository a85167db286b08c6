"""Every name, parameter, field, flag and JSON key of each release is still there."""

from pathlib import Path

import pytest

from tests.released import surface

PINS = sorted(Path(__file__).parent.glob("surface-*.txt"))
# With no `stimulator`, a resumed run keeps its own light. A new study still gets the screen.
CORRECTED = {f"default {name}(stimulator) 'screen'" for name in ("run_protocol", "run_feedback")}


def pinned(pin, *kinds):
    lines = {line for line in pin.read_text("utf-8").splitlines() if line.split()[0] in kinds}
    assert lines
    return lines


@pytest.mark.parametrize("pin", PINS, ids=lambda pin: pin.stem)
def test_names_parameters_fields_and_flags_stay(pin):
    now = {*surface.python_lines(), *surface.flag_lines()}
    kinds = ("name", "parameter", "position", "default", "field", "command", "flag")
    assert sorted(pinned(pin, *kinds) - now - CORRECTED) == []


@pytest.mark.parametrize("pin", PINS, ids=lambda pin: pin.stem)
def test_no_released_call_or_command_needs_more_than_it_did(pin):
    callers = {line.split()[1] for line in pinned(pin, "name", "command")}
    now = {line for line in (*surface.python_lines(), *surface.flag_lines()) if "needs " in line}
    new = now - pinned(pin, "needs")
    assert sorted(line for line in new if line.split()[1].partition("(")[0] in callers) == []


@pytest.mark.slow
def test_json_keys_stay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = set(surface.json_lines())
    assert sorted({line for pin in PINS for line in pinned(pin, "json")} - now) == []
