import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.factory import open_stimulator
from ssvep_app.stimulus.settings import StimulusSettings
from ssvep_app.stimulus.unlit import UnlitStimulator
from tests.stimulus.simulated import SimulatedScreen, StillClock, always, ignore


def unlit(clock=None, **settings):
    return UnlitStimulator(StimulusSettings(**settings), clock or StillClock(0.0))


def test_the_unlit_stimulator_keeps_time_and_claims_no_verified_timing():
    stimulator, onsets = unlit(), []
    stimulator.cue(0, 0.5, always)
    stimulator.dark(1.5, always)
    shown = stimulator.flicker({0: 10}, 6, always, onsets.append)
    assert (*onsets, shown.onset, shown.offset) == pytest.approx((2, 2, 8))
    assert shown.completed
    assert not stimulator.timing_verified


def test_a_step_ends_when_called_off_and_does_not_start_after_that():
    clock, onsets = StillClock(0.0), []
    stimulator = unlit(clock)
    for _ in range(2):
        shown = stimulator.flicker({0: 10}, 6, lambda: clock.time < 1, onsets.append)
        assert (shown.completed, shown.offset) == (False, pytest.approx(1, abs=0.06))
    assert onsets == [0]


def test_flicker_over_the_cap_is_refused():
    with pytest.raises(SsvepError, match=r"21 s is over the cap of 20 s.*max_flicker"):
        unlit().flicker({0: 10}, 21, always, ignore)


def test_trials_back_to_back_get_a_dark_second_before_they_pass_the_cap():
    stimulator = unlit(max_flicker=13)
    onsets = [stimulator.flicker({0: 10}, 6, always, ignore).onset for _ in range(5)]
    assert onsets == pytest.approx([0, 6, 13, 19, 26])


@pytest.mark.parametrize(
    ("frequencies", "message"),
    [({5: 10}, "no light source 6"), ({0: 0}, "above 0"), ({0: float("nan")}, "above 0")],
)
def test_a_bad_source_or_frequency_is_refused(frequencies, message):
    with pytest.raises(SsvepError, match=message):
        unlit().flicker(frequencies, 1, always, ignore)


def test_an_unknown_stimulator_is_refused_with_the_choices():
    with pytest.raises(SsvepError, match="screen, led or none"):
        open_stimulator("laser", StimulusSettings(), StillClock())


@given(st.lists(st.tuples(st.floats(0.1, 5), st.floats(0, 1.2)), max_size=20), st.booleans())
def test_no_series_of_bursts_passes_the_cap_without_a_dark_second(bursts, on_screen):
    stimulator = SimulatedScreen(30).open(max_flicker=5) if on_screen else unlit(max_flicker=5)
    began = ended = -10.0
    for seconds, pause in bursts:
        shown = stimulator.flicker({0: 10}, seconds, always, ignore)
        began = shown.onset if shown.onset - ended > 1 - 1e-5 else began
        ended = shown.offset
        assert shown.completed
        assert ended - began <= 5 + 2 / 30
        stimulator.dark(pause, always)


def test_the_dark_second_can_be_taken_before_the_cue():
    stimulator = unlit(max_flicker=5)
    stimulator.flicker({0: 10}, 3, always, ignore)
    stimulator.dark(0.25, always)
    assert (stimulator.relief_due(1.7), stimulator.relief_due(1.8)) == (0, pytest.approx(0.75))
    stimulator.dark(0.75, always)
    assert stimulator.relief_due(5) == 0


def test_flicker_that_ended_in_an_error_counts_towards_the_cap():
    clock = StillClock(0.0)
    stimulator = unlit(clock, max_flicker=5)
    with pytest.raises(ZeroDivisionError):
        stimulator.flicker({0: 10}, 5, lambda: clock.time < 4 or 1 / 0, ignore)
    assert stimulator.flicker({0: 10}, 5, always, ignore).onset == pytest.approx(5, abs=0.06)


def test_a_length_or_phase_that_is_no_number_is_refused():
    with pytest.raises(SsvepError, match="must last"):
        unlit().flicker({0: 10}, float("nan"), always, ignore)
    with pytest.raises(SsvepError, match="phase"):
        unlit().flicker({0: 10}, 1, always, ignore, phases={0: float("inf")})
