"""Whether a participant has an SSVEP at all.

With no response, a trial looks the same whichever frequency was shown in it, however much alpha
or hum it has. So the trials' SNRs at their own frequencies are compared with those that come from
shuffling the frequencies among each session's trials and baselines.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import FloatArray

_SHUFFLES = 10  # times the fewest that can reach the significance
_DEVIATES = 5.0  # what trials too few to shuffle must reach; it is high as noise has heavy tails


@dataclass(frozen=True, eq=False)
class SessionResponse:
    """What one session says about a response."""

    snr: FloatArray
    """In dB, as (fragments, frequencies): the trials first, then the baselines."""
    shown: tuple[int, ...]
    """For each trial, the column of its own frequency."""
    deviates: tuple[float, ...]
    """Each trial's SNR at its own frequency, in standard deviations of that of noise."""

    @property
    def arrangements(self) -> int:
        """The number of different ways to assign the frequencies."""
        repeats = math.prod(math.factorial(count) for count in Counter(self.shown).values())
        return math.perm(len(self.snr), len(self.shown)) // repeats


@dataclass(frozen=True)
class Reliability:
    """The verdict on `trials` trials. `p_value` is None where they were too few to shuffle."""

    reliable: bool
    p_value: float | None
    trials: int

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to tell the user: nothing, or that there is no response."""
        if self.reliable:
            return ()
        trials = "1 trial" if self.trials == 1 else f"{self.trials} trials"
        chance = "" if self.p_value is None else f" (p = {self.p_value:.2g})"
        return (
            f"There is no reliable response in {trials}: the EEG follows the flicker no more than "
            f"chance would{chance}, so the order of the frequencies means nothing. Check the "
            "occipital electrodes, that the participant looks at the light, and that the markers "
            "give the frequencies that were shown.",
        )


def judge_response(sessions: Iterable[SessionResponse], significance: float) -> Reliability:
    """Test for a response. The same evidence always gets the same verdict."""
    evidence = [each for each in sessions if each.shown]
    deviates = [value for each in evidence for value in each.deviates]
    shuffles = round(_SHUFFLES / significance)
    if math.prod(each.arrangements for each in evidence) < shuffles:
        passed = sum(deviates) > _DEVIATES * math.sqrt(len(deviates))
        return Reliability(passed, None, len(deviates))

    random = np.random.default_rng(0)
    gains = np.zeros(shuffles)
    for each in evidence:
        rows, trials = np.arange(len(each.snr)), len(each.shown)
        dealt = random.permuted(np.tile(rows, (shuffles, 1)), axis=1)[:, :trials]
        gains += (each.snr[dealt, each.shown] - each.snr[rows[:trials], each.shown]).sum(axis=1)
    p_value = (1 + int(np.count_nonzero(gains > -1e-9))) / (1 + shuffles)
    return Reliability(p_value <= significance, p_value, len(deviates))
