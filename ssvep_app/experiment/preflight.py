"""What is checked before a run writes anything."""

import shutil

from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.event_log import EventLog, Started
from ssvep_app.experiment.protocol import Protocol
from ssvep_app.recordings.session_writer import check_spelling
from ssvep_app.recordings.study import Study

_MAY_CHANGE = {
    "channels",
    "stimulus",
    "tolerance",
    "mains",
    "introduction",
    "train",
    "format_version",
}
"""The parts of a protocol that are no part of a visit's design."""


def newest_log(study: Study, subject: str, *, resume: bool, new_visit: bool) -> EventLog:
    """Give the journal of the participant's last visit, unless the run cannot follow it."""
    log = EventLog.newest(study, subject)
    check_spelling(subject, study.subjects(everyone=True))
    where = f'Subject "{subject}" in {study.root}'
    visits = study.visits(subject, set_aside=True)
    aside = any(each.set_aside for each in visits if each.number == log.visit)
    if resume and not log.begun:
        raise SsvepError(
            f"{where} has no run to go on with. Check --study and --subject, or start a new run.",
            plain=f"{where} has no run to go on with. Start a new visit.",
        )
    if resume and aside:
        said = f"{where} has visit {log.visit} set aside, so it is not resumed."
        raise SsvepError(
            f"{said} Take it back with `ssvep visit --restore`, or give --new-visit.",
            plain=f"{said} Take it back first, or start a new visit.",
        )
    if resume or new_visit:
        return log
    if log.begun and not log.finished and not aside:
        said = f"{where} already has an unfinished run."
        raise SsvepError(
            f"{said} Go on with it with --resume, store it as it is with --salvage, or start "
            "another visit with --new-visit.",
            plain=f"{said} Resume it, store it as it is, or start a new visit.",
        )
    if log.begun or study.stored_sessions(subject):
        said = f"{where} already has a run, and recorded data is never overwritten."
        raise SsvepError(
            f"{said} Add a visit with --new-visit, or use another subject ID.",
            plain=f"{said} Start a new visit, or use another subject ID.",
        )
    return log


def check_free(study: Study, subject: str) -> None:
    """Refuse a participant who is being run now, so that their run is not called unfinished."""
    if study.journal_folder(subject).is_dir():
        with study.lock(subject):
            pass


def check_same_protocol(protocol: Protocol, seed: int | None, earlier: Started) -> None:
    """Refuse to resume with another design than the visit began with."""
    now, then = (
        each.model_dump(mode="json", exclude=_MAY_CHANGE) for each in (protocol, earlier.protocol)
    )
    if keys := [key for key in now if now[key] != then[key]]:
        said = f"The run began with a protocol that differs in {', '.join(keys)}. Resume it with"
        raise SsvepError(
            f"{said} no PROTOCOL: the journal holds the right one.",
            plain=f"{said} the protocol that it began with.",
        )
    if seed not in (None, earlier.seed):
        said = f"The run began with the seed {earlier.seed}."
        raise SsvepError(f"{said} Leave --seed out.", plain=f"{said} Give no other.")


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


def check_space(study: Study, start: Started, seconds: float) -> None:
    """Refuse to start `seconds` of recording that the disk cannot hold."""
    share = seconds / start.protocol.seconds()
    needed = share * needed_bytes(start.protocol, start.sfreq, len(start.channels))
    root = study.root.absolute()
    free = shutil.disk_usage(next((e for e in (root, *root.parents) if e.exists()), root)).free
    if free < needed:
        raise SsvepError(
            f"The run needs about {needed / 1e6:.0f} MB, and the disk of {study.root} has "
            f"{free / 1e6:.0f} MB free. Free some space, or choose another folder for the study."
        )


def _source(start: Started) -> str:
    who = "a simulated participant" if start.simulated else "a real participant"
    others = [name for name in start.channels if name not in start.scored_channels]
    beside = f" (beside {', '.join(others)})" if others else ""
    return f"{who} on {', '.join(start.scored_channels)}{beside} at {start.sfreq:g} Hz"
