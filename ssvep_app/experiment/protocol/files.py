"""Reading a protocol's file, of whichever kind."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from ssvep_app.acquisition.channels import ChannelSettings
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Shelf, bundled_names, find_toml, parse_settings, read_toml
from ssvep_app.base.storage import check_version
from ssvep_app.experiment.operator.status import RunKind
from ssvep_app.experiment.protocol.feedback import FeedbackProtocol, FreeProtocol
from ssvep_app.experiment.protocol.recording import FORMAT_VERSION, Protocol, check_length

P = TypeVar("P", Protocol, FeedbackProtocol, FreeProtocol)

_FUNCTIONS = {"recording": "run_protocol", "feedback": "run_feedback", "free": "run_free"}
_FILES: tuple[tuple[str | None, str, Shelf], ...] = (
    ("filter", "pipeline", "pipelines"),
    ("stimulus", "language", "texts"),
    (None, "train", "models"),
)
"""The table and the key of each setting that names a shipped file, or one beside the protocol."""


@dataclass(frozen=True)
class ProtocolSummary:
    """A protocol at a glance. `seconds` is its longest length, unless the participant sets that."""

    kind: RunKind
    sessions: int
    seconds: float | None
    channels: tuple[str, ...] | None = None
    mains: float | None = None
    trains: bool = False
    channel_settings: ChannelSettings = field(default_factory=ChannelSettings)


def protocol_kind(name_or_path: str | Path) -> str:
    """Give "recording", "feedback" or "free"."""
    return _read(name_or_path)[1]


def is_feedback(name_or_path: str | Path) -> bool:
    """Tell whether a protocol is of the kind "feedback"."""
    return protocol_kind(name_or_path) == "feedback"


def load_protocol(name_or_path: str | Path) -> Protocol:
    """Load a shipped recording protocol by its name, or the user's own by its path."""
    protocol = _load(Protocol, "recording", name_or_path)
    if protocol.train is not None:
        find_toml(protocol.train, "models")  # refused now, and not after the visit
    if not protocol.takes_own_frequencies:
        check_length(protocol, name_or_path)
    return protocol


def load_feedback(name_or_path: str | Path) -> FeedbackProtocol:
    """Load a protocol with `kind = "feedback"`."""
    return _load(FeedbackProtocol, "feedback", name_or_path)


def load_free(name_or_path: str | Path) -> FreeProtocol:
    """Load a protocol with `kind = "free"`."""
    return _load(FreeProtocol, "free", name_or_path)


def describe_protocol(name_or_path: str | Path) -> ProtocolSummary:
    """Check a protocol of any kind, and sum it up."""
    kind = protocol_kind(name_or_path)
    if kind == "feedback":
        channels = load_feedback(name_or_path).channels
        return ProtocolSummary("feedback", 1, None, channel_settings=channels)
    if kind == "free":
        free = load_free(name_or_path)
        return ProtocolSummary("free", 1, free.seconds, channel_settings=free.channels)
    protocol = load_protocol(name_or_path)
    own = protocol.takes_own_frequencies
    return ProtocolSummary(
        kind="followup" if own else "recording",
        sessions=protocol.sessions,
        seconds=None if own else protocol.seconds(),
        channels=protocol.channels.use,
        mains=protocol.mains,
        channel_settings=protocol.channels,
        trains=protocol.train is not None,
    )


def _read(name_or_path: str | Path) -> tuple[Path, str, dict[str, Any]]:
    path = find_toml(name_or_path, "protocols")
    table = read_toml(path)
    check_version(table.get("format_version", 1), newest=FORMAT_VERSION, source=path)
    kind = table.pop("kind", "recording")
    if not isinstance(kind, str) or kind not in _FUNCTIONS:
        raise SsvepError(
            f'In {path}, kind must be "recording", "feedback" or "free", not {kind!r}.'
        )
    return path, kind, table


def _load(settings: type[P], wanted: str, name_or_path: str | Path) -> P:
    path, kind, table = _read(name_or_path)
    if kind != wanted:
        raise SsvepError(
            f"{path} is a {kind} protocol, which `ssvep run` and `{_FUNCTIONS[kind]}` take. "
            f"Give a {wanted} protocol here.",
            plain=f"{path} is a {kind} protocol. Choose a {wanted} protocol.",
        )
    for name, key, shelf in _FILES:
        inner = table if name is None else table.get(name)
        value = inner.get(key) if isinstance(inner, dict) else None
        if inner and isinstance(value, str) and value.casefold() not in bundled_names(shelf):
            inner[key] = str(path.absolute().parent / value)
    return parse_settings(settings, table, source=path)
