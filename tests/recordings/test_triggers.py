import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.recordings.event_map import EventMap
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.triggers import RestingLevel, trigger_markers
from tests.recordings.makers import noise, write_csv


def found(values, sfreq=1000):
    markers = trigger_markers(np.array(values, float), sfreq)
    return [(round(m.onset * sfreq), m.text) for m in markers if not isinstance(m, RestingLevel)]


@given(st.lists(st.integers(0, 255), min_size=1, max_size=12), st.integers(0, 999))
def test_lines_that_switch_one_by_one_give_each_code_once_at_its_first_change(codes, seed):
    draw, values, expected, before = np.random.default_rng(seed), [0] * 50, [], 0
    for code in [*codes, 0]:
        if code == before:
            continue
        delays = draw.integers(0, 4, 8)
        edge = [
            sum((code if at >= delay else before) & 1 << bit for bit, delay in enumerate(delays))
            for at in range(4)
        ]
        first = next(at for at, value in enumerate(edge) if value != before)
        expected += [(len(values) + first, str(code))] * bool(code)
        values, before = values + edge + [code] * 20, code
    markers = found(values)
    assert [text for _, text in markers] == [text for _, text in expected]
    # Lines that all pass through 0 leave a few samples of doubt.
    assert all(
        0 <= ours - true <= 3 for (ours, _), (true, _) in zip(markers, expected, strict=True)
    )


@pytest.mark.parametrize(
    ("values", "markers"),
    [
        ([0, 1, 3, 0, 1, 0], [(1, "1"), (2, "3"), (4, "1")]),
        ([0, 1, *[2] * 9, 0], [(1, "1"), (2, "2")]),
        ([0, 1, *[3] * 9, 2, 0], [(1, "3")]),
        ([0, 1.7, 4.2, *[5] * 9, 0.6, 0], [(1, "5")]),
        ([0, -1, 0, 1, 0, -1, 0], [(1, "-1"), (3, "1"), (5, "-1")]),
        ([-1, 0, -1, 1, -1, 0], [(1, "0"), (3, "1"), (5, "0")]),
        ([np.nan, 0, np.nan, 1, np.nan], [(1, "0"), (3, "1")]),
        ([np.nan, np.nan, 0, 0, 1, 0], [(4, "1")]),
        ([*[255] * 20, 254, *[255] * 20], [(20, "254")]),
    ],
)
def test_codes_are_told_from_the_rest_between_them(values, markers):
    assert found(values) == markers


def test_lines_that_are_always_high_do_not_hide_the_code():
    (marker,) = trigger_markers(np.array([65280.0] * 50 + [65283] * 3 + [65280] * 50), 1000)
    assert (marker.text, marker.code) == ("65283", "3")


@pytest.mark.parametrize(("held", "frequencies"), [(500, [None, 10, None, 15]), (1, [10, 15])])
def test_a_map_may_name_0_in_a_column_of_labels_but_not_between_pulses(tmp_path, held, frequencies):
    codes = {start + at: code for start, code in ((500, 1), (1500, 2)) for at in range(held)}
    recording = read_recording(write_csv(tmp_path / "a.csv", noise(8.0), codes))
    assert [marker.text for marker in recording.markers] == ["1", "2"]
    trials = EventMap(duration=2, events={"0": "baseline", "1": 10, "2": 15}).trials(recording)
    assert [trial.frequency for trial in trials] == frequencies


@pytest.mark.parametrize("name", ["", "Flag"])
def test_a_column_of_codes_is_no_eeg_whatever_its_name(tmp_path, name):
    path = write_csv(tmp_path / "a.csv", noise(), {250: 3})
    path.write_text(path.read_text().replace("marker", name))
    recording = read_recording(path)
    assert (len(recording.channels), [each.onset for each in recording.markers]) == (3, [1])


@given(st.integers(1, 1500), st.sampled_from(",;\t"), st.integers(1, 2))
def test_marker_columns_that_begin_after_the_header_are_read(tmp_path_factory, start, sign, count):
    rows = [["timestamps", "TP9", "AF7"]]
    for at, (left, right) in enumerate(noise(8.0).data[:2].T):
        late = [str(7 * (at == 1600)), "0"][:count] * (at >= start)
        rows.append([f"{at / 250:.3f}", f"{left:.3f}", f"{right:.3f}", *late])
    path = tmp_path_factory.mktemp("late") / "a.csv"
    path.write_text("".join(sign.join(row) + "\n" for row in rows))
    recording = read_recording(path)
    assert (recording.channels, recording.duration) == (("TP9", "AF7"), 8)
    assert [(marker.onset, marker.text) for marker in recording.markers] == [(6.4, "7")]
