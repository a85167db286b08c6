"""What is checked before a run writes anything."""

import math
import shutil

from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.event_log import EventLog, Started
from ssvep_app.experiment.protocol import Protocol
from ssvep_app.recordings.study import Study

_EQUIPMENT = {"channels", "stimulus", "tolerance"}
"""The tables of a protocol that may change between the parts of a visit."""


def check_pace(speed: float, simulate: bool, stimulator: str) -> None:
    """Refuse options that contradict each other."""
    if stimulator not in ("screen", "led", "none"):
        raise SsvepError(f'There is no stimulator "{stimulator}". Choose screen, led or none.')
    if not 1 <= speed < math.inf:
        raise SsvepError(f"--speed must be 1 or more, not {speed:g}.")
    if speed != 1 and not simulate:
        raise SsvepError("Only a simulated participant can be fast-forwarded. Add --simulate.")


def check_subject(study: Study, subject: str, log: EventLog, *, resume: bool) -> None:
    """Refuse a new run for a subject who has data, and the resuming of what has none."""
    for other in study.subjects() if study.exists() else []:
        if other != subject and other.lower() == subject.lower():
            raise SsvepError(
                f'The study has a subject "{other}", which Windows cannot tell from "{subject}". '
                "Use another ID."
            )
    where = f'Subject "{subject}" in {study.root}'
    if resume and not log.begun:
        raise SsvepError(
            f"{where} has no run to go on with. Check --study and --subject, or start a new run."
        )
    if not resume and log.begun and not log.finished:
        raise SsvepError(
            f"{where} already has an unfinished run. Go on with it with --resume, store it as it "
            "is with --salvage, or use another subject ID."
        )
    if not resume and (log.begun or study.sessions(subject)):
        raise SsvepError(
            f"{where} already has a run, and recorded data is never overwritten. "
            "Use another subject ID or another study."
        )


def check_same_protocol(protocol: Protocol, seed: int | None, earlier: Started) -> None:
    """Refuse to resume with another design than the visit began with."""
    now, then = (
        each.model_dump(mode="json", exclude=_EQUIPMENT) for each in (protocol, earlier.protocol)
    )
    if keys := [key for key in now if now[key] != then[key]]:
        raise SsvepError(
            f"The run began with a protocol that differs in {', '.join(keys)}. "
            "Resume it with the protocol that it began with."
        )
    if seed not in (None, earlier.seed):
        raise SsvepError(f"The run began with the seed {earlier.seed}. Leave --seed out.")


def check_same_source(start: Started, earlier: Started) -> None:
    """Refuse to join recordings that do not belong together."""
    if (now := _source(start)) != (then := _source(earlier)):
        raise SsvepError(
            f"The run began with {then}, and now has {now}. Resume it with the same source."
        )


def check_stream(protocol: Protocol, inlet: EegInlet) -> None:
    """Refuse a stream that is too slow to show the protocol's frequencies."""
    highest = max(protocol.selection.candidates())
    if inlet.sfreq <= 2 * highest:
        raise SsvepError(
            f'The stream "{inlet.name}" has {inlet.sfreq:g} samples a second, too few for flicker '
            f"at {highest:g} Hz. Raise the amplifier's rate, or lower [selection] in the protocol."
        )


def needed_bytes(protocol: Protocol, sfreq: float, n_channels: int) -> float:
    """Give the disk space that a whole visit takes."""
    # The journal takes 24 bytes for a sample's times and 4 for each value; BDF takes 3 more.
    return protocol.seconds() * sfreq * (24 + 7 * n_channels)


def check_space(study: Study, start: Started, ended: int, seconds: float | None = None) -> None:
    """Refuse to start what the disk cannot hold. `seconds` replaces the protocol's length."""
    protocol = start.protocol
    left = 1 - ended / protocol.sessions if seconds is None else seconds / protocol.seconds()
    needed = left * needed_bytes(start.protocol, start.sfreq, len(start.channels))
    free = shutil.disk_usage(study.root).free
    if free < needed:
        raise SsvepError(
            f"The run needs about {needed / 1e6:.0f} MB, and the disk of {study.root} has "
            f"{free / 1e6:.0f} MB free. Free some space, or choose another --study."
        )


def _source(start: Started) -> str:
    who = "a simulated participant" if start.simulated else "a real participant"
    return f"{who} on {', '.join(start.channels)} at {start.sfreq:g} Hz"
