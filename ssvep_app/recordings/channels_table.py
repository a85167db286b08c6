"""A run's `channels.tsv`, whose `status` and `type` count when they are edited by hand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.base.text import plain_text, spreadsheet_text
from ssvep_app.recordings.edf_writer import edf_labels
from ssvep_app.recordings.recording import ChannelKind
from ssvep_app.recordings.sidecars import (
    Cell,
    Row,
    read_table,
    rewrite_table,
    row_cells,
    write_tsv,
)
from ssvep_app.recordings.units import to_microvolts

_VOLTAGES: dict[str, ChannelKind] = {"EEG": "eeg", "EOG": "eog", "ECG": "ecg", "EMG": "emg"}
_KINDS: dict[str, ChannelKind] = {
    **_VOLTAGES,
    **dict.fromkeys(["VEOG", "HEOG"], "eog"),
    "TRIG": "trigger",
    **dict.fromkeys(["MISC", "AUDIO", "EYEGAZE", "GSR", "PPG", "PUPIL"], "other"),
    **dict.fromkeys(["REF", "RESP", "SYSCLOCK", "TEMP"], "other"),
}
_REASON = "status_description"


@dataclass(frozen=True)
class ChannelRow:
    """What the table says of a channel. `bad` is None where its status is empty."""

    kind: ChannelKind
    bad: bool | None = None
    reason: str = ""


def stored_labels(channels: Sequence[str]) -> list[str]:
    """Give the channels' names as the EDF file and the table spell them."""
    return edf_labels([spreadsheet_text(name.replace('"', "'")) for name in channels])


def bids_type(kind: ChannelKind) -> str:
    """Give BIDS's word for a kind of channel."""
    return next((name for name, each in _KINDS.items() if each == kind), "MISC")


def write_channels(path: Path, channels: Mapping[str, ChannelRow]) -> None:
    """Write the table."""
    rows: list[dict[str, Cell]] = [
        {
            "name": label,
            "type": bids_type(row.kind),
            "units": "µV" if bids_type(row.kind) in _VOLTAGES else None,
            "status": "bad" if row.bad else "good",
            _REASON: row.reason,
        }
        for label, row in zip(stored_labels(list(channels)), channels.values(), strict=True)
    ]
    write_tsv(path, list(rows[0]), rows)


def read_channels(path: Path, kinds: Mapping[str, ChannelKind]) -> dict[str, ChannelRow]:
    """Read the row of each channel in `kinds`, which holds what was stored."""
    if not path.is_file():
        return {name: ChannelRow(kind) for name, kind in kinds.items()}
    rows = _by_channel(path, read_table(path, "name").rows, list(kinds))
    return {name: _channel(rows[name], kind) for name, kind in kinds.items()}


def set_status(path: Path, kinds: Mapping[str, ChannelKind], name: str, reason: str | None) -> None:
    """Mark a channel as bad, or with None as good. The user's own columns stay."""
    if not path.is_file():
        write_channels(path, read_channels(path, kinds))
    table = read_table(path, "name")
    rows = _by_channel(path, table.rows, list(kinds))
    cells = {}
    for label, (each, kind) in zip(stored_labels(list(kinds)), kinds.items(), strict=True):
        row = rows[each]
        status = {None: None, True: "bad", False: "good"}[_channel(row, kind).bad]
        stated = (row.get("type") or bids_type(kind)).upper()
        cells[each] = row_cells(row) | {"name": label, "type": stated, "status": status}
    cells[name] |= {"status": "bad" if reason else "good", _REASON: reason}
    ours = ("name", "type", "units", "status", _REASON)
    others = {key: text for key, text in table.headings.items() if key not in ours}
    rewrite_table(path, {key: key for key in ours} | others, cells.values())


def _by_channel(path: Path, rows: Sequence[Row], channels: Sequence[str]) -> dict[str, Row]:
    spellings = list(zip(stored_labels(channels), channels, strict=True))
    spellings += [(name, name) for name in channels]
    exact = {" ".join(label.split()): name for label, name in reversed(spellings)}
    loose = {_loosely(label): name for label, name in reversed(spellings)}
    found: dict[str, Row] = {}
    for row in rows:
        label = row.cells.get("name", "")
        name = exact.get(label) or loose.get(_loosely(label))
        if name is None or name in found:
            problem = "is listed twice" if name else "is no channel of this recording"
            raise row.error(f'"{label[:40]}" {problem}. List {", ".join(channels)}, once each.')
        found[name] = row
    if absent := [name for name in channels if name not in found]:
        raise Row(path, rows[-1].line + 1 if rows else 2, {}).error(
            f'the row of "{absent[0]}" is missing. Put it back; to leave the channel out, give it '
            'the status "bad".'
        )
    return found


def _loosely(label: str) -> str:
    """Undo what a spreadsheet does to a name: its quote, its case and its leading zeros."""
    return " ".join(plain_text(label).split()).casefold().lstrip("0")


def _channel(row: Row, stored: ChannelKind) -> ChannelRow:
    status, stated = (row.get("status") or "").casefold(), (row.get("type") or "").upper()
    if status not in ("", "good", "bad") or row.extra:
        raise row.error(
            f'its status reads "{f"{status} {row.extra}".strip()[:40]}". Write "good" or "bad" '
            f"under status, and any reason in a column {_REASON}."
        )
    if stated and stated not in _KINDS:
        raise row.error(f'its type is "{stated[:40]}". Write one of {", ".join(_KINDS)}.')
    unit = row.get("units") or ""
    if bids_type(stored) in _VOLTAGES and (to_microvolts(unit) not in (None, 1) or " " in unit):
        raise row.error(f'its unit is "{unit[:40]}", but the samples are in µV. Write µV there.')
    kind = stored if stated in ("", bids_type(stored)) else _KINDS[stated]
    return ChannelRow(kind, status == "bad" if status else None, row.get(_REASON) or "")
