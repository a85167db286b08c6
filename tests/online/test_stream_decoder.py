"""Gaps, as a stream's stamps show them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.online.stream_decoder import GapFinder

EVEN = 168 + np.arange(3000) / 250.1
STAMPS = {
    "even": EVEN,
    "jittered": EVEN + np.random.default_rng(0).uniform(0, 0.04, 3000),
    "in bursts of 10": EVEN[9::10].repeat(10),
}


@pytest.mark.parametrize("kind", STAMPS)
@given(cuts=st.lists(st.integers(0, 3000), max_size=30))
def test_a_gap_is_found_at_its_sample_however_the_stamps_come(kind, cuts):
    stamps, find = STAMPS[kind] + 0.4 * (np.arange(3000) >= 1500), GapFinder(250)
    starts = [0, *sorted(cuts)]
    parts = np.split(stamps, starts[1:])
    found = [start + at for start, part in zip(starts, parts, strict=True) for at in find(part)]
    assert found == [1500]


def test_long_bursts_and_a_clock_that_steps_back_are_no_gaps():
    assert not len(GapFinder(250)(EVEN[124::125].repeat(125)))
    assert not len(GapFinder(250)(EVEN - 2 * (np.arange(3000) >= 1500)))
