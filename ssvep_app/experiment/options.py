"""What the operator chooses for a run, and what fills in the rest: the journal or the room."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ssvep_app.acquisition.streams import streams_named
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Shelf, bundled_names
from ssvep_app.experiment.event_log import Started
from ssvep_app.recordings.room import RoomSetup
from ssvep_app.recordings.study import Study

_KEYS = {
    "mains": "mains",
    "rename": "channels.rename",
    "photodiode": "channels.photodiode",
    "screen": "stimulus.screen",
    "refresh_rate": "stimulus.refresh_rate",
    "port": "stimulus.port",
    "delay": "stimulus.delay",
    "language": "stimulus.language",
}
"""The protocol's key for each option that a room remembers."""
_OF_THE_LIGHT = ("screen", "refresh_rate", "port", "delay")
_OF_THE_AMPLIFIER = ("rename", "photodiode")
_SIMULATED_REFRESH = 60.0  # used only where none can be measured
_LOOK = 2.0  # seconds in which the stream of an earlier run is looked for


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """The options of `ssvep run`. `run_protocol`, `run_feedback` and `run_free` explain them."""

    stream: str | None = None
    stimulator: str | None = None
    simulate: bool = False
    speed: float = 1.0
    resume: bool = False
    new_visit: bool = False
    seed: int | None = None
    channels: Sequence[str] | None = None
    rename: Mapping[str, str] | None = None
    photodiode: str | None = None
    mains: float | None = None
    screen: int | None = None
    refresh_rate: float | None = None
    port: str | None = None
    delay: float | None = None
    language: str | None = None
    note: str | None = None
    model: str | Path | None = None
    labels: Sequence[str] | None = None
    seconds: float | None = None
    udp: str | None = None

    def __post_init__(self) -> None:
        _check_pace(self.speed, self.simulate, self.stimulator or "screen")
        if self.seed is not None and self.seed < 0:
            said = f"must be 0 or more, not {self.seed}."
            raise SsvepError(f"--seed {said}", plain=f"The seed {said}")
        if self.resume and self.new_visit:
            raise SsvepError(
                "Give --resume to go on with a visit, or --new-visit to start another, not both.",
                plain="A run either goes on with a visit or starts another.",
            )

    def flags(self) -> list[str]:
        """Write the options as the command line takes them."""
        flags = []
        for field in fields(self):
            flag, value = f"--{field.name.replace('_', '-')}", getattr(self, field.name)
            if value is None or value is field.default:
                continue
            if field.name == "rename":
                flags += [f"{flag}={old}={new}" for old, new in value.items()] or [f"{flag}="]
            elif field.name == "labels":
                flags += [f"--label={label}" for label in value]
            elif field.name == "channels":
                flags.append(f"{flag}={','.join(value)}")
            else:
                flags.append(flag if value is True else f"{flag}={value}")
        return flags

    def refuse(self, names: Sequence[str], reason: str) -> None:
        """Refuse these options, if any of them is given."""
        for name in names:
            if (value := getattr(self, name)) is not None and value is not False:
                flag = "--label" if name == "labels" else f"--{name.replace('_', '-')}"
                raise SsvepError(f"{reason} Leave {flag} out.", plain=reason)


@dataclass(frozen=True)
class RunSetup:
    """The equipment of a run. `changes` are to its protocol, by dotted keys."""

    stream: str | None
    stimulator: str
    changes: dict[str, Any]
    remembered: tuple[str, ...] = ()


def _check_pace(speed: float, simulate: bool, stimulator: str) -> None:
    """Refuse options that contradict each other."""
    if stimulator not in ("screen", "led", "none"):
        raise SsvepError(f'There is no stimulator "{stimulator}". Choose screen, led or none.')
    if not 1 <= speed < math.inf:
        said = f"must be 1 or more, not {speed:g}."
        raise SsvepError(f"--speed {said}", plain=f"The speed {said}")
    if speed != 1 and not simulate:
        said = "Only a simulated participant can be fast-forwarded."
        raise SsvepError(f"{said} Add --simulate.", plain=said)


def new_setup(options: RunOptions, protocol: BaseModel, room: RoomSetup) -> RunSetup:
    """Take each setting from the options, or else the protocol's file, or else the room."""
    stream = _stream(options, room.stream)
    stimulator = options.stimulator or room.stimulator or "screen"
    same_light = stimulator == (room.stimulator or "screen") and options.screen in (
        None,
        room.screen or 0,
    )
    same_amplifier = not options.simulate and room.stream in (None, stream)
    given, stated = _given(options), _stated(protocol)
    taken = {
        name: value
        for name, key in _KEYS.items()
        if (value := getattr(room, name)) not in (None, {})
        and key not in (*given, *stated)
        and (same_light or name not in _OF_THE_LIGHT)
        and (same_amplifier or name not in _OF_THE_AMPLIFIER)
        and (name != "mains" or name in type(protocol).model_fields)
    }
    changes = {_KEYS[name]: value for name, value in taken.items()} | given
    if options.simulate and _KEYS["refresh_rate"] not in stated:
        changes.setdefault(_KEYS["refresh_rate"], _SIMULATED_REFRESH)
    if not options.stimulator and room.stimulator:
        taken = {"stimulator": stimulator, **taken}
    return RunSetup(stream, stimulator, changes, tuple(map(_describe, taken, taken.values())))


def resumed_setup(options: RunOptions, earlier: Started) -> RunSetup:
    """Keep the equipment that a visit began with, except for what the options change."""
    stimulator = options.stimulator or earlier.stimulator
    return RunSetup(_stream(options, earlier.stream), stimulator, earlier.options | _given(options))


def setup_changes(start: Started, earlier: Started) -> list[str]:
    """Say how the equipment of a resumed run differs from before."""
    before, after = (_equipment(each) for each in (earlier, start))
    return [
        f"The run was resumed with {_describe(name, after[name])}, in place of "
        f"{_describe(name, before[name])}."
        for name in after
        if before[name] != after[name] and (name != "stream" or earlier.stream)
    ]


def remember_room(study: Study, start: Started, options: RunOptions, protocol: str) -> None:
    """Save a run's set-up for the study's next. A simulated run saves only what it was given."""
    room = study.room()
    if options.simulate:
        given = _given(options)
        used = {name: given[key] for name, key in _KEYS.items() if key in given}
        if room.stimulator is None and start.stimulator != "none":
            used["stimulator"] = start.stimulator
    else:
        used = _equipment(start)
        if start.stimulator == "none":
            used = {k: v for k, v in used.items() if k not in ("stimulator", *_OF_THE_LIGHT)}
        decodes = start.kind in ("feedback", "free")  # and so has the model's mains and channels
        if start.mains_assumed or decodes:
            del used["mains"]
        if decodes and options.channels:
            del used["rename"]
    if start.kind == "recording" and not options.resume:
        used["protocol"] = _lasting(protocol, "protocols")
    study.save_room(RoomSetup.model_validate({**dict(room), **used}))


def _equipment(start: Started) -> dict[str, Any]:
    table = start.protocol.model_dump(mode="json", include={"channels", "stimulus"})
    parts = {name: key.partition(".") for name, key in _KEYS.items() if name != "mains"}
    return {
        "stream": start.stream,
        "stimulator": start.stimulator,
        "mains": start.mains,
        **{name: table[outer].get(inner) for name, (outer, _, inner) in parts.items()},
    }


def _given(options: RunOptions) -> dict[str, Any]:
    given = {key: getattr(options, name) for name, key in _KEYS.items()}
    if options.rename is not None:
        given[_KEYS["rename"]] = dict(options.rename)
    if options.language is not None:
        given[_KEYS["language"]] = _lasting(options.language, "texts")
    return {key: value for key, value in given.items() if value is not None}


def _lasting(name: str, shelf: Shelf) -> str:
    """Name a shipped file or the user's own, so that it is found from any folder."""
    return name.lower() if name.lower() in bundled_names(shelf) else str(Path(name).absolute())


def _stated(protocol: BaseModel) -> set[str]:
    """List the keys that a protocol's file sets."""
    table = protocol.model_dump(exclude_unset=True)
    inner = {f"{name}.{key}" for name in ("channels", "stimulus") for key in table.get(name, ())}
    return {*table, *inner}


def _stream(options: RunOptions, earlier: str | None) -> str | None:
    if options.stream or options.simulate or not earlier:
        return options.stream
    return earlier if streams_named(earlier, _LOOK) else None


def _describe(name: str, value: Any) -> str:
    label = name.replace("_", " ")
    if value is None or value == {}:
        return f"no {label}"
    if isinstance(value, Mapping):
        return "channels " + ", ".join(f"{old} as {new}" for old, new in value.items())
    unit = {"mains": " Hz", "refresh_rate": " Hz", "delay": " s"}.get(name)
    return f"{label} {value:g}{unit}" if unit else f"{label} {value}"
