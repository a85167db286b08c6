"""What the doctor reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

CheckStatus = Literal["ok", "warning", "failed", "skipped"]


@dataclass(frozen=True)
class Check:
    """One finding of `check_setup`.

    Attributes
    ----------
    name : str
        What was checked, such as "sampling rate".
    status : str
        "ok", "warning", "failed" or "skipped".
    message : str
        What was found, and what to do.
    values : mapping
        What was measured, in seconds, Hz, µV and bytes.
    plain : str
        The message for a window: it names no command-line flag.
    """

    name: str
    status: CheckStatus
    message: str
    values: Mapping[str, Any] = field(default_factory=dict)
    plain: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "plain", self.plain or self.message)


@dataclass(frozen=True)
class Diagnosis:
    """All findings of `check_setup`.

    Attributes
    ----------
    checks : tuple of Check
        The findings, in the order in which they were made.
    ok : bool
        Whether no check failed.
    """

    checks: tuple[Check, ...]

    @property
    def ok(self) -> bool:
        """Whether no check failed."""
        return all(check.status != "failed" for check in self.checks)
