"""The layouts in which the programs of known devices save text."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.text import decode_text
from ssvep_app.recordings.channels import UNICORN_COUNTER, UNICORN_RATE
from ssvep_app.recordings.source import sibling
from ssvep_app.recordings.text import shapes
from ssvep_app.recordings.text.head import TextLayout

_SITE = r"(?P<name>(?:Fp|AF|FT|FC|TP|CP|PO|[FTCPOI])(?:z|\d\d?))"
_EASY_CHANNELS = (8, 20, 32)
_EASY_MORE = {0: (), 1: ("Extra",), 3: ("Accel X", "Accel Y", "Accel Z")}
_EASY_MORE[4] = (*_EASY_MORE[3], *_EASY_MORE[1])
_BRAINFLOW = {7: 4, 8: 4, 11: 8, 12: 8, 15: 4, 19: 8, 24: 8, 32: 16, 35: 32, 36: 32}
"""The count of a BrainFlow board's EEG channels, by the count of columns in its files."""


@dataclass(frozen=True)
class Device:
    """A program that writes recordings. `rate` is given where the device has only one."""

    name: str
    eeg: str | None = None
    """The pattern of its EEG columns' names, with the group `name`."""
    unit: str = "uV"
    rate: float | None = None


@dataclass(frozen=True)
class Places:
    """Where a device that writes no header puts things."""

    device: Device
    eeg: range
    counter: int | None = None
    marker: int | None = None
    names: tuple[str, ...] = ()
    others: tuple[tuple[int, str], ...] = ()
    """Other columns, with their names."""
    notes: tuple[str, ...] | None = None
    """None where the device was told by the count of columns, which may be wrong."""


_BY_HEADER = {
    ("exgchannel0",): Device("OpenBCI", r"(?P<name>EXG.?Channel.?\d+)"),
    ("rawtp9",): Device("Mind Monitor", r"(?:RAW.|(?=AUX.))(?P<name>.+)"),
    ("eegcounter",): Device("Emotiv", rf"EEG.{_SITE}"),
    ("eegaf3", "eegaf4"): Device("Emotiv", rf"EEG.{_SITE}"),
    ("counter", "interpolated"): Device("Emotiv", _SITE),
    ("eeg8", "validationindicator"): Device("Unicorn", r"(?P<name>EEG.?\d)", rate=UNICORN_RATE),
    ("po7", "po8", "counter", "validation"): Device("Unicorn", rate=UNICORN_RATE),
    ("eeg1", "acc1", "timestamps"): Device("Muse Direct", r"(?P<name>eeg.?\d)"),
    ("tp9", "af7", "af8", "tp10", "timestamps"): Device("muse-lsl"),
    ("epoch", "eventid", "eventdate"): Device("OpenViBE", unit=""),
    ("times", "samplingrate"): Device("OpenViBE", unit=""),
}


def by_header(names: Sequence[str]) -> Device | None:
    """Know a device by the names of its columns."""
    bare = {re.sub(r"[\W_]", "", name.casefold()) for name in names}
    return next((device for signs, device in _BY_HEADER.items() if bare >= set(signs)), None)


def neuroelectrics(path: Path, numbers: Mapping[int, FloatArray]) -> Places | None:
    """Know an `.easy` file: EEG in nV, perhaps other sensors, markers and the time in ms.

    The `.info` file beside it names the channels.
    """
    width, beside = len(numbers), sibling(path, f"{path.stem}.info")
    info = decode_text(beside.read_bytes()[: 2**20]) if beside else ""
    if (path.suffix.lower() != ".easy" and "EEG montage" not in info) or width != max(numbers) + 1:
        return None
    montage = dict(re.findall(r"(?im)^\s*Channel (\d+):[ \t]*(\S+)", info)[::-1])
    names = tuple(montage[key] for key in sorted(montage, key=int))
    counts = [n for n in (len(names), *_EASY_CHANNELS) if n and width - 2 - n in _EASY_MORE]
    if not counts:
        return None
    count, notes = counts[0], []
    if beside is None:
        notes.append("Its .info file is missing, so the channels have no names.")
    elif count != len(names):
        said = f"names {len(names)} channels where the file has {count}"
        notes.append(f'"{beside.name}" {said}, so it was not used.')
        names, info = (), ""
    rate = re.search(r"(?i)EEG sampling rate:\s*([1-9]\d*)", info)
    unit = re.search(r"(?i)EEG units:\s*([nuµm]V)", info)
    device = Device(
        "Neuroelectrics", unit=unit[1] if unit else "nV", rate=float(rate[1]) if rate else None
    )
    others = tuple(enumerate(_EASY_MORE[width - 2 - count], start=count))
    return Places(device, range(count), None, width - 2, names, others, tuple(notes))


def by_places(
    layout: TextLayout, numbers: Mapping[int, FloatArray], stamps: Sequence[int]
) -> Places | None:
    """Know a file with no header by its columns of numbers, of which `stamps` hold dates."""
    width = max(numbers) + 1
    if layout.muse_messages and width > 2:
        names = ("TP9", "AF7", "AF8", "TP10", "AUX", "AUX2")
        return Places(Device("muse-player"), range(2, min(width, 8)), names=names)
    if len(numbers) != width:
        return None
    room = width - len(stamps) - 1
    if "OpenBCI" in layout.header.title and room >= 4:
        stated = re.search(r"Number of channels = ([1-9]\d?)\b", layout.header.title)
        count = int(stated[1]) if stated else max(n for n in (4, 8, 16) if n <= room)
        return Places(Device("OpenBCI"), range(1, 1 + min(count, room)), counter=0)
    counted = width > UNICORN_COUNTER and shapes.counts(numbers[UNICORN_COUNTER])
    if counted and width in (17, 18) and not stamps and np.isin(numbers[16], (0, 1)).all():
        unicorn = Device("Unicorn", rate=UNICORN_RATE)
        return Places(unicorn, range(8), UNICORN_COUNTER, 17 if width == 18 else None)
    if len(stamps) == 1 and stamps[0] >= width - 2 and layout.types[stamps[0]] == "number":
        columns = stamps[0] + 2  # early versions wrote no marker column after the time
        counter, first = (UNICORN_COUNTER, 0) if columns == 19 else (0, 1)
        if columns in _BRAINFLOW and shapes.numbers_packets(numbers[counter]):
            eeg = range(first, first + _BRAINFLOW[columns])
            return Places(
                Device("BrainFlow"), eeg, counter, width - 1 if width == columns else None
            )
    return None
