"""The phases at which the lights flickered in the trials, and at which they must flicker in use."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.decoders.base import Task
from ssvep_app.recordings.session import Fragment

_SAME = 0.01  # radians


def phases_in_use(fragments: Sequence[Fragment], frequencies: Sequence[float]) -> tuple[float, ...]:
    """Give each frequency the phase of its last calibration trial, or else of its last trial."""
    trials = sorted((each.trial for each in fragments), key=lambda t: t.stage == "calibration")
    last = {each.frequency: float(each.phase) for each in trials}
    return tuple(last.get(frequency, 0.0) for frequency in frequencies)


def light_phases(fragments: Sequence[Fragment], task: Task) -> FloatArray:
    """Give (trials, frequencies): the phase that each light had, or would have had, in each trial.

    A row is the same whichever light was looked at. It comes from the trial's list of lights, or
    else from the stage of its session. It has NaN where a light had several phases in that stage.
    """
    seen: defaultdict[tuple[int, str, float | None], set[float]] = defaultdict(set)
    for each in fragments:
        seen[each.session, each.trial.stage, each.frequency].add(each.trial.phase)

    def usual(each: Fragment, frequency: float, in_use: float) -> float:
        first, *others = seen.get((each.session, each.trial.stage, frequency)) or [in_use]
        return first if all(_same(first, other) for other in others) else math.nan

    lights = list(zip(task.frequencies, task.phases, strict=True))
    return np.array(
        [lit_phases(f, task) or [usual(f, *each) for each in lights] for f in fragments]
    )


def lit_phases(fragment: Fragment, task: Task) -> tuple[float, ...]:
    """Give each frequency's phase if the trial lists all their lights, and else nothing."""
    lit = {light.frequency: light.phase for light in fragment.trial.lights}
    return (
        tuple(map(lit.__getitem__, task.frequencies)) if lit.keys() >= set(task.frequencies) else ()
    )


def as_in_use(fragments: Sequence[Fragment], task: Task) -> list[bool]:
    """Tell which trials began as they will in use: at that phase, and in calibration if any did."""
    calibrated = {each.frequency for each in fragments if each.trial.stage == "calibration"}
    return [
        each.frequency is not None
        and _same(each.trial.phase, task.phases[task.label(each.frequency)])
        and (each.trial.stage == "calibration" or each.frequency not in calibrated)
        for each in fragments
    ]


def at_phase_in_use(fragment: Fragment, task: Task, sfreq: float) -> Fragment:
    """Drop less than a cycle from a trial's start, so that its light begins at the phase in use."""
    if fragment.frequency is None:
        return fragment
    wanted = task.phases[task.label(fragment.frequency)]
    if _same(wanted, fragment.trial.phase):
        return fragment
    cycles = (wanted - fragment.trial.phase) / math.tau % 1
    return replace(fragment, data=fragment.data[:, round(cycles / fragment.frequency * sfreq) :])


def _same(one: float, other: float) -> bool:
    return abs(math.remainder(one - other, math.tau)) < _SAME
