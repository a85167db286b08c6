from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing import artifacts
from ssvep_app.preprocessing.pipeline import Pipeline
from ssvep_app.preprocessing.quality import assess_channels
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.steps.rejection import CheckChannels, Reject
from ssvep_app.preprocessing.steps.scaling import AverageReference, ZScore


def noise(channels=6, samples=2500, seed=0):
    return np.random.default_rng(seed).normal(0, 10, (channels, samples))


def statuses(data, **options):
    return [each.status for each in assess_channels(data, 250, **options)]


@pytest.mark.parametrize("scale", [1e-6, 1, 1e4])
def test_flat_and_noisy_channels_are_found_in_any_unit(scale):
    data = noise(9)
    data[0], data[1], data[2, 7] = 187_500, 20 * data[1], np.nan
    data[3] /= 1000
    data[4, 500:] = 500  # at the amplifier's limit
    assert statuses(scale * data) == ["flat", "noisy", "flat", "flat", "flat", *["good"] * 4]


def test_an_offset_a_blink_and_mains_hum_do_not_make_a_channel_bad():
    data = noise() + 70_000
    data[0, 1000:1075] += 800 * np.hanning(75)
    data[1] += 100 * np.sqrt(2) * np.sin(2 * np.pi * 50 * np.arange(2500) / 250)
    assert set(statuses(data)) == {"good"}
    assert assess_channels(data, 250)[1].hum == pytest.approx(100, rel=0.25)


def test_a_limit_finds_noise_that_all_channels_share():
    assert set(statuses(30 * noise())) == {"good"}
    assert set(statuses(30 * noise(), limit=100)) == {"noisy"}


def test_a_bad_channel_enters_neither_the_reference_nor_the_rejection():
    data = noise()
    data[0] *= 100
    steps = Pipeline(steps=(CheckChannels(), AverageReference(), Reject(amplitude=100)))
    fitted = steps.fit(Signals.of(data, 250))
    cleaned = fitted.apply(Signals.of(data, 250))
    np.testing.assert_allclose(cleaned.data[1:], data[1:] - data[1:].mean(axis=0))
    assert not cleaned.rejected.any()
    assert fitted.warnings()[0].startswith("Channel 1 is noisy")


@pytest.mark.parametrize(
    ("criterion", "seconds"),
    [({"amplitude": 150}, [2]), ({"slew": 35}, [5]), ({"variance": 5000}, [8])],
)
def test_each_criterion_catches_its_own_artifact(criterion, seconds):
    data = noise() / 10
    data[0, 600:650] += 220 * np.hanning(50)
    data[1, 1300:1302] += [90, -90]
    data[2, 2000:2250] += 120 * np.sin(2 * np.pi * 3 * np.arange(250) / 250)
    rejected = Reject(**criterion, overlap=0).apply(Signals.of(data, 250)).rejected
    assert artifacts.spans(rejected) == [(250 * each, 250 * each + 250) for each in seconds]


@pytest.mark.parametrize("percentile", [95, 99, 99.5])
def test_a_percentile_rejects_its_share_and_keeps_its_threshold_on_new_data(percentile):
    training = Signals.of(noise(samples=200 * 50), 50)
    fitted = Reject(amplitude=f"{percentile}%", overlap=0).fit(training)
    assert fitted.apply(training).rejected.mean() == pytest.approx(1 - percentile / 100)
    assert fitted.apply(replace(training, data=3 * training.data)).rejected.all()


def test_the_z_score_learns_nothing_from_rejected_samples():
    data = noise()
    data[0, 1000] = 1e5
    fitted = Pipeline(steps=(Reject(amplitude=100), ZScore())).fit(Signals.of(data, 250))
    assert fitted.steps[1].learned[0].deviation == pytest.approx(10, rel=0.05)


def test_classes_that_lose_different_shares_get_a_warning():
    trials = [("fists" if index % 2 else "feet", index, index + 1) for index in range(20)]
    uneven = artifacts.rejection_by_class(np.isin(np.arange(20), [1, 3, 5, 7]), trials)
    assert [(each.name, each.share) for each in uneven] == [("feet", 0), ("fists", 0.4)]
    assert '"fists" 40%, "feet" 0%' in artifacts.imbalance_warnings(uneven)[0]
    assert not artifacts.imbalance_warnings(artifacts.rejection_by_class(np.arange(20) < 4, trials))


def by_the_definition(row, threshold):
    cleaned = list(row)
    for index, value in enumerate(row):
        reach = 2
        while abs(value) > threshold:
            near = [
                x for x in row[max(0, index - reach) : index + reach + 1] if abs(x) <= threshold
            ]
            if near:
                cleaned[index] = np.median(near)
                break
            reach += 1
    return cleaned


@given(st.lists(st.integers(-200, 200), max_size=40), st.integers(0, 40))
def test_a_spike_becomes_the_median_of_its_nearest_sound_neighbours(values, place):
    row = [*values[:place], 5, *values[place:]]
    assert artifacts.remove_spikes(np.array(row, float), 60).tolist() == by_the_definition(row, 60)


def test_spikes_outside_the_markers_stay():
    row = np.array([0, 99, 2, 4, 99, 6, 8, 99.0])
    assert artifacts.remove_spikes(row, 60, first=2, last=7).tolist() == [0, 99, 2, 4, 5, 6, 8, 99]


def test_a_signal_that_is_all_spike_is_refused():
    with pytest.raises(SsvepError, match="Remove the offset first"):
        artifacts.remove_spikes(np.full(9, 70_000.0), 60)
