"""The level of rest that a model carries."""

from dataclasses import replace

import numpy as np
import pytest

from ssvep_app.decoders.base import Needs
from ssvep_app.training.dataset import DataOptions, build_dataset
from ssvep_app.training.rest import RestScorer, calibrate_rest
from ssvep_app.training.windows import choose_preprocessing
from tests.training import made_up


def calibrated(sessions):
    dataset = build_dataset("01", sessions, DataOptions(profile="all"))
    preprocessing = choose_preprocessing(dataset, Needs())
    return calibrate_rest(dataset, preprocessing), preprocessing


def with_rhythm(session, frequency):
    """Give the baselines a rhythm of their own, as a sharp alpha peak is."""
    rng = np.random.default_rng(session.number)
    fragments = (
        each if each.frequency else replace(each, data=made_up.trial(rng, frequency, seconds=6.0))
        for each in session.fragments
    )
    return replace(session, fragments=tuple(fragments))


def evidence_in(rest, preprocessing, frequency, label, count):
    rng, evidence = np.random.default_rng(9), RestScorer(rest, preprocessing.task)
    trials = (made_up.trial(rng, frequency, seconds=1.0) for _ in range(count))
    return np.array([evidence(preprocessing.filtered(each), label) for each in trials])


@pytest.mark.parametrize("shown", [(None, *made_up.FREQUENCIES), made_up.FREQUENCIES])
def test_evidence_in_new_noise_counts_standard_deviations(shown):
    found = evidence_in(*calibrated(made_up.sessions(4, shown, seconds=6.0)), None, 1, 300)
    assert -0.6 < found.mean() < 0.15
    assert found.std() == pytest.approx(1, abs=0.2)


def test_a_rhythm_in_the_baselines_raises_the_threshold_of_its_frequency_alone():
    sessions = made_up.sessions(4, seconds=6.0)
    plain, rhythmic = calibrated(sessions), calibrated([with_rhythm(s, 9.0) for s in sessions])
    assert evidence_in(*plain, 9.0, 0, 20).min() > 3
    assert np.median(evidence_in(*rhythmic, 9.0, 0, 20)) < 1
    assert evidence_in(*rhythmic, 13.0, 1, 20).min() > 3


def test_the_test_session_has_no_bearing_on_it():
    *earlier, last = made_up.sessions(3)
    rest, _ = calibrated([*earlier, last])
    assert rest == calibrated([*earlier, with_rhythm(made_up.session(3, seed=7), 9.0)])[0]
    assert (rest.sessions, rest.seconds) == ((1, 2), 6.0)
