"""The public names, and the manual's examples of them."""

import inspect
import re
from collections import Counter

import pytest
from pydantic import BaseModel

import ssvep_app
from tests.conftest import ROOT
from tests.released import surface

FLAGS = re.MULTILINE | re.DOTALL
MANUAL = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


def test_the_manual_lists_exactly_the_public_names_and_each_loads():
    first_cells = re.findall(r"^\| (`.+?) \|", MANUAL, flags=re.MULTILINE)
    listed = {name for cell in first_cells for name in re.findall(r"`(\w+)", cell)}
    assert listed == set(ssvep_app.__all__)
    assert all(callable(getattr(ssvep_app, name)) for name in listed)


@pytest.mark.slow
def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.+?)```", MANUAL, flags=re.DOTALL):
        exec(example, names)
    assert names["report"].path.is_file()
    assert names["cleaned"].shape == (6, 10)
    assert names["scores"].shape == (3,)


def section(value, title):
    """Give the names that a section of a NumPy docstring describes, each with a text below."""
    found = re.search(
        rf"^{title}\n-+\n(.*?)(?=^\w[^\n]*\n-+\n|\Z)", inspect.getdoc(value) or "", FLAGS
    )
    entries = re.findall(r"^([\w*, ]+?)(?: :[^\n]*)?\n +\S", found[1] if found else "", FLAGS)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


def undocumented(path, value):
    is_class = inspect.isclass(value)
    if is_class and issubclass(value, Exception):
        return
    described = section(value, "Parameters") | section(value, "Attributes")
    names = value.model_fields if is_class and issubclass(value, BaseModel) else None
    for name in names or inspect.signature(value).parameters:
        if name != "self" and name[0] != "_" and name not in described:
            yield f"{path}({name})"
    returns = not is_class and inspect.signature(value).return_annotation not in (None, "None")
    if returns and not re.search(r"^(Returns|Yields)\n-+\n\S", inspect.getdoc(value), FLAGS):
        yield f"{path} returns"


def documented_calls():
    """Give each public function and class, and the methods that the manual names beside it."""
    for name in ssvep_app.__all__:
        value = getattr(ssvep_app, name)
        yield name, value
        row = " ".join(re.findall(rf"^\|.*`{name}`.*$", MANUAL, flags=re.MULTILINE))
        for method in surface.members(value) if inspect.isclass(value) else ():
            named = method == "__call__" or re.search(rf"[`.]{method}`", row)
            if named and surface.is_method(value, method):
                yield f"{name}.{method}", getattr(value, method)


def test_help_gives_every_parameter_and_what_is_returned():
    assert [each for call in documented_calls() for each in undocumented(*call)] == []


def test_what_a_public_function_returns_is_public_too():
    returned = [surface.hints(call).get("return") for _, call in documented_calls()]
    names = {kind.__name__ for each in returned for kind in surface.types_in(each)}
    assert sorted(names - set(ssvep_app.__all__)) == []


def test_no_class_name_means_two_things():
    sources = (path.read_text("utf-8") for path in (ROOT / "ssvep_app").rglob("*.py"))
    names = Counter(name for text in sources for name in re.findall(r"^class (\w+)", text, FLAGS))
    assert [name for name, count in names.items() if count > 1] == []
