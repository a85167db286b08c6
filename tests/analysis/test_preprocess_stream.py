"""Cleaning a live stream that is lost and comes back."""

import queue
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ssvep_app.analysis.preprocess_stream import preprocess_stream
from ssvep_app.recordings.reader import read_recording
from tests.acquisition.amplifier import wait_until
from tests.online.sources import Sender


def test_a_stream_that_comes_back_with_another_offset_is_cleaned_with_no_ringing(tmp_path):
    pipeline, out, told = tmp_path / "causal.toml", tmp_path / "kept.csv", queue.Queue()
    steps = 'steps = [{step="bandpass", low=8, high=30, phase="causal"}]'
    pipeline.write_text(steps, encoding="utf-8")
    sender, noise = Sender(), np.random.default_rng(0).normal(0, 10, (3, 500))
    options = {"stream": sender.name, "out": out, "seconds": 4, "timeout": 30, "tell": told.put}
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(preprocess_stream, pipeline, **options)
        sender.send(noise)
        told.get(timeout=60)
        sender.outlet = None
        wait_until(lambda: "is lost" in told.get(timeout=60))
        sender.plug_in()
        sender.send(noise + 70_000)
        result = job.result(60)
    assert (result.seconds, "has a gap" in result.warnings[-1]) == (4, True)
    assert np.abs(read_recording(out).data).max() < 100
