"""Telling a decider of each flicker's start and end, at the right sample."""

import math
from collections import deque
from dataclasses import dataclass

from ssvep_app.acquisition.markers import Event
from ssvep_app.base.arrays import FloatArray
from ssvep_app.online.decider import Decider, Decision

_OTHER_PHASE = 0.1  # radians


@dataclass(frozen=True)
class LightChange:
    """A flicker starts, or with `lit` false it ends."""

    lit: bool
    cued: bool | None = None
    """Overrides the decider's mode for this flicker."""
    duration: float | None = None
    """Seconds after which it ends, unless another change comes first."""


def light_change(event: Event, decider: Decider) -> LightChange | None:
    """Tell what a marker means to a decider. The frequency that is looked at plays no part."""
    if event.kind != "flicker":
        return LightChange(lit=False) if event.kind in ("dark", "baseline", "end") else None
    task = decider.model.task
    wanted = dict(zip(task.frequencies, task.phases, strict=True))
    shown = event.lights if event.others or event.phase else {}
    for frequency in wanted.keys() & shown.keys():
        if abs(math.remainder(shown[frequency] - wanted[frequency], math.tau)) > _OTHER_PHASE:
            phases = ", ".join(f"{phase:.2f} at {hz:g} Hz" for hz, phase in wanted.items())
            decider.tell(
                "The lights start at other phases than the model was trained on, so decisions may "
                f"be wrong. Start them at these, in radians: {phases}."
            )
    looks_away = event.frequency is None and bool(event.others) and not event.uncued
    return LightChange(True, False if looks_away else None, event.duration)


class OnsetSchedule:
    """Pushes samples to a decider, and marks each change of the light as its sample comes."""

    def __init__(self, decider: Decider) -> None:
        self.onsets: list[int] = []
        """The first sample of each flicker so far, as the decider counts."""
        self._decider = decider
        self._due: deque[tuple[int, LightChange]] = deque()
        self._end: int | None = None

    def add(self, sample: int, change: LightChange) -> None:
        """Note a change, later than those before it. Its sample may have been pushed already."""
        self._due.append((sample, change))

    def push(self, data: FloatArray) -> list[Decision]:
        """Take the next (channels, samples), and give the decisions that they complete."""
        decider, first = self._decider, self._decider.count
        stop, made = first + data.shape[-1], []
        while decider.count < stop:
            self._mark()
            coming = self._due[0][0] if self._due else stop
            until = min(stop, coming, stop if self._end is None else self._end)
            made += decider.push(data[:, decider.count - first : until - first])
        return made

    def _mark(self) -> None:
        decider = self._decider
        while self._due and self._due[0][0] <= decider.count:
            sample, change = self._due.popleft()
            self._end = None
            if not change.lit:
                decider.mark_offset()
                continue
            decider.mark_onset(ago=decider.count - sample, cued=change.cued)
            self.onsets.append(sample)
            if change.duration is not None:
                self._end = sample + round(change.duration * decider.model.sfreq)
        if self._end is not None and self._end <= decider.count:
            self._end = None
            decider.mark_offset()
