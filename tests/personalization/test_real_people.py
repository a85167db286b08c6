"""The exoskeleton recordings (Kalunga, Chevallier and Barthélemy 2016)."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.people import FREQUENCIES, flicker_against_rest, real_people, separation_auc
from ssvep_app.personalization.profile import rank_sessions

# K at 13, 17 and 21 Hz, with its harmonic, from a separate implementation of the method.
REFERENCE = {
    "01": ((13.1, 42.1, 54.9), (1, 2, 1)),
    "03": ((55.6, 80.3, 74.2), (1, 1, 1)),
    "05": ((14.2, 58.0, 5.8), (1, 1, 2)),
    "08": ((45.7, 92.7, 83.3), (2, 1, 1)),
    "10": ((28.6, 39.8, 54.9), (2, 2, 2)),
    "12": ((99.0, 93.9, 70.1), (1, 1, 2)),
}


@pytest.fixture(scope="module")
def people(real_data):
    return real_people(real_data)


@pytest.mark.parametrize("subject", REFERENCE)
def test_k_equals_the_reference_and_the_response_is_reliable(people, subject):
    profile = rank_sessions(people[subject])
    ranking = sorted(profile.ranking, key=lambda each: each.frequency)
    coefficients, harmonics = REFERENCE[subject]
    assert [each.coefficient for each in ranking] == pytest.approx(coefficients, abs=0.1)
    assert tuple(each.harmonic for each in ranking) == harmonics
    assert profile.reliable


@pytest.mark.parametrize("subject", REFERENCE)
def test_rest_labelled_as_flicker_is_no_reliable_response(people, subject):
    first, *rest = (each for session in people[subject] for each in session.baselines)
    labels = np.random.default_rng(0).permutation(np.resize(FREQUENCIES, len(rest)))
    shams = [
        replace(each, session=1, trial=replace(each.trial, frequency=hz))
        for each, hz in zip(rest, labels, strict=True)
    ]
    assert not rank_sessions([replace(people[subject][0], fragments=(first, *shams))]).reliable


def test_the_robust_score_tells_flicker_from_rest(people):
    sessions = [session for person in people.values() for session in person]
    assert separation_auc([flicker_against_rest(each, "robust") for each in sessions]) >= 0.95
