"""Selections after an onset."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssvep_app.base.errors import SsvepError
from ssvep_app.online.decider import Decider
from tests.decoders import locked

SHOWN = list(locked.PHASES) * 4


@pytest.fixture(scope="module")
def auto():
    return locked.fitted(locked.sessions(beside=0.2))[0]


def select(decider, shown=SHOWN, *, jitter=0.0, **options):
    """Give whether each selection was right, and its seconds. The flicker ends at the decision."""
    rng, outcomes = np.random.default_rng(3), []
    for hz in shown:
        own = {"delay": rng.uniform(0, jitter), "seconds": 4.0, "beside": 0.2} | options
        chunks, onset = np.split(locked.trial(rng, hz, **own), 40, axis=1), decider.count
        decider.mark_onset()
        (decision,) = next(made for chunk in chunks if (made := decider.push(chunk)))
        outcomes.append((decision.frequency == hz, (decision.sample - onset) / locked.RATE))
    return np.array(outcomes).T


def test_a_selection_takes_a_fraction_of_a_second_and_a_weaker_one_longer(auto):
    decider = Decider(auto, cued=True)
    right, seconds = select(decider)
    assert right.mean() > 0.9 and seconds.mean() < 0.7
    assert select(decider, size=0.3)[1].mean() > seconds.mean()
    assert decider.warnings == [] and decider.uses_phase


def test_there_is_one_decision_for_each_onset_and_none_without(auto):
    decider, data = (
        Decider(auto, cued=True),
        locked.trial(np.random.default_rng(0), 10.5, seconds=4),
    )
    assert decider.push(data) == []
    decider.mark_onset()
    assert [each.frequency for each in decider.push(np.tile(data, 2))] == [10.5]
    assert decider.evidence.argmax() == 1 and decider.progress[1] == 1
    for end in (decider.mark_offset, decider.restart):
        decider.mark_onset()
        end()
        assert decider.push(data) == []


def test_with_no_response_the_best_guess_comes_within_4_s_and_a_dead_signal_gives_none(auto):
    decider = Decider(auto, cued=True)
    assert select(decider, [10.0], size=0)[1] <= 4
    decider.restart()
    decider.mark_onset()
    assert decider.push(np.ones((3, 1000))) == []


@settings(max_examples=10)
@given(st.lists(st.integers(0, 500), max_size=30), st.integers(0, 300), st.integers(0, 30))
def test_neither_chunks_nor_other_samples_nor_a_late_marker_change_it(auto, cuts, before, late):
    data = locked.trial(np.random.default_rng(1), 11.0, size=0.4)
    plain, other = Decider(auto, cued=True), Decider(auto, cued=True)
    plain.mark_onset()
    (expected,) = plain.push(data)
    data[:, expected.sample :] = 1e4
    other.push(np.random.default_rng(2).normal(0, 50, (3, before)))
    other.push(data[:, :late])
    other.mark_onset(ago=late)
    (found,) = [d for chunk in np.split(data[:, late:], sorted(cuts), 1) for d in other.push(chunk)]
    assert (found.sample - before, found.frequency) == (expected.sample, expected.frequency)
    assert found.confidence == expected.confidence


@pytest.mark.parametrize(("delay", "word"), [(0.03, "later"), (-0.03, "earlier")])
def test_a_shift_of_the_phase_is_noticed_said_and_allowed_for(auto, delay, word):
    told = []
    decider = Decider(auto, cued=True, notify=told.append)
    select(decider, SHOWN[:6], delay=delay, size=1.0)
    assert f"ms {word} than in training" in told[-1]
    assert decider.delay == pytest.approx(delay, abs=0.007)
    assert select(decider, delay=delay)[0].mean() > 0.9


def test_onsets_that_jitter_make_it_give_up_the_phase(auto):
    decider = Decider(auto, cued=True)
    select(decider, SHOWN * 2, jitter=0.1, size=1.0)
    assert not decider.uses_phase
    assert any("no longer follows the onsets" in each for each in decider.warnings)
    assert select(decider, jitter=0.1, size=1.0)[0].mean() > 0.8


@pytest.mark.parametrize("kind", ["trca", "tdca"])
def test_templates_stop_early_and_follow_a_shift(kind):
    decider = Decider(locked.fitted(locked.sessions(size=1.0), kind, window=1.0)[0], cued=True)
    right, seconds = select(decider, SHOWN[:6], size=1.0)
    assert right.all() and seconds.mean() < 0.9
    assert select(decider, size=1.0, delay=0.03)[0][6:].mean() > 0.8
    assert decider.delay == pytest.approx(0.03, abs=0.007)


@pytest.mark.parametrize("kind", ["auto", "fbcca"])
def test_a_model_of_power_alone_selects_too(kind):
    model = locked.fitted(locked.sessions(jitter=0.1, size=1.0), kind, window=1.0)[0]
    decider = Decider(model, cued=True)
    assert select(decider, SHOWN[:6], jitter=0.1, size=1.0)[0].mean() > 0.8
    assert not decider.uses_phase and decider.warnings == []


def test_onsets_without_a_cue_speed_a_decision_and_the_lights_beside_the_gaze_give_none(auto):
    def decisions(hz, *, marked, seconds=4.0):
        decider = Decider(auto, cued=marked)
        if marked:
            decider.mark_onset(cued=False)
        return decider.push(locked.trial(np.random.default_rng(5), hz, seconds=seconds, beside=0.2))

    quick, slow = decisions(10.5, marked=True)[0], decisions(10.5, marked=False)[0]
    assert quick.frequency == slow.frequency == 10.5
    assert quick.time <= slow.time and quick.evidence > 3
    assert decisions(None, marked=True, seconds=20) == []


def test_an_onset_before_the_samples_is_not_used_and_bad_arguments_are_refused(auto):
    decider = Decider(auto, cued=True)
    decider.mark_onset(ago=50)
    assert "was not used" in decider.warnings[0]
    with pytest.raises(SsvepError, match="0 or more"):
        decider.mark_onset(ago=-1)
    with pytest.raises(SsvepError, match="not both"):
        Decider(auto, threshold=3, false_rate=1)
    for rate in (0, np.nan, 1000):
        with pytest.raises(SsvepError, match="rate of false commands is from"):
            Decider(auto, false_rate=rate)
    assert Decider(auto, false_rate=0.01).threshold > Decider(auto, false_rate=1).threshold
