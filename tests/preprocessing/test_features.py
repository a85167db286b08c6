import numpy as np
import pytest
from scipy import signal, stats

from ssvep_app.base.errors import SsvepError
from ssvep_app.decoders.metrics import information_transfer_rate
from ssvep_app.preprocessing import selection
from ssvep_app.preprocessing.erd import erd_curves, erd_map
from ssvep_app.preprocessing.features import KINDS, extract_features


def features(row, kind):
    table, names = extract_features(np.array([[row]]), 128, [kind], (8, 32))
    return dict(zip((name for _, name in names), table[0], strict=True))


def tone(frequency, samples=512):
    return np.sin(2 * np.pi * frequency * np.arange(samples) / 128)


def test_band_power_and_variance_are_in_decibels():
    assert features(np.sqrt(200) * tone(10), "bandpower")["power 8–12 Hz"] == pytest.approx(20)
    assert features(np.sqrt(200) * tone(10), "variance")["variance"] == pytest.approx(20)


def test_short_time_and_wavelet_features_place_a_burst():
    burst = np.r_[np.zeros(256), tone(22, 128), np.zeros(128)]
    for kind, place in (("stft", "power 20–24 Hz at 2.5 s"), ("wavelet", "wavelet 16–32 Hz")):
        found = features(burst, kind)
        assert max(found, key=found.get) == place


def test_moments_and_ar_weights_match_their_sources():
    noise = np.random.default_rng(0).exponential(size=20_000)
    assert features(noise, "skewness")["skewness"] == pytest.approx(stats.skew(noise))
    assert features(noise, "kurtosis")["kurtosis"] == pytest.approx(stats.kurtosis(noise))
    weights = list(features(signal.lfilter([1], [1, -0.7], noise), "ar").values())
    assert weights == pytest.approx([0.7, 0, 0, 0, 0, 0], abs=0.03)


def test_a_flat_channel_gives_finite_features():
    assert np.isfinite(extract_features(np.ones((2, 1, 256)), 128, list(KINDS), (8, 30))[0]).all()


def test_an_unknown_feature_lists_the_known():
    with pytest.raises(SsvepError, match="bandpower, stft"):
        features(tone(10), "entropy")


def planted(classes):
    table, labels = np.random.default_rng(0).normal(size=(90, 150)), np.arange(90) % classes
    table[:, 7] += 2.0 * (labels == 0)
    table[:, 120] -= 2.0 * (labels == classes - 1)
    table[:, 3] = 5
    return table, labels


def test_the_scores_match_scipys():
    table, labels = planted(2)
    table = table[:, 4:]
    groups = table[labels == 0], table[labels == 1]
    t = stats.ttest_ind(*groups, equal_var=False).statistic
    assert selection.t_statistic(table, labels) == pytest.approx(np.abs(t))
    assert 88 * selection.fisher_score(table, labels) == pytest.approx(stats.f_oneway(*groups)[0])
    r = stats.pearsonr(table, labels[:, None]).statistic
    assert selection.label_correlation(table, labels) == pytest.approx(np.abs(r))


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("method", ["t", "fisher", "correlation", "forward", "genetic"])
def test_each_method_finds_the_planted_features(method, classes):
    selector = selection.FeatureSelector(method, keep=2).fit(*planted(classes))
    assert selector.get_support(indices=True).tolist() == [7, 120]


@pytest.mark.parametrize("method", ["forward", "genetic"])
def test_the_searches_pass_over_a_copy_that_a_score_would_take(method):
    table, labels = planted(2)
    table[:, 7] += 0.5 * (labels == 0)
    table[:, 8] = table[:, 7]
    assert set(selection.FeatureSelector("fisher", 2).fit(table, labels).chosen_) == {7, 8}
    assert 120 in selection.FeatureSelector(method, 2).fit(table, labels).chosen_


@pytest.mark.parametrize(
    ("accuracy", "classes", "bits"), [(1, 4, 2), (0.9, 2, 0.531), (0.8, 4, 0.961), (0.1, 4, 0)]
)
def test_information_transfer_rate_is_wolpaws(accuracy, classes, bits):
    assert information_transfer_rate(accuracy, classes, 2) == pytest.approx(30 * bits, abs=0.02)


def test_a_rate_of_percent_in_place_of_a_share_is_refused():
    with pytest.raises(SsvepError, match="from 0 to 1"):
        information_transfer_rate(90, 4, 2)


def test_half_the_amplitude_is_an_erd_of_75_percent_at_that_frequency_alone():
    times = np.arange(-256, 512) / 128
    phases = np.random.default_rng(0).uniform(0, 7, (20, 1, 1))
    beta = np.where(times < 0, 2, 1) * np.sin(2 * np.pi * 20 * times + phases)
    curves = erd_curves(beta, 128, -2)
    assert curves.mean == pytest.approx([-75])
    assert np.interp([-1, 2], curves.times, curves.percent[0]) == pytest.approx([0, -75], abs=1)
    plane = erd_map(beta + np.sin(2 * np.pi * 10 * times + phases), 128, -2)
    during = dict(zip(plane.frequencies, plane.percent[0, :, -1], strict=True))
    assert (during[10], during[20]) == pytest.approx((0, -75), abs=1)


def test_the_erd_interval_covers_the_truth_about_as_often_as_it_says():
    random, hits = np.random.default_rng(0), 0
    for _ in range(100):
        trials = random.normal(size=(30, 1, 24)) * np.where(np.arange(24) < 8, 1, 0.5)
        low, high = erd_curves(trials, 4, -2).mean_interval[:, 0]
        hits += low < -75 < high
    assert 87 <= hits <= 99
