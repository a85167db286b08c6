"""Decisions from a running signal."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssvep_app.base.errors import SsvepError
from ssvep_app.decoders.registry import find_model
from ssvep_app.online.decider import Decider
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.sessions import rehearse_sessions, rehearse_trial
from ssvep_app.training.dataset import DataOptions, build_dataset
from ssvep_app.training.fit import TrainingJob
from ssvep_app.training.model import load_model
from ssvep_app.training.options import FitOptions
from ssvep_app.training.train import run_job, train
from tests.online.gazes import commands, gaze
from tests.training import made_up


def trained(tmp_path, sessions, kind="spatial", **options):
    made_up.store(tmp_path, "01", sessions)
    return load_model(train(tmp_path, "01", kind, profile="all", **options).model_path)


def test_each_light_is_decided_soon_after_the_gaze_reaches_it(model):
    decisions = Decider(model).push(gaze())
    assert commands(decisions) == [13.0, 9.0, 17.0]
    for frequency, onset in {13.0: 4, 9.0: 12, 17.0: 20}.items():
        first = next(each for each in decisions if each.frequency == frequency)
        assert onset < first.time < onset + 2
        assert first.evidence >= 3 and 0.7 <= first.confidence <= 1


def test_a_strong_response_is_decided_sooner_than_a_weak_one(model):
    def delay(amplitude):
        signal = gaze([(None, 4), (13.0, 12)], amplitude=amplitude)
        return Decider(model).push(signal)[0].time - 4

    assert delay(2.0) < 1.5 < delay(0.4)


def test_a_strong_response_is_not_mistaken_for_its_neighbour_as_it_begins():
    frequencies = [13.5, 14.0, 14.5, 15.0]
    sessions = rehearse_sessions(0, frequencies, 5, responsiveness=3)
    dataset = build_dataset("01", sessions, DataOptions(profile="all"))
    _, model = run_job(TrainingJob(dataset, find_model("auto"), FitOptions()))
    person = SimulatedParticipant(0, responsiveness=3)
    for frequency in frequencies * 4:
        decider = Decider(model)
        decider.push(person.read(1000)[:, 250:])
        assert decider.push(rehearse_trial(person, frequency, 4)[0])[0].frequency == frequency


def test_rest_is_silent_even_with_bursts_and_a_large_offset(model):
    signal = gaze([(None, 40)])
    for start in (2000, 5000, 8000):
        signal[:, start : start + 150] *= 30
    decider = Decider(model)
    assert decider.push(signal + 70_000) == []
    assert decider.looks > 300


def test_a_steady_gaze_repeats_and_one_that_leaves_in_time_does_not(model):
    times = [each.time for each in Decider(model).push(gaze([(17.0, 14)]))]
    assert np.diff(times) == pytest.approx([3.6] * 3, abs=0.1)
    assert len(Decider(model).push(gaze([(17.0, times[0] + 0.9), (None, 6)]))) == 1


@settings(max_examples=10)
@given(st.lists(st.integers(0, 2000), max_size=40), st.integers(0, 1900), st.integers(0, 90))
def test_decisions_do_not_depend_on_the_chunks(model, cuts, hole, length):
    signal = gaze([(None, 1), (13.0, 7)])
    signal[1, hole : hole + length] = np.nan
    whole, decider = Decider(model).push(signal), Decider(model)
    chunks = np.split(signal, sorted(cuts), axis=1)
    assert [each for chunk in chunks for each in decider.push(chunk)] == whole
    assert whole


def test_no_decision_depends_on_a_later_sample(model):
    signal = gaze([(None, 3), (13.0, 7)])
    decisions = Decider(model).push(signal)
    signal[:, decisions[1].sample :] = 1e4
    assert Decider(model).push(signal)[:2] == decisions[:2]


def test_a_few_missing_values_are_bridged_and_many_start_a_new_window(model):
    def first(length):
        signal, decider = gaze([(13.0, 6)]), Decider(model)
        signal[2, 300 : 300 + length] = np.inf
        return decider.push(signal)[0].sample, decider.warnings

    assert first(5) == first(0)
    sample, (warning,) = first(200)
    assert sample >= 500 + 512
    assert "O2 has missing values" in warning


def test_a_dead_signal_is_silent_and_named(model):
    told = []
    assert Decider(model, threshold=0, notify=told.append).push(np.full((3, 1000), 5.0)) == []
    assert told == [f"Channel {name} is flat. Check its electrode." for name in made_up.CHANNELS]


def test_a_signal_in_another_unit_is_pointed_out(model):
    decider = Decider(model)
    decider.push(1000 * gaze([(None, 3)]))
    assert "the unit of the signal" in decider.warnings[0]


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("auto", {}),
        ("auto", {"idle": True}),
        ("cca", {"window": 0.75}),
        ("fbcca", {"pipeline": "realtime"}),
        ("eegnet", {"epochs": 25, "repeats": 1}),
    ],
)
@pytest.mark.slow
def test_every_kind_of_model_decodes(tmp_path, kind, options):
    rate = {"sfreq": 500.0} if kind == "eegnet" else {}  # which a network resamples
    sessions = made_up.sessions(3, (None, *made_up.FREQUENCIES) * 2, seconds=5.0, **rate)
    model = trained(tmp_path, sessions, kind, **options)
    assert commands(Decider(model).push(gaze(**rate))) == [13.0, 9.0, 17.0]


@pytest.mark.parametrize("kind", ["trca", "tdca"])
def test_a_model_that_needs_onsets_is_refused(tmp_path, kind):
    model = trained(tmp_path, made_up.sessions(3, made_up.FREQUENCIES * 4, locked=True), kind)
    with pytest.raises(SsvepError, match=r"needs each trial's onset.*--model auto"):
        Decider(model)


def test_a_model_with_no_baseline_decodes_and_says_that_it_may_not_stay_silent(tmp_path, model):
    decider = Decider(trained(tmp_path, made_up.sessions(3, made_up.FREQUENCIES * 2)))
    assert "cannot be relied on to stay silent" in decider.warnings[0]
    assert commands(decider.push(gaze([(9.0, 3)]))) == [9.0]
    assert Decider(model).warnings == []


def test_bad_arguments_are_refused(model):
    for threshold in (-1, np.nan):
        with pytest.raises(SsvepError, match="0 standard deviations or more"):
            Decider(model, threshold=threshold)
    with pytest.raises(SsvepError, match=r"O1, Oz, O2, and got the shape \(100, 3\)"):
        Decider(model).push(np.zeros((100, 3)))
