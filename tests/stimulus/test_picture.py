from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.interface import Prompt
from ssvep_app.stimulus.picture import Picture, check_places, place_sources
from ssvep_app.stimulus.settings import StimulusSettings


@given(
    st.tuples(st.integers(1, 12), st.floats(0.02, 0.2))
    | st.tuples(st.integers(13, 40), st.floats(0.02, 0.12)),
    st.sampled_from([(1366, 768), (1920, 1080), (1280, 1024), (3440, 1440)]),
)
def test_sources_have_their_size_lie_on_the_screen_and_never_touch(layout, screen):
    count, size = layout
    boxes = place_sources(StimulusSettings(sources=count, size=size), *screen)
    assert [box.width for box in boxes] == [round(size * screen[1])] * count
    for box in boxes:
        assert 0 < box.left < screen[0] - box.width
        assert 0 < box.bottom < screen[1] - box.width
    for one, other in combinations(boxes, 2):
        assert max(abs(one.left - other.left), abs(one.bottom - other.bottom)) > one.width


def test_sources_too_large_are_refused_with_a_size_that_fits():
    with pytest.raises(SsvepError, match=r"to 0\.22 or less"):
        place_sources(StimulusSettings(sources=12, size=0.3), 1920, 1080)
    assert len(place_sources(StimulusSettings(sources=12, size=0.22), 1920, 1080)) == 12


def test_a_place_is_in_screen_heights_from_the_centre():
    picture = Picture(StimulusSettings(sources=4), 1600, 800)
    places = [picture.place(source) for source in range(4)]
    assert places == [(-0.5, 0.285), (0.5, 0.285), (-0.5, -0.145), (0.5, -0.145)]
    assert Picture(StimulusSettings(sources=1), 1600, 800, [(0.3, -0.2)]).place(0) == (0.3, -0.2)


@pytest.mark.parametrize(
    ("places", "message"),
    [
        ([(0, 0), (0.95, 0)], "Light 2 .* not wholly in the window"),
        ([(0, float("nan"))], "Light 1 .* not wholly in the window"),
        ([(0, 0), (0.5, 0), (0.1, 0.2)], "Lights 1 and 3 are too close"),
    ],
)
def test_own_places_must_lie_in_the_window_and_apart(places, message):
    with pytest.raises(SsvepError, match=message):
        check_places(places, 0.2, 2.0)


@given(st.integers(1, 40))
def test_no_label_and_no_mark_for_rest_lies_on_a_source(count):
    size = 0.15 if count <= 32 else 0.12
    picture = Picture(StimulusSettings(sources=count, size=size), 1366, 768)
    places = [picture.place(source) for source in range(count)]
    for label in picture.captions(Prompt(), ["label"] * count, 0.0):
        (x, top), (width, height) = label.place, label.room
        for across, up in places:
            beside = abs(across - x) >= (width + size) / 2
            assert beside or up - size / 2 >= top or up + size / 2 <= top - height
    *sources, _, upright = picture.steady(prompt=Prompt(mark="away"))
    assert upright.bottom + upright.height < min(box.bottom for box in sources)
