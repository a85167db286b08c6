"""Recordings in a BIDS folder, whose sidecars say more than the files themselves."""

import math
import re
from dataclasses import replace
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.channels import channel_kind
from ssvep_app.recordings.recording import Marker
from ssvep_app.recordings.sidecars import read_json, read_tsv
from ssvep_app.recordings.source import Source
from ssvep_app.recordings.units import to_microvolts

_RECORDING = re.compile(r"sub-[^_]+_.*eeg\.(edf|bdf|vhdr|set|fif|gdf)", re.IGNORECASE)
_NOT_RAW = {"derivatives", "sourcedata", "code"}
_LEVELS = 4  # eeg, session, subject, root


def natural_order(text: str) -> list[str]:
    """Give a sort key by which "ses-2" comes before "ses-10"."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text.lower())]


def entities(path: Path) -> dict[str, str]:
    """Read the parts of a BIDS name, such as {"sub": "01", "task": "ssvep"}."""
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_.]+)", path.name))


def find_recordings(folder: Path) -> list[Path]:
    """List the raw EEG recordings under a BIDS folder or a part of one, in order."""
    found = [
        path
        for path in folder.rglob("sub-*")
        if _RECORDING.fullmatch(path.name)
        and not any(part in _NOT_RAW or part[0] == "." for part in path.relative_to(folder).parts)
    ]
    return sorted(found, key=lambda path: natural_order(path.name))


def only_recording(folder: Path) -> Path:
    """Give the one recording of a BIDS folder, or say which there are to choose from."""
    found = find_recordings(folder)
    if len(found) == 1:
        return found[0]
    if not found:
        raise SsvepError(f"{folder} is a folder with no BIDS recording in it. Give a file.")
    shown = "".join(f"\n  {path}" for path in found[:10]) + "\n  …" * (len(found) > 10)
    raise SsvepError(f"{folder} holds {len(found)} recordings. Give one of them:{shown}")


def with_sidecars(source: Source) -> Source:
    """Take channel types, events and the mains from the sidecars, where the file has some."""
    if not _RECORDING.fullmatch(source.path.name):
        return source
    for path in reversed(_sidecars(source.path, "eeg.json")):
        if (mains := read_json(path).get("PowerLineFrequency")) in (50, 60):
            source = replace(source, mains=float(mains))
    if tables := _sidecars(source.path, "channels.tsv"):
        source = _with_channels(source, read_tsv(tables[0], "name"))
    if tables := _sidecars(source.path, "events.tsv"):
        rows = enumerate(read_tsv(tables[0], "onset"), start=2)
        markers = (_marker(row, line, source, tables[0]) for line, row in rows if "onset" in row)
        source = replace(source, markers=tuple(markers) or source.markers)
    return source


def _sidecars(recording: Path, ending: str) -> list[Path]:
    """List the sidecars that apply by BIDS's rule of inheritance, the nearest first."""
    own, found = entities(recording).items(), list[Path]()
    for folder in recording.absolute().parents[:_LEVELS]:
        applying = [
            path for path in folder.glob(f"[st]*_{ending}") if entities(path).items() <= own
        ]
        found += sorted(filter(entities, applying), key=lambda path: -len(entities(path)))
        if folder.name != "eeg" and not folder.name.startswith(("ses-", "sub-")):
            break
    return found


def _with_channels(source: Source, rows: list[dict[str, str]]) -> Source:
    by_name = {row.get("name"): row for row in rows}
    signals, bad = [], list(source.bad_channels)
    for signal in source.signals:
        row = by_name.get(signal.name, {})
        unit = signal.unit if to_microvolts(signal.unit) else row.get("units", signal.unit)
        kind = channel_kind(signal.name, stated=row["type"]) if "type" in row else signal.kind
        signals.append(replace(signal, kind=kind, unit=unit))
        bad += [signal.name] if row.get("status") == "bad" else []
    return replace(source, signals=tuple(signals), bad_channels=tuple(dict.fromkeys(bad)))


def _marker(row: dict[str, str], line: int, source: Source, path: Path) -> Marker:
    try:
        onset, duration = (
            float(row.get(key, "0").replace(",", ".")) for key in ("onset", "duration")
        )
    except ValueError:
        onset = duration = math.nan
    if not abs(onset) + abs(duration) < 1e9:
        raise SsvepError(f"Line {line} of {path} needs an onset and a duration in seconds.")
    text, code = row.get("trial_type"), row.get("value")
    if text == "stimulus" and "frequency" in row:  # a study of ours
        text = f"{row['frequency']} Hz"
    if "fault" in row and "stage" in row:
        text = f"BAD {text}"
    lost = 0.0
    # The onsets of an EDF+D file count the time in its gaps.
    for gap in source.gaps if source.format.endswith("+D") else ():
        edge = (gap.sample - 1) / source.sfreq
        lost += min(gap.duration, max(0.0, onset - lost - edge))
    return Marker(onset - lost, text or code or "n/a", duration, code if text else None)
