"""BrainVision's three files, which may have been renamed, cut short or saved by Notepad."""

import re
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

import mne

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import decode_text
from ssvep_app.recordings import limits
from ssvep_app.recordings.channels import channel_kind, electrode, is_site
from ssvep_app.recordings.formats.library import reading
from ssvep_app.recordings.formats.mne_source import CUT_SHORT, raw_source, read_copies, with_notes
from ssvep_app.recordings.source import Signal, Source, sibling
from ssvep_app.recordings.units import to_microvolts

_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_CHANNEL = re.compile(r"(?im)^Ch(\d+)=(.*)$")
_NO_MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"


def open_brainvision(path: Path) -> Source:
    """Open a `.vhdr` header, or V-Amp's `.ahdr`."""
    with reading(path, "BrainVision", "mne") as omitted:
        # MNE stumbles over the free text at the end, and drops channels that have no place.
        header, _, rest = _as_utf8(path).split("[Comment]")[0].partition("[Coordinates]")
        count = int(_setting(header, "NumberOfChannels") or 0)
        limits.check_channels(count, path)
        data, data_note = _companion(path, header, "DataFile", (".eeg", ".dat"))
        if data is None:
            raise SsvepError(f"The samples of {path} are missing. Put its .eeg file beside it.")
        marks, marks_note = _companion(path, header, "MarkerFile", (".vmrk", ".amrk"))
        # A V-Amp stores one more channel than it counts, which MNE knows by the header's ending.
        hidden = ".ahdr" in path.name.lower() or ".amrk" in _setting(header, "MarkerFile").lower()
        size_note = _check_size(data, header, count + hidden)
        listed = {int(number): line.split(",") for number, line in _CHANNEL.findall(header)}
        channels = [[*listed[number], "", "", ""] for number in sorted(listed)]
        files = {
            "copy.ahdr" if hidden else "copy.vhdr": _plain_header(header, data),
            "copy.vmrk": _as_utf8(marks) if marks else _NO_MARKERS,
        }
        raw = read_copies(mne.io.read_raw_brainvision, files)
        signals = _signals(channels, rest.split("\n[")[0], float(raw.info["sfreq"]))
        source = raw_source(path, "BrainVision", raw, signals=signals)
    if omitted and _is_vectorized(header) and not _setting(header, "DataPoints"):
        raise _misplaced(data, "ends before its last markers")
    missing = "" if marks else "Its .vmrk file is missing, so it has no markers."
    return with_notes(source, data_note, marks_note, size_note, missing, *omitted)


def _as_utf8(path: Path) -> str:
    lines = decode_text(path.read_bytes()).splitlines()
    text = "".join(f"{line}\n" for line in lines if line.strip()[:1] not in ("", ";", "#"))
    return re.sub(r"(?im)^Codepage=.*$", "Codepage=UTF-8", text)


def _setting(header: str, key: str) -> str:
    found = re.search(rf"(?im)^{key}=(.*)$", header)
    return found[1].strip() if found else ""


def _companion(
    path: Path, header: str, key: str, suffixes: Sequence[str]
) -> tuple[Path | None, str]:
    """Find a file beside a header. After a renaming, the name that it gives may be another's."""
    name = PureWindowsPath(_setting(header, key)).name.replace("$b", path.stem)
    stated = sibling(path, name)
    own = next(filter(None, (sibling(path, path.stem + suffix) for suffix in suffixes)), None)
    if not stated or not own or stated.stem.lower() == path.stem.lower():
        return stated or own, ""
    return own, f'The header names "{stated.name}", but "{own.name}" has its name, and was read.'


def _plain_header(header: str, data: Path) -> str:
    """Point to the files, and give each channel a plain label and no unit, for MNE to keep."""

    def plain(line: re.Match[str]) -> str:
        resolution = [*line[2].split(","), "", ""][2].strip() or "1"
        return f"Ch{line[1]}=c{line[1]},,{resolution},V"

    files = f"DataFile={data.absolute()}\nMarkerFile=copy.vmrk\n"
    header = re.sub(r"(?im)^(MarkerFile|DataFile)=.*\n", "", header.split("[Channel User")[0])
    header = re.sub(r"(?im)^\[Common Infos\].*\n", lambda line: line[0] + files, header)
    return _CHANNEL.sub(plain, header)


def _signals(channels: Sequence[Sequence[str]], coordinates: str, sfreq: float) -> list[Signal]:
    """Describe the channels. Where electrodes have places, a channel with none is no EEG."""
    placed = {
        int(number) - 1: bool(re.match(r"\s*[0.]*[1-9]", line))
        for number, line in _CHANNEL.findall(coordinates)
    }
    signals = []
    for row, (label, _, _, unit, *_) in enumerate(channels):
        label, unit = label.replace(r"\1", ","), unit.strip() or "µV"
        apart = any(placed.values()) and not placed.get(row, True) and not is_site(electrode(label))
        kind = channel_kind(label, unit, "misc" if apart or not to_microvolts(unit) else "")
        signals.append(Signal(label, kind, unit, sfreq))
    return signals


def _is_vectorized(header: str) -> bool:
    return _setting(header, "DataOrientation").upper() == "VECTORIZED"


def _check_size(data: Path, header: str, channels: int) -> str:
    """Give a note if the samples are cut short. Refuse them where that mixes up the channels."""
    width = _BYTES.get(_setting(header, "BinaryFormat"))
    if width is None or _setting(header, "DataFormat") != "BINARY":
        return ""
    samples, rest = divmod(data.stat().st_size, width * channels)
    stated = int(_setting(header, "DataPoints") or samples)
    if _is_vectorized(header) and (rest or stated != samples):
        raise _misplaced(data, "does not have the size that its header gives")
    return CUT_SHORT if rest or stated > samples else ""


def _misplaced(data: Path, why: str) -> SsvepError:
    return SsvepError(
        f"{data} {why}, so it is cut short or of another recording. It holds one channel after "
        "another (VECTORIZED), and the channels cannot be read in step. Copy or export it again."
    )
