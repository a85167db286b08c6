"""The manual's links lead somewhere, and its commands exist."""

import re
import shlex

import pytest
import typer

from ssvep_app.cli.app import _build_app
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def links(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = [each for each in re.findall(r"\]\(([^)\s]+)\)", prose) if "://" not in each]
    parts = (each.partition("#") for each in targets)
    return [((page.parent / name).resolve() if name else page, mark) for name, _, mark in parts]


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_each_link_has_its_file_and_its_heading(page):
    broken = [
        f"{path.name}#{mark}"
        for path, mark in links(page)
        if not path.exists() or (mark and mark not in anchors(path))
    ]
    assert broken == []


def test_each_page_is_listed_in_an_index():
    indexes = [page for page in PAGES if page.name == "README.md"]
    listed = {path for page in indexes for path, _ in links(page)}
    assert [page.name for page in PAGES[1:] if page not in listed] == []


def test_the_commands_and_flags_that_it_shows_exist():
    commands = typer.main.get_command(_build_app()).commands
    unknown = []
    for page in PAGES:
        for line in re.findall(r"(?m)^ssvep (\w[^#\n\\]*)", page.read_text("utf-8")):
            name, *words = shlex.split(line)
            known = {flag for each in commands[name].params for flag in each.opts}
            flags = (word.partition("=")[0] for word in words if word.startswith("--"))
            unknown += [f"{page.name}: {name} {flag}" for flag in flags if flag not in known]
    assert unknown == []
