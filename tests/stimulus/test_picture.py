from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.picture import place_sources
from ssvep_app.stimulus.settings import StimulusSettings


@given(
    st.integers(1, 12),
    st.floats(0.02, 0.2),
    st.sampled_from([(1366, 768), (1920, 1080), (1280, 1024), (3440, 1440)]),
)
def test_sources_have_their_size_lie_on_the_screen_and_never_touch(count, size, screen):
    boxes = place_sources(StimulusSettings(sources=count, size=size), *screen)
    assert [box.side for box in boxes] == [round(size * screen[1])] * count
    for box in boxes:
        assert 0 < box.left < screen[0] - box.side
        assert 0 < box.bottom < screen[1] - box.side
    for one, other in combinations(boxes, 2):
        assert max(abs(one.left - other.left), abs(one.bottom - other.bottom)) > one.side


def test_sources_too_large_are_refused_with_a_size_that_fits():
    with pytest.raises(SsvepError, match=r"to 0\.22 or less"):
        place_sources(StimulusSettings(sources=12, size=0.3), 1920, 1080)
    assert len(place_sources(StimulusSettings(sources=12, size=0.22), 1920, 1080)) == 12
