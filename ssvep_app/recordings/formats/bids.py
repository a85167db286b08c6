"""Recordings in a BIDS folder, whose sidecars say more than the files themselves."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.channels import channel_kind, electrode
from ssvep_app.recordings.recording import Marker
from ssvep_app.recordings.sidecars import Row, read_json, read_table
from ssvep_app.recordings.source import Source
from ssvep_app.recordings.units import to_microvolts

_RECORDING = re.compile(r"sub-[^_]+_.*eeg\.(edf|bdf|vhdr|set|fif|gdf|xdf|cnt)", re.IGNORECASE)
_NOT_RAW = {"derivatives", "sourcedata", "code"}
_LEVELS = 4  # eeg, session, subject, root
_OWN_COLUMNS = ("onset", "duration", "sample")
_NAMED = 8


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
    notes, about = list(source.notes), dict[str, object]()
    for path in reversed(_sidecars(source.path, "eeg.json")):
        about |= read_json(path)
    if (mains := str(about.get("PowerLineFrequency")).removesuffix(".0")) in ("50", "60"):
        source = replace(source, mains=float(mains))
    rate = about.get("SamplingFrequency")
    if isinstance(rate, int | float) and abs(rate / source.sfreq - 1) > 0.001:
        notes.append(
            f"Its eeg.json states {rate:g} Hz, but the file's {source.sfreq:g} Hz is used."
        )
    if tables := _sidecars(source.path, "channels.tsv"):
        source = _with_channels(source, read_table(tables[0], "name").rows, notes)
    if tables := _sidecars(source.path, "events.tsv"):
        rows = read_table(tables[0], "onset").rows
        markers = tuple(_marker(row, source) for row in rows if row.get("onset"))
        source = replace(source, markers=markers or source.markers)
        if untimed := [row.line for row in rows if not row.get("onset")]:
            notes.append(
                f"Rows of its events.tsv with no onset give no markers: {len(untimed)}, from line "
                f"{untimed[0]} on."
            )
    return replace(source, notes=(*notes, *_stray_sidecars(source.path)))


def _stray_sidecars(recording: Path) -> list[str]:
    """Name the tables in a recording's folder that apply to no file there."""
    files = [path for path in recording.parent.iterdir() if not path.name.startswith(".")]
    named = [entities(path).items() for path in files if path.suffix not in (".tsv", ".json")]
    return [
        f'"{path.name}" fits the name of no recording, so its {holds} were not read. If they '
        f'belong here, call it "{recording.name.rpartition("_")[0]}_{ending}".'
        for ending, holds in (("events.tsv", "markers"), ("channels.tsv", "channel types"))
        for applied in [_sidecars(recording, ending)]
        for path in files
        if path.name.lower().endswith(ending) and path.absolute() not in applied
        if not entities(path) or not any(entities(path).items() <= own for own in named)
    ]


def _sidecars(recording: Path, ending: str) -> list[Path]:
    """List the sidecars that apply by BIDS's rule of inheritance, the nearest first."""
    own, found = entities(recording).items(), list[Path]()
    for folder in recording.absolute().parents[:_LEVELS]:
        applying = [
            path
            for path in folder.glob("[st]*_*.*")
            if path.name.lower().endswith(f"_{ending}") and entities(path).items() <= own
        ]
        found += sorted(filter(entities, applying), key=lambda path: -len(entities(path)))
        if folder.name != "eeg" and not folder.name.startswith(("ses-", "sub-")):
            break
    return found


def _with_channels(source: Source, rows: Sequence[Row], notes: list[str]) -> Source:
    names = [signal.name for signal in source.signals]
    listed = {row.get("name") or "": row for row in rows}
    # EDF cuts a label to 16 characters, and people tidy the labels in the table.
    alike = {electrode(name[:16]): row for name, row in listed.items() if name not in names}
    signals, bad, used = [], list(source.bad_channels), set[int]()
    for signal in source.signals:
        row = listed.get(signal.name) or alike.get(electrode(signal.name))
        if row is not None:
            unit = signal.unit if to_microvolts(signal.unit) else row.get("units") or signal.unit
            stated = row.get("type")
            kind = channel_kind(signal.name, stated=stated) if stated else signal.kind
            signal = replace(signal, kind=kind, unit=unit)
            bad += [signal.name] * ((row.get("status") or "").casefold() == "bad")
            used.add(row.line)
        signals.append(signal)
    if stray := [name for name, row in listed.items() if row.line not in used]:
        notes.append(
            "Its channels.tsv lists channels that the file does not have, so their type and "
            f"status are not used: {', '.join(stray[:_NAMED])}{' …' * (len(stray) > _NAMED)}."
        )
    return replace(source, signals=tuple(signals), bad_channels=tuple(dict.fromkeys(bad)))


def _marker(row: Row, source: Source) -> Marker:
    onset, duration = (row.number(key) if row.get(key) else 0.0 for key in ("onset", "duration"))
    if abs(onset) + abs(duration) > 1e9:
        raise row.error("its onset and its duration must be seconds from the first sample.")
    text, code = row.get("trial_type"), row.get("value")
    if text == "stimulus" and row.get("frequency"):  # as in a study of ours
        text = f"{row.get('frequency')} Hz"
    fields = {
        name: cell for name in row.cells if name not in _OWN_COLUMNS and (cell := row.get(name))
    }
    if row.get("stage") and row.get("fault"):
        text, fields = f"BAD {text}", {}
    lost = 0.0
    # The onsets of an EDF+D file count the time in its gaps.
    for gap in source.gaps if source.format.endswith("+D") else ():
        edge = (gap.sample - 1) / source.sfreq
        lost += min(gap.duration, max(0.0, onset - lost - edge))
    return Marker(
        onset - lost, text or code or "n/a", duration, code if text else None, tuple(fields.items())
    )
