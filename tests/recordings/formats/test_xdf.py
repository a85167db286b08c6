"""XDF's markers, clocks and restarts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Gap
from tests.recordings.makers import eeg_stream, noise, xdf_bytes

STAMPS = 100 + np.arange(2000) / 250
DATA = noise(8.0).data


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(*streams, **options):
        path = tmp_path_factory.mktemp("xdf") / "a.xdf"
        path.write_bytes(xdf_bytes(streams))
        return read_recording(path, **options)

    return read


@given(
    st.sampled_from([0, 0.5, 1, 100, 250, 10_000]),
    st.sampled_from(["events", "line", "frames"]),
    st.booleans(),
    st.lists(st.integers(1, 2), min_size=4, max_size=4),
)
def test_a_repeated_code_is_a_marker_each_time_whatever_rate_is_stated(
    read, rate, form, text, codes
):
    onsets = np.array([0.5, 2.5, 4.5, 6.5])
    times = onsets if form == "events" else np.arange(400) / 50
    active = (times % 2 >= 0.5) & (times % 2 < 1.5)
    values = np.array(codes)[(times // 2).astype(int)] * active
    times, values = (times[active], values[active]) if form == "frames" else (times, values)
    rows = [str(value) if text else [value] for value in values]
    markers = read(eeg_stream(STAMPS), ("m", "Markers", rate, {"m": ""}, 100 + times, rows)).markers
    assert [(each.onset, int(each.text)) for each in markers] == list(
        zip(onsets, codes, strict=True)
    )


def test_a_marker_stream_with_several_channels_gives_them_as_fields(read):
    cues = ("m", "Markers", 0, {"MarkerTime": "", "MarkerValue": ""}, [101], [[5.5, 2]])
    (marker,) = read(eeg_stream(STAMPS), cues).markers
    assert dict(marker.fields) == {"MarkerTime": "5.5", "MarkerValue": "2"}


def test_only_the_stream_on_another_clock_is_left_out(read):
    streams = [
        (name, "Markers", 0, {"m": ""}, [at], [name]) for name, at in (("a", 101), ("b", 2e9))
    ]
    recording = read(eeg_stream(STAMPS), *streams)
    assert [marker.text for marker in recording.markers] == ["a"]
    assert 'clocks differ: the 1 markers of "b"' in recording.notes[0]


def test_restarts_are_joined_in_time_order_even_with_no_time_between(read):
    stamps = STAMPS + 2 * (np.arange(2000) >= 1400)
    parts = [
        eeg_stream(stamps[a:b], DATA[:, a:b]) for a, b in ((1400, 2000), (0, 700), (700, 1400))
    ]
    recording = read(*parts, ("m", "Markers", 0, {"m": ""}, [109], ["go"]))
    assert np.array_equal(recording.data, DATA)
    assert (recording.gaps, recording.markers[0].onset) == ((Gap(700, 0), Gap(1400, 2)), 7)


def test_namesakes_that_run_at_once_stay_apart_and_each_can_be_chosen(read):
    both = eeg_stream(STAMPS, DATA), eeg_stream(STAMPS[:900], -DATA[:, :900])
    assert '"Amp", "Amp#2"' in read(*both).notes[0]
    assert np.array_equal(read(*both, stream="amp#2").data, -DATA[:, :900])


def test_a_muses_other_streams_are_named_and_not_read(read):
    motion = ("Muse", "ACC", 52, dict.fromkeys("XYZ", "g"), STAMPS, DATA.T)
    recording = read(motion, eeg_stream(STAMPS, name="Muse"), stream="Muse")
    assert (recording.channels, recording.notes) == (("O1", "Oz", "O2"), ())
    assert "not EEG were not read" in read(motion, eeg_stream(STAMPS, name="Muse")).notes[0]


def test_a_counter_shows_a_loss_that_the_stamps_hide(read):
    data = np.vstack([DATA[:1], np.arange(2000) + 5 * (np.arange(2000) >= 900)])
    recording = read(eeg_stream(STAMPS, data, channels=("Oz", "SampleCounter")))
    assert (recording.kinds, recording.gaps) == (("eeg", "counter"), (Gap(900, 0.02),))
