"""Finding LSL streams. No search waits for ever."""

import time
from dataclasses import dataclass, field

import pylsl

from ssvep_app.acquisition.network import use_lab_network
from ssvep_app.base.errors import SsvepError

_ONE_SEARCH = 1.0


@dataclass(frozen=True)
class Stream:
    """A stream that is on offer. `sfreq` is the rate that it declares; 0 means irregular."""

    name: str
    kind: str
    n_channels: int
    sfreq: float
    host: str
    handle: pylsl.StreamInfo = field(repr=False, compare=False)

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
        """Whether it says that it is EEG."""
        return self.is_signal and self.kind.casefold() in ("eeg", "exg")

    def __str__(self) -> str:
        rate = f"{self.sfreq:g} Hz" if self.sfreq else "irregular"
        return f'"{self.name}" ({self.kind}, {self.n_channels} channels, {rate}, on {self.host})'


def list_streams(wait: float = _ONE_SEARCH) -> list[Stream]:
    """List the streams that answer within `wait` seconds, by name."""
    use_lab_network()
    return sorted(map(Stream.of, pylsl.resolve_streams(wait)), key=lambda stream: stream.name)


def streams_named(name: str, timeout: float) -> list[Stream]:
    """Search for one name, and return at the first answer."""
    use_lab_network()
    # LSL searches by XPath, whose strings have no escapes.
    parts = ', "\'", '.join(f"'{part}'" for part in name.split("'"))
    return [
        Stream.of(info) for info in pylsl.resolve_bypred(f"name=concat({parts}, '')", 1, timeout)
    ]


def find_stream(name: str | None, timeout: float = 10.0) -> Stream:
    """Find the signal stream called `name`, or with no name the only EEG stream."""
    deadline = time.monotonic() + timeout
    while True:
        seen = list_streams()
        found = [each for each in seen if (each.name == name if name else each.is_eeg)]
        if found or time.monotonic() > deadline:
            break
    signals = [each for each in found if each.is_signal]
    if len(signals) == 1:
        return signals[0]
    if signals and not name:
        raise SsvepError(
            f"There are several EEG streams: {_listing(signals)}. Choose one with --stream NAME."
        )
    if signals:
        raise SsvepError(
            f'{len(signals)} streams are called "{name}": {_listing(signals)}. '
            "Close or rename all but one, so that the right person is recorded."
        )
    if found:
        raise SsvepError(
            f"The stream {found[0]} is not a signal with a regular rate. "
            "Give the amplifier's stream with --stream NAME."
        )
    wanted = f'LSL stream called "{name}"' if name else "LSL stream of the type EEG"
    others = f"These are on offer: {_listing(seen)}." if seen else "No stream is on offer."
    raise SsvepError(
        f"Found no {wanted} in {timeout:g} s. {others} Start the amplifier's LSL output, "
        "let it through the firewall, and give its name with --stream NAME."
    )


def _listing(streams: list[Stream]) -> str:
    return ", ".join(map(str, streams))
