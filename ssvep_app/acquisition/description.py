"""What a stream says of itself, and which of its channels to take, under what names and units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pylsl
from pydantic import Field, field_validator

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings
from ssvep_app.recordings.channels import channel_kind, match_channels, unique_names
from ssvep_app.recordings.units import to_microvolts, typical_amplitude

_SMALLEST_EEG = 0.2  # µV
_LARGEST_EEG = 5000.0


class ChannelSettings(Settings):
    """The `[channels]` table of a protocol."""

    use: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="The channels to record; by default, all the EEG"
    )
    rename: Mapping[str, str] = Field(
        default={}, description="From a channel's label in the stream to its name in the study"
    )
    unit: str | None = Field(default=None, description="The stream's unit, whatever it declares")
    reference: str = Field(default="n/a", min_length=1, description="The reference electrode")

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


@dataclass(frozen=True)
class Description:
    """The part of a stream's description that we read, and that our own streams write."""

    labels: tuple[str, ...]
    units: tuple[str, ...]
    types: tuple[str, ...]
    mains: float | None = None
    simulated: bool = False
    answers_markers: bool = False
    fast_forwarded: bool = False
    """Its stamps are exact, and on a clock that need not keep pace with ours."""

    @classmethod
    def read(cls, info: pylsl.StreamInfo) -> Self:
        """Read a full stream header. Channels that it does not name become "Ch1", "Ch2" …"""
        entries = []
        node = info.desc().child("channels").first_child()
        while not node.empty():
            label = node.child_value("label") or node.child_value("name")
            entries.append((label, node.child_value("unit"), node.child_value("type")))
            node = node.next_sibling()
        entries += [("", "", "")] * (info.channel_count() - len(entries))
        labels, units, types = zip(*entries[: info.channel_count()], strict=True)
        ours = info.desc().child("ssvep")
        mains = ours.child_value("mains")
        flags = {name: ours.child_value(name) == "true" for name in _FLAGS}
        return cls(
            tuple(unique_names(labels)), units, types, float(mains) if mains else None, **flags
        )

    def write(self, info: pylsl.StreamInfo) -> None:
        """Put this in the header of a stream that is about to be offered."""
        channels = info.desc().append_child("channels")
        for entry in zip(self.labels, self.units, self.types, strict=True):
            node = channels.append_child("channel")
            for key, value in zip(("label", "unit", "type"), entry, strict=True):
                node.append_child_value(key, value)
        ours = info.desc().append_child("ssvep")
        ours.append_child_value("mains", f"{self.mains:g}" if self.mains else "")
        for name in _FLAGS:
            ours.append_child_value(name, str(getattr(self, name)).lower())


_FLAGS = ("simulated", "answers_markers", "fast_forwarded")


def choose_channels(
    description: Description, settings: ChannelSettings, source: str
) -> dict[str, int]:
    """Give the name and the column of each channel to take. `source` names the stream in errors."""
    try:
        rows = match_channels(list(settings.rename), description.labels, source=source)
        renamed = dict(zip(rows, settings.rename.values(), strict=True))
        # A cap whose P3 was moved to PO3 may be on an amplifier that has an idle PO3 input too.
        taken = {name.casefold() for name in renamed.values()}
        offered = {
            row: renamed.get(row, label)
            for row, label in enumerate(description.labels)
            if row in renamed or label.casefold() not in taken
        }
        if settings.use is not None:
            places = match_channels(settings.use, list(offered.values()), source=source)
            return {
                name: list(offered)[place] for name, place in zip(settings.use, places, strict=True)
            }
    except SsvepError as error:
        raise SsvepError(
            f"{error} Name them with --channels, or with use and rename under [channels] in the "
            "protocol."
        ) from error
    eeg = {
        name: row
        for row, name in offered.items()
        if channel_kind(name, description.units[row], description.types[row]) == "eeg"
    }
    if not eeg:
        raise SsvepError(
            f"No channel of {source} looks like EEG (it has {', '.join(description.labels)}). "
            "Name the ones to use with --channels."
        )
    return eeg


def choose_scale(
    units: Sequence[str], stated: str | None, opening: FloatArray, source: str
) -> tuple[FloatArray, list[str]]:
    """Give each channel's factor to µV, and notes on what was assumed.

    `opening` holds the channels' first samples. Sources often send volts under another name,
    and stored as µV those would round to nothing.
    """
    known = [to_microvolts(stated or unit) for unit in units]
    scale = np.array([factor or 1.0 for factor in known])
    sizes = [typical_amplitude(row) for row in np.nan_to_num(opening) * scale[:, np.newaxis]]
    size = float(np.median([each for each in sizes if each > 0] or [0.0]))
    advice = "If that is wrong, give unit under [channels] in the protocol."
    if stated is None and size and not _SMALLEST_EEG <= size <= _LARGEST_EEG:
        factor = 1000.0 ** round(np.log10(15 / size) / 3)
        # Large values may be real: a loose electrode, or an uncalibrated amplifier's counts.
        factor = max(factor, min(1.0, float(1 / scale.max())))
        done = "its values are kept as they are" if factor == 1 else f"it is scaled by {factor:g}"
        note = f"The {source} varies by {size:.2g} µV, implausible for EEG; {done}. {advice}"
        return scale * factor, [note]
    if None in known:
        return scale, [f"The {source} gives no unit of voltage, so µV is assumed. {advice}"]
    if 0 < size < _SMALLEST_EEG:
        raise SsvepError(
            f'In "{stated}" the {source} varies by only {size:.2g} µV, which would be stored as '
            "next to nothing. Mend unit under [channels] in the protocol."
        )
    return scale, []
