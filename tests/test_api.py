"""The public names, and the manual's examples of them."""

import re

import ssvep_app
from tests.conftest import ROOT

MANUAL = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


def test_the_manual_lists_exactly_the_public_names_and_each_loads():
    first_cells = re.findall(r"^\| (`.+?) \|", MANUAL, flags=re.MULTILINE)
    listed = {name for cell in first_cells for name in re.findall(r"`(\w+)", cell)}
    assert listed == set(ssvep_app.__all__)
    assert all(callable(getattr(ssvep_app, name)) for name in listed)


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.+?)```", MANUAL, flags=re.DOTALL):
        exec(example, names)
    assert names["report"].path.is_file()
    assert names["cleaned"].shape == (6, 10)
    assert names["scores"].shape == (3,)
