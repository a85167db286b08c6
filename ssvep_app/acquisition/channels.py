"""Which of a stream's channels to take, under what names, kinds and units."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings
from ssvep_app.recordings.channels import (
    ChannelLayout,
    channel_kind,
    electrode,
    is_site,
    match_channels,
    unique_names,
)
from ssvep_app.recordings.recording import ChannelKind
from ssvep_app.recordings.units import to_microvolts, typical_amplitude

Keep = Literal["scored", "all", "named"]
"""The scored EEG alone; every channel; or exactly those in `use`, whatever their kind."""

_SMALLEST_EEG = 0.2  # µV
_LARGEST_EEG = 5000.0
_NEVER_EEG = ("light", "trigger", "counter")
_KIND_NAMES = {
    "eog": "EOG",
    "ecg": "ECG",
    "emg": "EMG",
    "trigger": "a trigger",
    "light": "a light sensor",
    "counter": "a sample counter",
    "other": "an auxiliary input",
}


class ChannelSettings(Settings):
    """The `[channels]` table of a protocol.

    Attributes
    ----------
    use : tuple of str or None
        The EEG channels to score. By default, all the EEG.
    rename : mapping
        From a channel's label in the stream to its name in the study.
    unit : str or None
        The stream's unit ("V", "mV", "uV" or "nV"), whatever it declares.
    reference : str
        The reference electrode.
    photodiode : str or None
        The channel of a light sensor that watches the stimulus.
    kinds : mapping
        From a channel's name to what it holds, where its label does not tell: "eeg", "eog",
        "ecg", "emg", "trigger", "light", "counter" or "other".
    """

    use: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="The channels to score; by default, all the EEG"
    )
    rename: Mapping[str, str] = Field(
        default={}, description="From a channel's label in the stream to its name in the study"
    )
    unit: str | None = Field(default=None, description="The stream's unit, whatever it declares")
    reference: str = Field(default="n/a", min_length=1, description="The reference electrode")
    photodiode: str | None = Field(
        default=None, min_length=1, description="The channel of a light sensor"
    )
    kinds: Mapping[str, ChannelKind] = Field(
        default={}, description="What a channel holds, where its label does not tell"
    )

    @field_validator("use")
    @classmethod
    def _each_once(cls, use: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if use is not None and len({name.strip().casefold() for name in use} - {""}) < len(use):
            raise ValueError("name each channel once")
        return use

    @field_validator("rename")
    @classmethod
    def _distinct(cls, rename: Mapping[str, str]) -> Mapping[str, str]:
        if len({name.strip().casefold() for name in rename.values()} - {""}) < len(rename):
            raise ValueError("two channels cannot have one name, and none an empty one")
        return rename

    @field_validator("unit")
    @classmethod
    def _is_voltage(cls, unit: str | None) -> str | None:
        if unit is not None and to_microvolts(unit) is None:
            raise ValueError('expected "V", "mV", "uV" or "nV"')
        return unit

    @field_validator("kinds", mode="before")
    @classmethod
    def _any_case(cls, kinds: object) -> object:
        if not isinstance(kinds, Mapping):
            return kinds
        return {name: str(kind).lower() for name, kind in kinds.items()}


@dataclass(frozen=True)
class ChannelMap:
    """The rows that are taken from a stream. Row `i` is the stream's column `columns[i]`."""

    columns: tuple[int, ...]
    names: tuple[str, ...]
    kinds: tuple[ChannelKind, ...]
    scored: tuple[int, ...]
    """The rows of the EEG that is scored. They come first, except where rows are kept as named."""
    photodiode: int | None
    """The row of the light sensor that was named, or else of the first."""
    notes: tuple[str, ...]


def map_channels(
    layout: ChannelLayout,
    settings: ChannelSettings,
    source: str = "the stream",
    *,
    keep: Keep = "all",
    require_eeg: bool = True,
) -> ChannelMap:
    """Apply a protocol's choices to a stream's channels. `source` names the stream in errors."""
    with _naming_the_fix():
        offered, notes = _names(layout, settings, source)
        kinds = dict(enumerate(layout.kinds))
        kinds |= {column: _kind(layout, column, name) for column, name in offered.items()}
        stated = dict(settings.kinds)
        stated |= {settings.photodiode: "light"} if settings.photodiode else {}
        told = {_column(name, offered, layout, source): kind for name, kind in stated.items()}
        kinds |= told
        places = match_channels(settings.use or (), list(offered.values()), source=source)
    asked = [list(offered)[place] for place in places]
    offered |= dict(zip(asked, settings.use or (), strict=True))
    if not any(kinds[column] == "eeg" for column in asked):
        # Naming them is the way to use a stream whose description shows no EEG.
        kinds |= {each: "eeg" for each in asked if kinds[each] == "other" and each not in told}
    scored = [column for column in asked or offered if kinds[column] == "eeg"]
    if keep != "named":
        notes += [_not_scored(offered[each], kinds[each]) for each in asked if each not in scored]
    if not scored and require_eeg and not (keep == "named" and asked):
        labels = ", ".join(offered[each] for each in asked) or ", ".join(layout.names)
        found = f"No {'chosen ' * bool(asked)}channel of {source} looks like EEG ({labels})."
        raise SsvepError(
            f"{found} Name the EEG channels with --channels.",
            plain=f"{found} Choose the EEG channels.",
        )

    columns = {"scored": scored, "named": asked or scored, "all": [*scored, *kinds]}[keep]
    columns = list(dict.fromkeys(columns))
    lights = [each for each in (*reversed(told), *kinds) if kinds[each] == "light"]
    return ChannelMap(
        tuple(columns),
        tuple(unique_names([offered.get(each, f"{layout.names[each]}-idle") for each in columns])),
        tuple(kinds[each] for each in columns),
        tuple(map(columns.index, scored)),
        next((columns.index(each) for each in lights if each in columns), None),
        tuple(notes),
    )


@contextmanager
def _naming_the_fix() -> Iterator[None]:
    try:
        yield
    except SsvepError as error:
        raise SsvepError(
            f"{error} Name them with --channels, or with use and rename under [channels] in the "
            "protocol.",
            plain=str(error),
        ) from error


def _names(
    layout: ChannelLayout, settings: ChannelSettings, source: str
) -> tuple[dict[int, str], list[str]]:
    """Name each column. One whose label went to another column is left out."""
    labels, notes = list(layout.names), []
    known = {electrode(name) for name in (*labels, *settings.rename.values())}
    wanted = {electrode(name) for name in (*(settings.use or ()), *settings.rename)}
    if layout.sites and wanted - known:
        places = ", ".join(layout.sites)
        notes.append(
            f"The channels have no labels, so the {layout.device}'s own are taken: {places}."
        )
        for column, site in enumerate(layout.sites):
            labels[column] = labels[column] if electrode(labels[column]) in wanted else site
    columns = match_channels(list(settings.rename), labels, source=source)
    renamed = dict(zip(columns, settings.rename.values(), strict=True))
    # A cap whose P3 was moved to PO3 may be on an amplifier that has an idle PO3 input too.
    taken = {name.casefold() for name in renamed.values()}
    return {
        column: renamed.get(column, label)
        for column, label in enumerate(labels)
        if column in renamed or label.casefold() not in taken
    }, notes


def _kind(layout: ChannelLayout, column: int, name: str) -> ChannelKind:
    """Let a new name tell the kind: an electrode at Oz may be plugged into any input."""
    own = layout.kinds[column]
    if name == layout.names[column] or own in _NEVER_EEG:
        return own
    named = channel_kind(name)
    return named if named != "eeg" or is_site(electrode(name)) else own


def _column(name: str, offered: Mapping[int, str], layout: ChannelLayout, source: str) -> int:
    """Find a channel by its name in the study, or else by its label in the stream."""
    try:
        return list(offered)[match_channels([name], list(offered.values()), source=source)[0]]
    except SsvepError:
        return match_channels([name], layout.names, source=source)[0]


def _not_scored(name: str, kind: ChannelKind) -> str:
    note = f"Channel {name} is {_KIND_NAMES[kind]}, so it is not scored."
    if kind in _NEVER_EEG:
        return note
    return f'{note} If it is EEG, rename it to its site, or set its kind to "eeg" in the protocol.'


def choose_scale(
    units: Sequence[str],
    stated: str | None,
    opening: FloatArray,
    source: str,
    eeg: Sequence[int] | None = None,
) -> tuple[FloatArray, list[str]]:
    """Give each voltage channel's factor to µV, and notes on what was assumed.

    `opening` holds the channels' first samples, of which the rows `eeg` show the true unit.
    Sources often send volts under another name, and stored as µV those would round to nothing.
    """
    rows = list(eeg or range(len(units)))
    known = [to_microvolts(stated or unit) for unit in units]
    scale = np.array([factor or 1.0 for factor in known])
    sizes = [typical_amplitude(np.nan_to_num(opening[row]) * scale[row]) for row in rows]
    size = float(np.median([each for each in sizes if each > 0] or [0.0]))
    advice = "If that is wrong, give unit under [channels] in the protocol."
    if stated is None and size and not _SMALLEST_EEG <= size <= _LARGEST_EEG:
        factor = 1000.0 ** round(np.log10(15 / size) / 3)
        # Large values may be real: a loose electrode, or an uncalibrated amplifier's counts.
        factor = max(factor, min(1.0, float(1 / scale[rows].max())))
        done = "its values are kept as they are" if factor == 1 else f"it is scaled by {factor:g}"
        note = f"The {source} varies by {size:.2g} µV, implausible for EEG; {done}. {advice}"
        # A channel that declares another unit than the EEG does is believed.
        alike = np.isin(scale, scale[rows])
        return np.where(alike, scale * factor, scale), [note]
    if None in [known[row] for row in rows]:
        return scale, [f"The {source} gives no unit of voltage, so µV is assumed. {advice}"]
    if 0 < size < _SMALLEST_EEG:
        raise SsvepError(
            f'In "{stated}" the {source} varies by only {size:.2g} µV, which would be stored as '
            "almost nothing. Correct unit under [channels] in the protocol."
        )
    return scale, []
