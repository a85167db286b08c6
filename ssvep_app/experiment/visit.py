"""How any recording of a participant opens: the lock, the screening, and only then the light."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ssvep_app.experiment.event_log import Answered, EventLog, Started
from ssvep_app.experiment.hardware import Hardware
from ssvep_app.experiment.operator import screening
from ssvep_app.experiment.operator.interrupts import Interrupts
from ssvep_app.experiment.operator.server import OperatorServer
from ssvep_app.experiment.protocol.recording import ASSUMED_MAINS, USUAL_MAINS, Protocol
from ssvep_app.recordings.study import Study
from ssvep_app.stimulus.interface import Stimulator


@contextmanager
def holding(study: Study, subject: str) -> Iterator[None]:
    """Hold the subject's lock. A study that was made for the lock alone is removed again."""
    new = not study.root.exists()
    try:
        with study.lock(subject):
            yield
    finally:
        if new and [path.name for path in study.root.glob("*")] == [".locks"]:
            with suppress(OSError):
                for lock in (study.root / ".locks").glob(f"sub-{subject.lower()}.lock"):
                    lock.unlink()
                (study.root / ".locks").rmdir()
                study.root.rmdir()


def describe_start(
    protocol: Protocol, options: dict[str, Any], seed: int, stimulator: str, rig: Hardware
) -> Started:
    """Say what is about to be recorded, and what had to be assumed."""
    inlet = rig.recorder.inlet
    mains = protocol.mains or inlet.description.mains
    return Started(
        protocol=protocol,
        options=options,
        seed=seed,
        sfreq=inlet.sfreq,
        channels=inlet.channels,
        mains=mains or USUAL_MAINS,
        mains_assumed=mains is None,
        simulated=inlet.simulated,
        stimulator=stimulator,
        notes=inlet.notes if mains else (*inlet.notes, ASSUMED_MAINS),
    )


@contextmanager
def screened_light(
    history: EventLog, rig: Hardware, desk: OperatorServer, start: Started, *, asks: bool
) -> Iterator[Stimulator]:
    """Open the stimulator once the screening is confirmed, and journal the start.

    Raises `Stopped` on a bad answer. A stimulator that is refused leaves the journal as it was.
    """
    if history.refused is not None:
        desk.alert(
            f"This participant did not confirm an earlier {history.refused.kind} question. "
            "Go on only if you know why, and that it is safe."
        )
    answered = []
    if asks:
        question = screening.screening()
        answers = Interrupts(rig, desk).ask(question)
        answered = [Answered(kind=question.kind, session=history.ended + 1, answers=answers)]
        if screening.refusal(question, answers):
            history.record(answered[0])
        Interrupts.require(question, answers)
    desk.update(phase="starting", message="Opening the stimulator")
    protocol = start.protocol
    with rig.lit(start.stimulator, protocol.stimulus) as light:
        longest = max(protocol.timing(session).flicker for session in (1, 2))
        light.check(protocol.selection.candidates(), longest)
        timing = {"timing_verified": light.timing_verified, "refresh_rate": light.refresh_rate}
        history.record(start.model_copy(update=timing))
        for each in answered:
            history.record(each)
        if start.stimulator != "none" and not light.timing_verified:
            desk.alert("The light's timing is not measured, and is marked as unverified.")
        yield light
