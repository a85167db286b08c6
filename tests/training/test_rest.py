"""The level of rest that a model carries, and the threshold that follows from it."""

from dataclasses import replace

import numpy as np
import pytest

from ssvep_app.decoders.registry import find_model
from ssvep_app.online.decider import Decider
from ssvep_app.training.dataset import build_dataset
from ssvep_app.training.model import build_model
from ssvep_app.training.options import DataOptions
from ssvep_app.training.windows import choose_preprocessing
from tests.training import made_up


def calibrated(sessions):
    """Give a model whose live part alone is trained, which is all that `auto` needs live."""
    dataset, spec = build_dataset("01", sessions, DataOptions(profile="all")), find_model("auto")
    preprocessing = choose_preprocessing(dataset, spec.needs)
    decoder = spec.build(preprocessing.task)
    decoder.response_ = None
    return build_model(dataset, preprocessing, spec, decoder)


def with_rhythm(session, frequency):
    """Give the baselines a rhythm of their own, as a sharp alpha peak is."""
    rng = np.random.default_rng(session.number)
    fragments = (
        each if each.frequency else replace(each, data=made_up.trial(rng, frequency, seconds=10.0))
        for each in session.fragments
    )
    return replace(session, fragments=tuple(fragments))


def decided(model, frequency, seconds, **options):
    signal = made_up.trial(np.random.default_rng(9), frequency, seconds=seconds)
    return [each.frequency for each in Decider(model, **options).push(signal)]


@pytest.mark.slow
def test_the_stated_rate_of_false_commands_is_not_exceeded():
    # A weak response, since a strong one's decisions also need a size that noise never has.
    model = calibrated(made_up.sessions(5, seconds=8.0, amplitude=0.15))
    assert 0 < len(decided(model, None, 120, false_rate=10)) <= 20
    assert len(decided(model, None, 60, false_rate=0.05)) == 0


def test_a_rhythm_in_the_baselines_raises_the_threshold_of_its_frequency_alone():
    sessions = made_up.sessions(4, seconds=6.0)
    plain, rhythmic = calibrated(sessions), calibrated([with_rhythm(s, 9.0) for s in sessions])
    assert set(decided(plain, 9.0, 10)) == {9.0}
    assert decided(rhythmic, 9.0, 10) == []
    assert set(decided(rhythmic, 13.0, 6)) == {13.0}


def test_the_test_session_has_no_bearing_on_it():
    *earlier, last = made_up.sessions(3)
    model = calibrated([*earlier, last])
    other = calibrated([*earlier, with_rhythm(made_up.session(3, seed=7), 9.0)])
    assert model.rest == other.rest
    assert np.array_equal(model.response.filters, other.response.filters)
    assert (model.rest.sessions, model.rest.seconds) == ((1, 2), pytest.approx(6.0))
