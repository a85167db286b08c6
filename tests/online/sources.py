"""Files and streams to decode, and listeners to what comes of them."""

import queue
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pylsl

from ssvep_app.online.decode import decode
from ssvep_app.recordings.recording import Recording
from ssvep_app.recordings.writer import write_recording
from tests.acquisition.amplifier import plain_outlet, unique_name
from tests.training.made_up import CHANNELS


def as_file(path, data, channels=CHANNELS, sfreq=250.0, **more):
    write_recording(path, Recording(data, sfreq, channels, ("eeg",) * len(channels), **more))
    return path


def listen(name):
    (info,) = pylsl.resolve_byprop("name", name, timeout=120)
    inlet = pylsl.StreamInlet(info)
    inlet.open_stream(120)
    return inlet


class Sender:
    """Sends samples at once, stamped as if they had come at 250 Hz."""

    def __init__(self, labels=CHANNELS):
        self.labels = labels
        self.name, self.time = unique_name(), 500.0
        self.plug_in()

    def plug_in(self):
        self.outlet = plain_outlet(self.name, self.labels)

    def send(self, data, *, after=0.0):
        assert self.outlet.wait_for_consumers(120)
        stamps = self.time + after + np.arange(1, data.shape[-1] + 1) / 250
        self.outlet.push_chunk(data.T, stamps.tolist())
        self.time = stamps[-1]


@contextmanager
def decoding(model_path, sender, **options):
    """Decode in another thread, and yield its future and a queue of all that it tells."""
    told = queue.Queue()
    options = {"timeout": 60, "on_start": told.put, "on_decision": told.put, **options}
    with ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(decode, model_path, stream=sender.name, **options), told
        finally:
            sender.outlet = None
