"""LSL's traps, met on real streams. Those of stamps alone are in test_timeline.py."""

import time

import numpy as np
import pylsl
import pytest

from ssvep_app.acquisition.buffer import Buffer
from ssvep_app.acquisition.inlet import ChannelSettings, StreamLost, open_inlet
from ssvep_app.acquisition.markers import (
    Event,
    MarkerInlet,
    MarkerOutlet,
    find_markers,
    parse_event,
)
from ssvep_app.acquisition.samples import Samples
from ssvep_app.acquisition.streams import find_stream, list_streams, streams_named
from ssvep_app.base.errors import SsvepError
from tests.acquisition.amplifier import Amplifier, plain_outlet, unique_name, wait_until


def all_of(inlet):
    """Stop nothing, and take the opening samples and whatever has come since."""
    return Samples.join([inlet.pull(), inlet.pull()])


def test_with_no_outlet_the_search_ends_and_lists_what_there_is():
    with Amplifier() as other:
        wait_until(lambda: other.name in [each.name for each in list_streams()])
        with pytest.raises(SsvepError, match=f'no LSL stream called "absent".*{other.name}'):
            open_inlet("absent", timeout=1.5)


def test_two_streams_of_one_name_are_refused_and_not_chosen_between():
    name = unique_name()
    outlets = [plain_outlet(name), plain_outlet(name)]
    wait_until(lambda: [each.name for each in list_streams()].count(name) == len(outlets))
    with pytest.raises(SsvepError, match=f'2 streams are called "{name}"'):
        find_stream(name)
    with pytest.raises(SsvepError, match=f"several EEG streams.*{name}.*--stream"):
        find_stream(None)


def test_a_stream_of_markers_is_not_taken_for_eeg():
    markers = MarkerOutlet(unique_name())
    with pytest.raises(SsvepError, match="not a signal with a regular rate"):
        find_stream(markers.name, 60)


def test_a_name_with_quotes_and_accents_is_found():
    name = f'Müller\'s "{unique_name()}" ]'
    outlet = plain_outlet(name)
    assert [each.name for each in streams_named(name, 60)] == [outlet.get_info().name()]


def test_a_stream_that_sends_nothing_is_an_error_and_no_endless_wait():
    from ssvep_app.acquisition.inlet import EegInlet

    outlet = plain_outlet(unique_name())
    stream = find_stream(outlet.get_info().name(), 60)
    with pytest.raises(SsvepError, match=r"no samples|does not answer"):
        EegInlet(stream, ChannelSettings(), timeout=3)


def test_one_pull_takes_more_than_1024_samples_with_their_raw_stamps():
    with (
        Amplifier(sfreq=1000, clock=-50.0) as amplifier,
        open_inlet(amplifier.name, timeout=60) as inlet,
    ):
        opening = inlet.pull()
        wait_until(lambda: inlet._connection.inlet.samples_available() >= 2000)
        later = inlet.pull()
    assert len(later) >= 2000
    both = Samples.join([opening, later])
    numbers = (both.stamps - amplifier.start + 50.0) * amplifier.rate
    first = round(numbers[0])
    assert numbers == pytest.approx(first + np.arange(len(both)), abs=1e-4)
    assert (both.data == amplifier.samples(first, len(both))).all()


def test_samples_that_a_full_buffer_drops_show_as_a_gap():
    with Amplifier(sfreq=100) as amplifier, open_inlet(amplifier.name, timeout=60) as inlet:
        amplifier.mute = True
        time.sleep(0.2)
        buffer = Buffer(3, 100, 1000)
        buffer.add(all_of(inlet))
        last = buffer.last(0.01).stamps[0]
        stamps = last + np.arange(1, 40_001) / 100
        for part in np.split(stamps, 40):  # 400 s that nobody reads
            amplifier.outlet.push_chunk(np.ones((1000, 3)), part.tolist())
        wait_until(lambda: inlet._connection.inlet.samples_available() >= 36_000)
        wait_until(lambda: buffer.add(inlet.pull()) or buffer.last(0.01).stamps[0] == stamps[-1])
    assert buffer.cut(last + 0.2, 0.5, on_our_clock=False).missing == pytest.approx(0.5, abs=0.02)
    assert buffer.cut(last + 390, 6, on_our_clock=False).missing == 0


def test_a_lost_outlet_is_not_hidden_and_its_successor_is_read():
    with Amplifier() as amplifier, open_inlet(amplifier.name, timeout=60) as inlet:
        amplifier.unplug()
        with pytest.raises(StreamLost, match=amplifier.name):
            wait_until(lambda: inlet.pull(0.1) is None)
        assert not inlet.reconnect(0.2)
        amplifier.plug_in()
        wait_until(lambda: inlet.reconnect(1.0))
        assert wait_until(lambda: inlet.pull(1.0)).data.shape[0] == 3


def test_a_stream_that_returns_with_other_channels_is_not_joined_to_the_old_one():
    with Amplifier() as amplifier, open_inlet(amplifier.name, timeout=60) as inlet:
        amplifier.unplug()
        amplifier.labels = ("O2", "Oz", "O1")
        amplifier.plug_in()
        with pytest.raises(SsvepError, match="other channels"):
            wait_until(lambda: inlet.reconnect(1.0))


def test_volts_a_large_offset_and_a_trigger_among_the_eeg_come_out_as_microvolts():
    labels, units = ("EEG O1-Ref", "TRIGGER", "OZ"), ("volts", "", "V")
    with (
        Amplifier(labels, units=units, offset=70_000.0, scale=1e-6) as amplifier,
        open_inlet(amplifier.name, timeout=60) as inlet,
    ):
        samples = inlet.pull()
    assert (inlet.channels, inlet.notes) == (("EEG O1-Ref", "OZ"), ())
    first = round((samples.stamps[0] - amplifier.start) * amplifier.rate)
    assert samples.data == pytest.approx(amplifier.samples(first, len(samples))[[0, 2]], abs=1e-6)


def test_a_stream_of_integers_with_no_description_is_named_by_the_protocol():
    settings = ChannelSettings(use=("Oz",), rename={"Ch2": "Oz"})
    with (
        Amplifier(None, count=4, format="int16") as amplifier,
        open_inlet(amplifier.name, settings, timeout=60) as inlet,
    ):
        samples = inlet.pull()
    first = round((samples.stamps[0] - amplifier.start) * amplifier.rate)
    assert samples.data[0] == pytest.approx(amplifier.samples(first, len(samples))[1], abs=1)
    assert "µV is assumed" in inlet.notes[0]


def test_the_first_marker_reaches_a_listener_that_was_waited_for():
    name = unique_name()
    outlet = MarkerOutlet(name)
    assert not outlet.wait_for_listener(0.0)
    inlet = MarkerInlet(find_markers(name, None, 60), 60)
    assert outlet.wait_for_listener(60)
    event, now = Event(kind="flicker", frequency=17.0, duration=6.0), pylsl.local_clock()
    outlet.send(event, now)
    ((moment, text),) = inlet.pull(60)
    inlet.close()
    assert text == '{"kind": "flicker", "frequency": 17.0, "duration": 6.0}'
    assert (moment, parse_event(text)) == (pytest.approx(now, abs=0.1), event)


def test_markers_that_are_numbers_read_as_text():
    name = unique_name()
    outlet = plain_outlet(name, None, 0, kind="Markers", count=1, format="int32")
    inlet = MarkerInlet(find_markers("any", name, 60), 60)
    outlet.wait_for_consumers(60)
    outlet.push_sample([33025])
    assert [text for _, text in inlet.pull(60)] == ["33025"]
    inlet.close()
