"""Finding LSL streams. No search waits for ever."""

import time
from dataclasses import dataclass, field, replace

import pylsl

from ssvep_app.acquisition.description import Description
from ssvep_app.acquisition.network import use_lab_network
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.channels import ChannelLayout, identify_channels

_ONE_SEARCH = 1.0
# LSL asks its known peers after 0.5 s, and a search that ends at that moment may hang for 5 s.
_SHORTEST_SEARCH = 0.7


@dataclass(frozen=True)
class Stream:
    """A stream that a search found. `sfreq` is the rate that it declares; 0 means irregular."""

    name: str
    kind: str
    n_channels: int
    sfreq: float
    host: str
    handle: pylsl.StreamInfo = field(repr=False, compare=False)
    namesakes: tuple["Stream", ...] = field(default=(), repr=False, compare=False)
    """The other streams of this name that the same search found."""

    @classmethod
    def of(cls, info: pylsl.StreamInfo) -> "Stream":
        """Describe what a search found."""
        return cls(
            info.name(),
            info.type(),
            info.channel_count(),
            info.nominal_srate(),
            info.hostname(),
            info,
        )

    @property
    def is_signal(self) -> bool:
        """Whether it carries numbers at a regular rate."""
        return self.sfreq > 0 and self.handle.channel_format() != pylsl.cf_string

    @property
    def is_eeg(self) -> bool:
        """Whether it says that it is EEG, or comes from an amplifier that we know."""
        known = self.is_signal and self.layout().device is not None
        return known or (self.is_signal and self.kind.casefold() in ("eeg", "exg"))

    @property
    def selector(self) -> str:
        """The shortest text with which `find_stream` picks this stream."""
        texts = self._selectors()
        both = [self, *self.namesakes]
        fit = (text for text in texts if [s is self for s in _choose(both, text)] == [True])
        return next(fit, texts[-1])

    def layout(
        self, description: Description | None = None, opening: FloatArray | None = None
    ) -> ChannelLayout:
        """Name the channels and tell their kinds, by all that is known of the stream so far."""
        blank = ("",) * self.n_channels
        about = description or Description(blank, blank, blank)
        return identify_channels(
            about.labels,
            about.units,
            about.types,
            stream_name=self.name,
            stream_type=self.kind,
            sfreq=self.sfreq,
            opening=opening,
        )

    def _selectors(self) -> list[str]:
        marks = (self.kind, self.host, self.handle.source_id(), self.handle.uid())
        return [self.name, *(f"{self.name}@{mark}" for mark in marks if mark)]

    def __str__(self) -> str:
        rate = f"{self.sfreq:g} Hz" if self.sfreq else "irregular"
        return f'"{self.name}" ({self.kind}, {self.n_channels} channels, {rate}, on {self.host})'


def list_streams(wait: float = _ONE_SEARCH) -> list[Stream]:
    """List the streams that answer within `wait` seconds, by name."""
    use_lab_network()
    found = sorted(map(Stream.of, pylsl.resolve_streams(wait)), key=lambda stream: stream.name)
    return [
        replace(one, namesakes=tuple(s for s in found if s.name == one.name and s is not one))
        for one in found
    ]


def list_amplifiers(wait: float = _ONE_SEARCH) -> list[Stream]:
    """List the streams that answer and may hold EEG. Those that say so come first."""
    signals = [each for each in list_streams(wait) if each.is_signal]
    possible = [each for each in signals if each.is_eeg or "eeg" in each.layout().kinds]
    return sorted(possible, key=lambda stream: not stream.is_eeg)


def streams_named(name: str, timeout: float) -> list[Stream]:
    """Search for one name, and return at the first answer."""
    return _search(f"name={_quoted(name)}", timeout)


def is_listed(uid: str, timeout: float) -> bool:
    """Tell whether one particular outlet answers."""
    return bool(_search(f"uid={_quoted(uid)}", timeout))


def successors(stream: Stream, timeout: float) -> list[Stream]:
    """Search for a stream again, or for what its restarted program offers in its place."""
    # Another amplifier of the same make, on this desk or in the next room, has the same name.
    same = {"name": stream.name, "type": stream.kind, "hostname": stream.host}
    terms = [f"{key}={_quoted(value)}" for key, value in same.items()]
    for other in stream.namesakes:
        terms.append(f"uid!={_quoted(other.handle.uid())}")
        if other.handle.source_id() != stream.handle.source_id():
            terms.append(f"source_id!={_quoted(other.handle.source_id())}")
    return _search(" and ".join(terms), timeout)


def find_stream(name: str | None, timeout: float = 10.0) -> Stream:
    """Find the signal stream called `name`, or with no name the only EEG stream.

    Of several with one name, the one with EEG is taken. `name` may be a `Stream.selector`.
    """
    deadline = time.monotonic() + timeout
    while True:
        seen = list_streams()
        found = _choose(seen, name)
        # A headset's other streams may be up before its EEG is.
        sensors = [each for each in found if each.is_signal and "eeg" not in each.layout().kinds]
        if len(found) > len(sensors) or time.monotonic() > deadline:
            break
    signals = [each for each in found if each.is_signal]
    if len(signals) == 1:
        return signals[0]
    if signals:
        count = f'{len(signals)} streams are called "{name}"'
        problem = f"{count if name else 'There are several EEG streams'}: {_listing(signals)}."
        choices = " or ".join(f'--stream "{each.selector}"' for each in signals)
        raise SsvepError(
            f"{problem} So that the right person is recorded, choose one with {choices}.",
            plain=f"{problem} Choose one from the list.",
        )
    if found:
        problem = f"The stream {found[0]} is not a signal with a regular rate."
        raise SsvepError(
            f"{problem} Give the amplifier's stream with --stream NAME.",
            plain=f"{problem} Choose the amplifier's stream.",
        )
    wanted = f'LSL stream called "{name}"' if name else "LSL stream of the type EEG"
    others = f"These are listed: {_listing(seen)}." if seen else "No stream is listed."
    problem = (
        f"Found no {wanted} in {timeout:g} s. {others} Start the amplifier's LSL output, and let "
        "it through the firewall."
    )
    raise SsvepError(f"{problem} Give its name with --stream NAME.", plain=problem)


def _choose(streams: list[Stream], name: str | None) -> list[Stream]:
    named = [each for each in streams if name in each._selectors()]
    return [each for each in (named if name else streams) if each.is_eeg] or named


def _search(query: str, timeout: float) -> list[Stream]:
    use_lab_network()
    return list(map(Stream.of, pylsl.resolve_bypred(query, 1, max(timeout, _SHORTEST_SEARCH))))


def _quoted(text: str) -> str:
    """LSL searches by XPath, whose strings have no escapes."""
    parts = ', "\'", '.join(f"'{part}'" for part in text.split("'"))
    return f"concat({parts}, '')"


def _listing(streams: list[Stream]) -> str:
    return ", ".join(map(str, streams))
