"""An opened file, as each format hands it over: all but the samples, and a way to load those."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.recording import ChannelKind, Gap, Marker


class MissingRateError(SsvepError):
    """The file does not settle its sampling rate. Ask the user, and read again with `sfreq`."""


@dataclass(frozen=True)
class Signal:
    """A channel as its file describes it."""

    name: str
    kind: ChannelKind
    unit: str
    sfreq: float


@dataclass(frozen=True, eq=False)
class Source:
    """A file that is opened. `sfreq` and `samples` hold for every channel once it is loaded."""

    path: Path
    format: str
    signals: tuple[Signal, ...]
    sfreq: float
    samples: int
    load: Callable[[Sequence[int]], FloatArray]
    """Gives a fresh array of these channels, each in its own unit."""
    markers: tuple[Marker, ...] = ()
    gaps: tuple[Gap, ...] = ()
    mains: float | None = None
    notes: tuple[str, ...] = ()
    simulated: bool = False
    bad_channels: tuple[str, ...] = ()
    skipped: tuple[tuple[int, int], ...] = ()
    """Stretches (first sample, one past the last) that hold filler in place of samples."""
    rests: tuple[Marker, ...] = ()
    """See `Recording`. A format gives them among its markers, as `RestingLevel`."""
    unused: tuple[str, ...] = ()
    """The columns of a table that hold neither a signal, nor the time, nor markers."""


def sibling(path: Path, name: str) -> Path | None:
    """Find a file beside `path` whatever the case of its name, as Windows would."""
    found = [each for each in path.parent.iterdir() if each.name.lower() == name.lower()]
    return min(found, key=lambda each: each.name != name, default=None)
