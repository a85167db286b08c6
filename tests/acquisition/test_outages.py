"""Streams that fall silent, restart or come in long chunks, on real LSL."""

import time
from contextlib import closing
from itertools import takewhile

import pylsl
import pytest

from ssvep_app.acquisition.channels import ChannelSettings
from ssvep_app.acquisition.inlet import EegInlet, PullLoop
from ssvep_app.acquisition.markers import MarkerListener, MarkerOutlet
from ssvep_app.acquisition.recorder import Recorder
from ssvep_app.acquisition.streams import find_stream, streams_named
from tests.acquisition.amplifier import Amplifier, break_link, connect, unique_name, wait_until


def test_a_half_open_link_is_replaced_and_a_silent_amplifier_is_not():
    with (
        Amplifier() as amplifier,
        closing(Recorder(connect(amplifier.name), longest_trial=1, silence=0.2)) as recorder,
    ):
        inlet, first = recorder.inlet, recorder.buffer
        amplifier.mute = True
        wait_until(lambda: not len(inlet.pull(0.2)))
        assert not inlet.reconnect(5)
        break_link(inlet._connection)
        amplifier.mute = False
        recorder.start()
        wait_until(lambda: recorder.buffer is not first and recorder.buffer.count, 30)
        assert recorder.receiving


@pytest.mark.slow
def test_a_closed_stream_is_given_up_in_time_and_one_out_of_reach_is_waited_for():
    with (
        Amplifier() as amplifier,
        connect(amplifier.name) as closed,
        connect(amplifier.name) as cut,
    ):
        break_link(cut._connection)
        amplifier.unplug()
        loop = PullLoop(closed, patience=0.1)
        assert sum(map(len, loop)) > 0
        assert (loop.receiving, loop.allowed) == (False, 0.1)
        loop = PullLoop(cut, silence=0.1, patience=0.1)
        pulls = iter(loop)
        wait_until(lambda: next(pulls) is not None and not loop.receiving)
        next(pulls)
        amplifier.plug_in()
        wait_until(lambda: len(next(pulls)))


@pytest.mark.slow
def test_another_amplifier_of_the_same_name_never_takes_a_lost_ones_place():
    name = unique_name()
    with Amplifier(name=name, source_id="ours") as ours, Amplifier(name=name, source_id="theirs"):
        stream = wait_until(lambda: (s := find_stream(f"{name}@ours", 60)).namesakes and s)
        with EegInlet(stream, ChannelSettings(), 60) as inlet:
            ours.unplug()
            assert not inlet.reconnect(0.7)


@pytest.mark.slow
def test_a_stream_in_chunks_of_2_s_is_not_called_lost_between_them():
    with Amplifier(every=2.0) as amplifier, connect(amplifier.name) as inlet:
        assert inlet.chunk == pytest.approx(2.0, abs=0.5)
        inlet.pull()
        loop = PullLoop(inlet, silence=1.0)
        states = [loop.receiving for _ in takewhile(lambda samples: not len(samples), loop)]
    assert all(states)


def test_another_programs_inlet_gets_our_markers_after_a_restart():
    name = unique_name()
    outlet = MarkerOutlet(name)
    theirs = pylsl.StreamInlet(streams_named(outlet.name, 60)[0].handle)
    theirs.open_stream(60)
    outlet.close()
    outlet = MarkerOutlet(name)
    assert outlet.wait_for_listener(30)
    outlet.send("after the resume", 1.0)
    assert theirs.pull_sample(30)[0] == ["after the resume"]


def test_markers_are_heard_from_a_stream_that_starts_late_restarts_or_was_out_of_reach():
    name, heard = unique_name(), []

    def send_until_heard(text):
        def arrived():
            outlet.send(text, pylsl.local_clock())
            time.sleep(0.05)
            heard.extend(listener.pull())
            return heard and heard[-1][1] == text

        wait_until(arrived, 30)

    with closing(MarkerListener(f"{name}-markers")) as listener:
        assert (listener.pull(), listener.connected) == ([], False)
        outlet = MarkerOutlet(name)
        send_until_heard("late")
        break_link(listener._inlet._connection)
        outlet.close()
        outlet = MarkerOutlet(name)
        send_until_heard("back")
    assert len(set(heard)) == len(heard)
