"""The other makers' formats that MNE reads, each with what MNE leaves undone for it."""

import re
import struct
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from typing import Any
from urllib.parse import unquote

import mne
import numpy as np
from mne.io.curry.curry import RawCurry

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import decode_text
from ssvep_app.recordings.channels import channel_kind
from ssvep_app.recordings.formats.library import reading
from ssvep_app.recordings.formats.mne_source import (
    CUT_SHORT,
    Content,
    join_epochs,
    raw_signals,
    raw_source,
    read_as,
    read_copies,
    with_notes,
)
from ssvep_app.recordings.recording import Gap
from ssvep_app.recordings.source import Signal, Source, sibling
from ssvep_app.recordings.triggers import trigger_markers
from ssvep_app.recordings.units import to_microvolts

_NIHON_OTHERS = re.compile(r"(X|NA|BN)\d.*|\$.*|[EZ]|0V")


def open_vendor(kind: str, path: Path) -> Source:
    """Open a file of the format that `kind` names."""
    with reading(path, kind, "mne") as notes:
        source = _OPENERS[kind](path, kind)
    return with_notes(source, *notes)


def _as_mne_does(read: Callable[[Path], Any], path: Path, name: str) -> Source:
    return raw_source(path, name, read(path))


def _beside(path: Path, suffix: str) -> Path:
    if (found := sibling(path, path.stem + suffix)) is None:
        raise SsvepError(f"{path} cannot be read without {path.stem}{suffix}. Put that beside it.")
    return found


def _egi(path: Path, name: str) -> Source:
    """Open a simple binary file. MNE would give a marker for every sample of a held event."""
    raw = read_as(path, ".raw", mne.io.read_raw_egi).set_annotations(None)
    with path.open("rb") as file:
        scaled = all(struct.unpack_from(">hh", file.read(30), 26))  # then MNE's values are µV
    signals = [replace(s, unit="uV") if scaled and s.unit else s for s in raw_signals(raw)]
    markers = [
        replace(marker, text=signal.name)
        for row, signal in enumerate(signals)
        if signal.kind == "trigger"
        for marker in trigger_markers(raw.get_data([row])[0], signal.sfreq) or []
        if marker.text != "0"
    ]
    return raw_source(path, name, raw, signals=signals, listed=markers, triggers=False)


def _mff(path: Path, name: str) -> Source:
    """Open a folder, whose events MNE gives both as annotations and as channels."""
    return raw_source(path, name, mne.io.read_raw_egi(path), triggers=False)


def _nihon(path: Path, name: str) -> Source:
    """Open a file with its sidecars. MNE takes every label with a Z, such as OZ, for no EEG."""
    labels, log = (sibling(path, path.stem + suffix) for suffix in (".21E", ".LOG"))
    raw = read_copies(
        mne.io.read_raw_nihon, {"copy.EEG": path, "copy.21E": labels, "copy.LOG": log}
    )
    signals = [
        Signal(label, channel_kind(label, stated="misc" * other), "V", float(raw.info["sfreq"]))
        for label in raw.ch_names
        for other in [bool(_NIHON_OTHERS.fullmatch(label)) or label.startswith("Mark")]
    ]
    return with_notes(
        raw_source(path, name, raw, signals=signals),
        "" if labels else "Its .21E file is missing, so the labels are the maker's usual ones.",
        "" if log else "Its .LOG file is missing, so it has no markers.",
    )


def _curry(path: Path, name: str) -> Source:
    names = (f"{path.name}.dpa", f"{path.name}.dpo", f"{path.stem}.dap")
    header = next(filter(None, (sibling(path, each) for each in names)), None)
    if header is None:
        raise SsvepError(f"{path} cannot be read without {names[0]}. Put that beside it.")
    text = decode_text(header.read_bytes())
    if re.search(r"(?i)DATA_?SAMP_?ORDER\s*=\s*CHAN", text):
        raise SsvepError(
            f"{path} holds one channel after another, which MNE would mix up. Save it from Curry "
            "with the samples multiplexed, or as EDF."
        )
    if re.search(r"(?i)NUM_?TRIALS\s*=\s*(?!1\b)[1-9]", text):
        return raw_source(path, name, join_epochs(mne.io.read_raw_curry(path)))
    source = raw_source(path, name, RawCurry(path))  # MNE's function may take it for one epoch
    stated = re.search(r"(?i)NUM_?SAMPLES\s*=\s*(\d+)", text)
    return with_notes(source, CUT_SHORT if stated and source.samples < int(stated[1]) else "")


def _persyst(path: Path, name: str) -> Source:
    """Open a layout file. MNE insists on details of the patient, so it is given made-up ones."""
    parts = re.split(r"(?m)^\s*\[(\w+)\]\s*$", decode_text(path.read_bytes()))
    sections = {
        key.lower(): text.strip() for key, text in zip(parts[1::2], parts[2::2], strict=True)
    }
    stated = re.search(r"(?im)^File=(.*)$", sections["fileinfo"])
    data = stated and sibling(path, PureWindowsPath(stated[1].strip()).name)
    layout = [
        "[FileInfo]\nFile=copy.dat",
        re.sub(r"(?im)^File=.*$", "", sections["fileinfo"]),
        "[Patient]\nSex=\nHand=\nBirthDate=01/01/85\nTestDate=01/01/1985\nTestTime=00:00:00",
        *(f"[{key}]\n{sections.get(key, '')}" for key in ("channelmap", "comments")),
    ]
    text = "\n".join(layout).replace("\r", "").encode("ascii", "replace").decode()
    files: dict[str, Content] = {"copy.lay": text, "copy.dat": data or _beside(path, ".dat")}
    source = raw_source(path, name, read_copies(mne.io.read_raw_persyst, files))
    times = re.findall(r"(\d+)=([\d.]+)", sections.get("sampletimes", ""))
    pauses = (
        Gap(int(at), round(float(time) - float(then) - (int(at) - int(before)) / source.sfreq, 6))
        for (before, then), (at, time) in pairwise(times)
    )
    gaps = [
        gap for gap in pauses if gap.duration > 1 / source.sfreq and gap.sample < source.samples
    ]
    return replace(source, gaps=tuple(gaps))


def _nicolet(path: Path, name: str) -> Source:
    files = {"copy.data": path, "copy.head": _beside(path, ".head")}
    return raw_source(
        path, name, read_copies(partial(mne.io.read_raw_nicolet, ch_type="eeg"), files)
    )


def _bci2000(path: Path, name: str) -> Source:
    """Open a file, with the names, offsets and gains in its header, which MNE does not apply."""
    raw = mne.io.read_raw_bci2k(path, preload=True)
    with path.open("rb") as file:
        length = re.search(rb"HeaderLen=\s*(\d+)", file.readline(1000))
        header = decode_text(file.read(int(length[1]) if length else 0))
    count = raw.get_channel_types().count("eeg")

    def listed(key: str) -> list[str]:
        found = re.search(rf" {key}=\s*(?:{count}|\{{[^}}]*\}}) ((?:\S+ ?){{{count}}})", header)
        return found[1].split() if found and len(found[1].split()) == count else []

    names = [unquote(each) for each in listed("ChannelNames")] or [""] * count
    gains = [re.fullmatch(r"([-+.\deE]+)(\w*)", each) for each in listed("SourceChGain")]
    scale = [float(each[1]) * (to_microvolts(each[2]) or 1.0) for each in gains if each]
    known = len(scale) == count
    offsets = [float(each) for each in listed("SourceChOffset") if known] or [0.0] * count
    factors = np.array([*(scale if known else [1.0] * count), 1.0])[:, np.newaxis]
    zeros = np.array([*offsets, 0.0])[:, np.newaxis]
    signals = raw_signals(raw)
    signals[:count] = [Signal(n, channel_kind(n), "uV" * known, signals[0].sfreq) for n in names]
    source = raw_source(path, name, raw, signals=signals)
    return replace(source, load=lambda rows: (source.load(rows) - zeros[rows]) * factors[rows])


def _eximia(path: Path, name: str) -> Source:
    """Open a file. Its trigger inputs are voltages with noise, so half their range decides."""
    raw = mne.io.read_raw_eximia(path)
    markers = [
        replace(marker, text=label)
        for label, volts in zip(raw.ch_names, raw.get_data([0, 1, 2]), strict=False)
        if np.ptp(volts) > 1
        for marker in trigger_markers(1.0 * (volts > volts.min() + np.ptp(volts) / 2), 1450) or []
        if marker.text != "0"
    ]
    return raw_source(path, name, raw, listed=markers, triggers=False)


_OPENERS: dict[str, Callable[[Path, str], Source]] = {
    "BCI2000": _bci2000,
    "Curry": _curry,
    "EGI": _egi,
    "EGI MFF": _mff,
    "eXimia": _eximia,
    "Nicolet": _nicolet,
    "Nihon Kohden": _nihon,
    "Persyst": _persyst,
    "NEDF": partial(_as_mne_does, mne.io.read_raw_nedf),
    "Blackrock NSx": partial(_as_mne_does, mne.io.read_raw_nsx),
    "CTF": partial(_as_mne_does, mne.io.read_raw_ctf),
    "KIT": partial(_as_mne_does, mne.io.read_raw_kit),
    "MEF3": partial(_as_mne_does, mne.io.read_raw_mef),
}
