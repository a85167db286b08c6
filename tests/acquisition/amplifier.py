"""An amplifier for tests: a plain pylsl outlet in real time, with known samples and faults."""

import threading
import time
import uuid

import numpy as np
import pylsl

from ssvep_app.acquisition.inlet import ChannelSettings, EegInlet
from ssvep_app.acquisition.streams import streams_named

CHANNELS = ("O1", "Oz", "O2")


def unique_name():
    return f"test-{uuid.uuid4().hex[:8]}"


def wait_until(condition, timeout=120):
    """Give the first true value of `condition`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "what the test waits for did not happen"
        time.sleep(0.01)
    return value


def connect(name, keep="scored", **settings):
    """Open a stream at its first answer, a second sooner than `open_inlet`."""
    return EegInlet(streams_named(name, 60)[0], ChannelSettings(**settings), 60, keep=keep)


def break_link(connection):
    """Leave a connection as a long outage does: open, with no error, and for ever silent."""
    name = unique_name()
    connection.decoy = plain_outlet(name, None, count=connection.stream.n_channels)
    connection.inlet = pylsl.StreamInlet(streams_named(name, 60)[0].handle, as_numpy=True)
    connection.inlet.open_stream(60)


def plain_outlet(name, labels=CHANNELS, sfreq=250, *, units=None, types=None, kind="EEG", **more):
    count = more.get("count", len(labels or ()))
    info = pylsl.StreamInfo(
        name, kind, count, sfreq, more.get("format", "double64"), more.get("source_id", name)
    )
    channels = info.desc().append_child("channels") if labels else None
    for row, label in enumerate(labels or ()):
        node = channels.append_child("channel")
        node.append_child_value("label", label)
        node.append_child_value("unit", units[row] if units else "microvolts")
        node.append_child_value("type", types[row] if types else "EEG")
    return pylsl.StreamOutlet(info)


class Amplifier:
    """Sample n is taken at `start + n / rate`, a rate 0.04% above the declared one.

    While `mute` is set the samples are thrown away. `gains` scale the channels' noise. Samples
    are sent every `every` seconds, and `change` may alter them, given their numbers.
    """

    def __init__(self, labels=CHANNELS, sfreq=250, *, offset=0.0, clock=0.0, scale=1.0, **more):
        self.name, self.sfreq, self.rate = more.pop("name", unique_name()), sfreq, sfreq * 1.0004
        self.every, self.change = more.pop("every", 0.02), more.pop("change", lambda data, _: data)
        self.labels, self.more = labels, more
        count = more.get("count", len(labels or ()))
        self.noise = np.random.default_rng(0).normal(0, 20, (count, 30_011))
        self.offset, self.clock, self.scale = offset, clock, scale
        self.gains = np.ones((count, 1))
        self.mute = False
        self.start = pylsl.local_clock()
        self.plug_in()

    def samples(self, first, count):
        """Give samples in µV, as they are with no fault."""
        return self.offset + self.noise.take(np.arange(first, first + count), axis=1, mode="wrap")

    def error_of(self, data, onset):
        """Give how far `data` is from what was sent, to within a sample, from the time `onset`."""
        first = round((onset - self.start) * self.rate)
        sent = (self.samples(first + shift, data.shape[-1]) for shift in (-1, 0, 1))
        return min(np.abs(data - each).max() for each in sent)

    def plug_in(self):
        self._stop = threading.Event()
        self.outlet = plain_outlet(self.name, self.labels, self.sfreq, **self.more)
        self._thread = threading.Thread(target=self._send)
        self._thread.start()

    def unplug(self):
        self._stop.set()
        self._thread.join()
        self.outlet = None

    def _due(self):
        """Count the samples taken so far. Sample 0 is taken at the start."""
        return int((pylsl.local_clock() - self.start) * self.rate) + 1

    def _send(self):
        sent = self._due()
        while not self._stop.wait(self.every):
            due = self._due()
            if due > sent and not self.mute:
                data = (self.samples(sent, due - sent) - self.offset) * self.gains + self.offset
                data = self.change(data, np.arange(sent, due))
                stamps = self.start + self.clock + np.arange(sent, due) / self.rate
                self.outlet.push_chunk((data * self.scale).T, stamps.tolist())
            sent = due

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()
