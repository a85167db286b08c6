"""LSL's traps, met on real streams. Those of stamps alone are in test_timeline.py."""

import time
from collections import Counter

import numpy as np
import pylsl
import pytest

from ssvep_app.acquisition.buffer import Buffer
from ssvep_app.acquisition.inlet import ChannelSettings, EegInlet, StreamLost, open_inlet
from ssvep_app.acquisition.journal import on_grid
from ssvep_app.acquisition.markers import (
    Event,
    MarkerInlet,
    MarkerOutlet,
    find_markers,
    parse_event,
)
from ssvep_app.acquisition.samples import Samples
from ssvep_app.acquisition.streams import find_stream, list_amplifiers, list_streams, streams_named
from ssvep_app.base.errors import SsvepError
from tests.acquisition.amplifier import Amplifier, connect, plain_outlet, unique_name, wait_until


def all_of(inlet):
    """Stop nothing, and take the opening samples and whatever has come since."""
    return Samples.join([inlet.pull(), inlet.pull()])


def test_with_no_outlet_the_search_ends_and_lists_what_there_is():
    with Amplifier() as other:
        assert streams_named(other.name, 60)
        with pytest.raises(SsvepError, match=f'no LSL stream called "absent".*{other.name}'):
            open_inlet("absent", timeout=0.5)


def test_two_streams_of_one_name_are_refused_and_not_chosen_between():
    name = unique_name()
    outlets = [plain_outlet(name), plain_outlet(name)]
    both = wait_until(lambda: [s for s in list_streams() if s.name == name and s.namesakes])
    assert len({each.selector for each in both}) == len(outlets)
    assert find_stream(both[1].selector).handle.uid() == both[1].handle.uid()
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
    outlet = plain_outlet(unique_name())
    stream = find_stream(outlet.get_info().name(), 60)
    with pytest.raises(SsvepError, match=r"no samples|does not answer"):
        EegInlet(stream, ChannelSettings(), timeout=1)


def test_one_pull_takes_more_than_1024_samples_with_their_raw_stamps():
    with (
        Amplifier(sfreq=2000, clock=-50.0) as amplifier,
        connect(amplifier.name) as inlet,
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
    with Amplifier(sfreq=100) as amplifier, connect(amplifier.name) as inlet:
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
    with Amplifier() as amplifier, connect(amplifier.name) as inlet:
        amplifier.unplug()
        with pytest.raises(StreamLost, match=amplifier.name):
            wait_until(lambda: inlet.pull(0.1) is None)
        assert not inlet.reconnect(0.2)
        amplifier.plug_in()
        wait_until(lambda: inlet.reconnect(1.0))
        assert wait_until(lambda: inlet.pull(1.0)).data.shape[0] == 3


def test_a_stream_that_returns_with_other_channels_is_not_joined_to_the_old_one():
    with Amplifier() as amplifier, connect(amplifier.name) as inlet:
        amplifier.unplug()
        amplifier.labels = ("O2", "Oz", "O1")
        amplifier.plug_in()
        with pytest.raises(SsvepError, match="other channels"):
            wait_until(lambda: inlet.reconnect(1.0))


def test_volts_a_large_offset_and_a_trigger_among_the_eeg_come_out_as_microvolts():
    labels, units = ("EEG O1-Ref", "TRIGGER", "OZ"), ("volts", "", "V")
    with (
        Amplifier(labels, units=units, offset=70_000.0, scale=1e-6) as amplifier,
        connect(amplifier.name) as inlet,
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


def test_of_a_headsets_streams_with_one_name_the_eeg_is_taken_also_after_a_restart():
    name, labels = unique_name(), ("TP9", "AF7", "AF8", "TP10", "Right AUX")
    others = [plain_outlet(name, ("X", "Y", "Z"), 52, kind=kind) for kind in ("ACC", "GYRO", "PPG")]
    with Amplifier(labels, 256, name=name) as muse, open_inlet(name, timeout=60) as inlet:
        assert (inlet.scored_channels, inlet.stream.selector) == (labels, name)
        assert [each.kind for each in list_amplifiers() if each.name == name] == ["EEG"]
        muse.unplug()
        assert not inlet.reconnect(0.2)
        muse.plug_in()
        wait_until(lambda: inlet.reconnect(1.0))
    assert len(others) == 3


def test_a_nameless_unicorn_gives_8_eeg_channels_and_its_counter():
    def unicorn(data, numbers):
        data[14], data[15], data[16] = 93.3, numbers, 1
        return data

    with (
        Amplifier(None, count=17, kind="Data", change=unicorn) as amplifier,
        connect(amplifier.name, "all", use=["Oz", "PO7"]) as inlet,
    ):
        samples = inlet.pull()
    assert inlet.stream.is_eeg
    assert inlet.scored_channels == ("Oz", "PO7")
    assert Counter(inlet.kinds) == {"eeg": 8, "other": 8, "counter": 1}
    first = round(samples.counter[0])
    assert (samples.data[:2] == amplifier.samples(first, len(samples))[[6, 5]]).all()


def test_only_voltages_are_scaled_and_rounded():
    def sensors(data, numbers):
        data[:2] *= 1e-6
        data[2], data[3] = 0.0123, numbers
        return data

    labels, units = ("Oz", "HEOG", "Photodiode", "Counter"), ("",) * 4
    with (
        Amplifier(labels, units=units, change=sensors) as amplifier,
        connect(amplifier.name, "all") as inlet,
    ):
        samples = on_grid(inlet.pull(), inlet.voltages)
    assert (inlet.kinds, inlet.photodiode) == (("eeg", "eog", "light", "counter"), 2)
    sent = amplifier.samples(round(samples.data[3, 0]), len(samples))
    assert samples.data[:2] == pytest.approx(sent[:2], abs=1 / 32)
    assert samples.data[2] == pytest.approx(0.0123)
