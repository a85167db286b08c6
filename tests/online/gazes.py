"""Signals in which the user looks at known lights at known times."""

import numpy as np

from tests.training import made_up

SCRIPT = ((None, 4), (13.0, 3), (None, 5), (9.0, 3), (None, 5), (17.0, 3))


def gaze(script=SCRIPT, *, seed=5, **options):
    """Join (frequency, seconds) stretches, where None is rest."""
    rng = np.random.default_rng(seed)
    return np.hstack([made_up.trial(rng, hz, seconds=length, **options) for hz, length in script])


def commands(decisions):
    """List the frequencies decided, less the repeats of a steady gaze."""
    return list(dict.fromkeys(each.frequency for each in decisions))
