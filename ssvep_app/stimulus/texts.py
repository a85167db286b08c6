"""What the participant reads, from a shipped file or a lab's own."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import StringConstraints, field_validator

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, bundled_names, find_toml, parse_settings, read_toml
from ssvep_app.base.storage import check_version
from ssvep_app.stimulus.interface import Prompt

FORMAT_VERSION = 1
_SCREENING = (
    "no_seizures",
    "no_neurological_illness",
    "no_light_sensitivity",
    "well_and_awake",
    "informed",
)
_WELLBEING = ("well",)

Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1500)]


class ScreenTexts(Settings):
    """The `[screen]` table. texts/en.toml says where each text appears."""

    task: Text
    task_calibration: Text
    task_feedback: Text
    task_free: Text
    practice: Text
    practice_done: Text
    baseline: Text
    look_away: Text
    rest_break: Text
    pause: Text
    right: Text
    wrong: Text
    no_decision: Text
    false_commands: Text
    ending: Text
    stopped: Text
    go_on: Text
    confirm: Text
    yes: Text
    no: Text


class ParticipantTexts(Settings):
    """A file of texts. A lab may add statements to those that must be there."""

    format_version: int = FORMAT_VERSION
    language: Text
    """The language's name in English, for the operator."""
    note: str = ""
    """What the operator should know about these texts."""
    screen: ScreenTexts
    screening: dict[str, Text]
    wellbeing: dict[str, Text]

    @field_validator("screening")
    @classmethod
    def _screens_fully(cls, statements: dict[str, str]) -> dict[str, str]:
        return _require(statements, _SCREENING)

    @field_validator("wellbeing")
    @classmethod
    def _asks_if_well(cls, statements: dict[str, str]) -> dict[str, str]:
        return _require(statements, _WELLBEING)

    def page(self, text: str, *, waits: bool = False, until: float | None = None) -> Prompt:
        """Fill the screen with a text. One that `waits` names the key that goes on."""
        return Prompt(f"{text}\n\n{self.screen.go_on}" if waits else text, page=True, until=until)

    def question(self, statements: Iterable[str]) -> Prompt:
        """Ask for statements to be confirmed, and name the keys."""
        keys = f"← {self.screen.no}{' ' * 16}{self.screen.yes} →"
        return self.page("\n\n".join([self.screen.confirm, *statements, keys]))


def load_texts(name_or_path: str | Path = "en") -> ParticipantTexts:
    """Load a shipped language by its code, or a lab's file by its path."""
    path = find_toml(name_or_path, "texts")
    table = read_toml(path)
    check_version(table.get("format_version", 1), newest=FORMAT_VERSION, source=path)
    if (base := table.pop("based_on", None)) is not None:
        if base not in bundled_names("texts"):
            raise SsvepError(
                f"based_on in {path} must be one of {', '.join(bundled_names('texts'))}, "
                f"not {base!r}."
            )
        for key, shipped in load_texts(base).model_dump().items():
            own = table.get(key, shipped)
            merges = isinstance(own, dict) and isinstance(shipped, dict)
            table[key] = shipped | own if merges else own
    return parse_settings(ParticipantTexts, table, source=path)


@cache
def shipped_texts() -> dict[str, ParticipantTexts]:
    """Give the shipped texts by their language's code."""
    return {code: load_texts(code) for code in bundled_names("texts")}


def languages() -> dict[str, str]:
    """Name the shipped languages in English, by their codes."""
    return {code: texts.language for code, texts in shipped_texts().items()}


def _require(statements: dict[str, str], keys: Iterable[str]) -> dict[str, str]:
    if missing := [key for key in keys if key not in statements]:
        raise ValueError(f"these statements may be reworded but not left out: {', '.join(missing)}")
    return statements
