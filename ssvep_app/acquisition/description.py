"""What a stream says of itself."""

from dataclasses import dataclass
from typing import Self

import pylsl

from ssvep_app.recordings.channels import unique_names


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
