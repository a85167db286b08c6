"""The figures of a feedback run."""

import pytest

from ssvep_app.experiment.results import Outcome, add_up


def cued(target, seconds, *decoded, fault=None):
    return Outcome(1, target, seconds, decoded, (1.0,) * len(decoded), fault)


def test_a_trial_with_no_decision_is_an_error_and_the_pauses_take_time():
    outcomes = [
        cued(9, 1, 9),
        cued(13, 2, 13),
        cued(9, 3, 13),
        cued(13, 6),
        cued(9, 1, 9, fault="x"),
    ]
    figures = add_up([*outcomes, cued(None, 20, 9, 9), cued(None, 10, 13)], 4, pauses=3)
    assert (figures.right, figures.wrong, figures.undecided, figures.left_out) == (2, 1, 1, 1)
    assert (figures.accuracy, figures.seconds_to_decide) == (0.5, 2)
    # Half right among four carries 2 − 1 − log2(3) / 2 = 0.2075 bits, here every 6 s.
    assert figures.bits_per_minute == pytest.approx(2.075, abs=1e-3)
    assert figures.false_commands_per_minute == 6


def test_no_trial_gives_no_figure():
    figures = add_up([], 4, pauses=3)
    assert (figures.accuracy, figures.false_commands_per_minute) == (None, None)
    assert figures.lines() == []
