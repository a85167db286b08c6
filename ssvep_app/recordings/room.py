"""The room's set-up, which a study remembers from one participant to the next."""

from collections.abc import Mapping
from pathlib import Path

from pydantic import Field

from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.base.storage import read_document, write_document

_KIND, _VERSION = "ssvep-room", 1


class RoomSetup(Settings):
    """How the room was last set up. Each field is None or empty where it was never given.

    Attributes
    ----------
    protocol, stream : str or None
        The last protocol, and the name of the EEG stream.
    mains : float or None
        Hz.
    stimulator : str or None
        "screen" or "led".
    screen : int or None
        The number of the participant's screen.
    port : str or None
        The LED board's serial port.
    delay : float or None
        Seconds from a drawn frame to its light.
    refresh_rate : float or None
        The screen's rate in Hz.
    channels : tuple of str or None
        The channels to score.
    rename : mapping
        From a channel's label in the stream to its electrode site.
    photodiode : str or None
        The channel of a light sensor.
    language : str or None
        The participant's texts: a shipped language, or a file.
    """

    protocol: str | None = None
    stream: str | None = None
    mains: float | None = None
    stimulator: str | None = None
    screen: int | None = Field(default=None, ge=0)
    port: str | None = None
    delay: float | None = None
    refresh_rate: float | None = Field(default=None, gt=0)
    channels: tuple[str, ...] | None = None
    rename: Mapping[str, str] = {}
    photodiode: str | None = None
    language: str | None = None


def read_room(path: Path) -> RoomSetup:
    """Read the set-up; it is empty where none was saved."""
    table = read_document(path, kind=_KIND, version=_VERSION) if path.is_file() else {}
    return parse_settings(RoomSetup, table, source=path)


def write_room(path: Path, room: RoomSetup) -> None:
    """Save the set-up."""
    write_document(path, room.model_dump(mode="json"), kind=_KIND, version=_VERSION)
