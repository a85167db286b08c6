"""Layouts, which say how a MATLAB or NumPy array holds its trials."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import (
    Settings,
    bundled,
    bundled_names,
    find_toml,
    parse_settings,
    read_toml,
)
from ssvep_app.base.storage import check_version
from ssvep_app.recordings import limits
from ssvep_app.recordings.markers import canonical
from ssvep_app.recordings.session import Trial
from ssvep_app.recordings.units import to_microvolts

FORMAT_VERSION = 1
Axis = Literal["channel", "time", "trial", "target", "block"]

_AXIS_NAMES = {
    **dict.fromkeys(["sample", "timepoint"], "time"),
    **dict.fromkeys(["class", "classe", "frequency", "frequencie", "stimulu"], "target"),
    **dict.fromkeys(["session", "run"], "block"),
    "electrode": "channel",
    "epoch": "trial",
}
_RADIANS = {"radians": 1.0, "degrees": math.pi / 180, "pi": math.pi}


class ArrayLayout(Settings):
    """The keys of a layout file. The manual's page on importing explains each."""

    format_version: int = FORMAT_VERSION
    variable: str | None = None
    axes: tuple[Axis, ...]
    sfreq: float = Field(ge=1, le=limits.MAX_SFREQ)
    channels: tuple[str, ...] | None = Field(default=None, min_length=1)
    unit: str = "uV"
    mains: Literal[50, 60] | None = None
    onset: float = Field(default=0.0, ge=0, lt=1e6)
    duration: float | None = Field(default=None, gt=0, lt=1e6)
    frequencies: tuple[Annotated[float, Field(ge=0)], ...] = Field(min_length=1)
    phases: tuple[float, ...] | None = None
    phase_unit: Literal["radians", "degrees", "pi"] = "radians"
    together: bool = False
    labels: str | tuple[float | str, ...] | None = None
    classes: tuple[float | str, ...] | None = None
    blocks: Literal["file", "repeats"] | Annotated[int, Field(ge=1)] = "file"
    block_labels: str | None = None
    blocks_per_session: int = Field(default=1, ge=1)
    file_name: str | None = Field(default=None, pattern=r"^[^{}]*\{subject\}[^{}]*$")

    @field_validator("axes", mode="before")
    @classmethod
    def _usual_names(cls, axes: Any) -> Any:
        if not isinstance(axes, list | tuple):
            return axes
        singular = (str(axis).strip().casefold().removesuffix("s") for axis in axes)
        return [_AXIS_NAMES.get(axis, axis) for axis in singular]

    @field_validator("frequencies", mode="before")
    @classmethod
    def _baseline_is_zero(cls, listed: Any) -> Any:
        if not isinstance(listed, list | tuple):
            return listed
        return [0.0 if each == "baseline" else each for each in listed]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        axes, count = set(self.axes), len(self.frequencies)
        flicker = [hz for hz in self.frequencies if hz]
        names = {canonical(str(each)) for each in self.classes or range(count)}
        block_rules = ["block" in axes, self.blocks != "file", self.block_labels is not None]
        faults = {
            'axes: name "channel" and "time", and no axis twice': len(axes) < len(self.axes)
            or not axes >= {"channel", "time"},
            'give either a "target" axis or labels, which has the class of each trial': (
                ("target" in axes) == (self.labels is not None)
            ),
            "classes: it explains labels, so give labels too": self.classes and not self.labels,
            f"phases: give one for each of the {count} frequencies": self.phases is not None
            and len(self.phases) != count,
            f"classes: give a different one for each of the {count} frequencies": (
                len(self.classes or names) != count or len(names) != count
            ),
            "frequencies: classes are told apart by frequency, so give each once": (
                len(set(flicker)) < len(flicker) or not flicker
            ),
            f"frequencies: at {self.sfreq:g} Hz they must stay under {self.sfreq / 2:g}": (
                max(self.frequencies) >= self.sfreq / 2
            ),
            'give only one of a "block" axis, blocks and block_labels': sum(block_rules) > 1,
            'unit: expected "V", "mV", "uV" or "nV"': to_microvolts(self.unit) is None,
        }
        if fault := next((text for text, found in faults.items() if found), None):
            raise ValueError(fault)
        return self

    @property
    def radians(self) -> tuple[float, ...]:
        """Each class's phase, from 0 to under 2π."""
        phases = self.phases or (0.0,) * len(self.frequencies)
        return tuple(phase * _RADIANS[self.phase_unit] % math.tau for phase in phases)

    @property
    def marker_texts(self) -> dict[float, str]:
        """The marker of each frequency's trials."""
        return {hz: Trial(0, 0, hz or None).label for hz in self.frequencies}

    def subject_of(self, path: Path) -> str | None:
        """Read the participant out of a file's name, if `file_name` fits it."""
        if self.file_name is None:
            return None
        before, after = (
            re.sub(r"(\\\*)+", ".*", re.escape(part)) for part in self.file_name.split("{subject}")
        )
        found = re.fullmatch(f"{before}([A-Za-z0-9]+?){after}", path.name, re.IGNORECASE)
        return found[1] if found else None


def is_layout(table: Mapping[str, Any]) -> bool:
    """Tell a layout's table from an event map's."""
    return "events" not in table and not {"axes", "variable", "frequencies"}.isdisjoint(table)


def names_layout(name_or_path: object) -> bool:
    """Tell whether what was given as an event map is a layout."""
    is_name = isinstance(name_or_path, str | Path)
    return is_name and is_layout(read_toml(find_toml(str(name_or_path), "data")))


def load_layout(name_or_path: str | Path) -> ArrayLayout:
    """Load a shipped layout by its name, or the user's own by its path."""
    path = find_toml(name_or_path, "data")
    table = read_toml(path)
    if "events" in table:
        raise SsvepError(
            f"{path} is an event map, and an array of trials needs a layout. Start from a copy "
            f"of {bundled('data') / 'layout-example.toml'}."
        )
    check_version(table.get("format_version", 1), newest=FORMAT_VERSION, source=path)
    return parse_settings(ArrayLayout, table, source=path)


def shipped_layouts() -> list[str]:
    """List the names of the shipped layouts."""
    return [name for name in bundled_names("data") if names_layout(name)]
