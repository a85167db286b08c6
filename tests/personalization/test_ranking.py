import numpy as np
import pytest

from ssvep_app.personalization.ranking import rank_trials
from tests.personalization.made_up import trial_score

TWO = ("O1", "O2")


def test_k_is_averaged_over_trials_then_sessions_and_only_then_maximised():
    trials = [
        trial_score(10, [100, 0], channels=TWO),
        trial_score(10, [0, 60], channels=TWO),
        trial_score(10, [0, 50], channels=TWO, session=2),
    ]
    (ranked,) = rank_trials(trials)
    assert ranked.by_channel == ((25,), (40,))
    assert (ranked.coefficient, ranked.channel, ranked.interval) == (40, "O2", None)
    assert (ranked.trials, ranked.sessions) == (3, (1, 2))


def test_a_channel_is_averaged_over_the_sessions_that_have_it():
    trials = [
        trial_score(10, [80, 20], channels=TWO),
        trial_score(10, 40, channels=("O2",), session=2),
    ]
    assert rank_trials(trials)[0].by_channel == ((80,), (30,))


def test_the_snr_over_its_threshold_breaks_ties():
    trials = [
        trial_score(7, 100, margin=2),
        trial_score(8, 100, margin=5),
        trial_score(9, 99, margin=9),
    ]
    assert [each.frequency for each in rank_trials(trials)] == [8, 7, 9]


@pytest.mark.parametrize(("count", "spread"), [(1, 1.5), (5, 1.5), (30, 4.0)])
def test_the_interval_holds_the_true_score_19_times_in_20(count, spread):
    samples = np.random.default_rng(0).normal(4, spread, (1000, count))
    intervals = np.array(
        [
            rank_trials([trial_score(10, v, method="robust") for v in row])[0].interval
            for row in samples
        ]
    )
    assert np.mean((intervals[:, 0] < 4) & (intervals[:, 1] > 4)) > 0.91
    assert np.diff(intervals).mean() < 7 * spread / np.sqrt(count)
