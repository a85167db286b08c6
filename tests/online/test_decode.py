"""Decoding files, and real LSL streams on loopback."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pylsl
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.online.decider import Decider
from ssvep_app.online.decode import decode
from ssvep_app.recordings.recording import Gap, Recording
from tests.acquisition.amplifier import Amplifier, unique_name, wait_until
from tests.online.gazes import commands, gaze
from tests.online.sources import Sender, as_file, decoding, listen
from tests.training.made_up import CHANNELS


@pytest.mark.slow
def test_the_command_decodes_a_file_whose_channels_are_decorated_and_shuffled(
    ssvep, model_path, tmp_path
):
    data = np.vstack([gaze()[[2, 0, 1]], gaze(seed=1)[:1]])
    path = as_file(tmp_path / "a.edf", data, ("EEG O2-Ref", "o1", "OZ", "Cz"))
    result = ssvep.json("decode", model_path, "--file", path)
    assert list(dict.fromkeys(each["frequency"] for each in result["decisions"])) == [13, 9, 17]
    assert set(result["decisions"][0]) == {"sample", "time", "frequency", "confidence", "evidence"}
    assert (result["seconds"], result["baseline_seconds"]) == (23, 20)
    assert any("simulated participant" in each for each in result["warnings"])


def test_a_file_is_published_to_a_listener_that_is_waited_for(model_path, tmp_path):
    path = as_file(tmp_path / f"{unique_name()}.csv", gaze([(9.0, 5)]))
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(decode, model_path, file=path, wait_for_listener=True, timeout=120)
        frequency, confidence, _ = listen(f"{path.stem}-decisions").pull_sample(120)[0]
    assert (frequency, confidence) == (9, job.result().decisions[0].confidence)
    with pytest.raises(SsvepError, match="Nobody opened"):
        decode(
            model_path, file=path.rename(tmp_path / "b.csv"), wait_for_listener=True, timeout=0.1
        )


def test_no_window_of_a_file_spans_a_gap(model_path, tmp_path, monkeypatch):
    recording = Recording(gaze([(9.0, 7)]), 250.0, CHANNELS, ("eeg",) * 3, gaps=(Gap(400, 3.0),))
    monkeypatch.setattr("ssvep_app.online.decode.read_recording", lambda *_, **__: recording)
    result = decode(model_path, file=tmp_path / "gapped.edf")
    assert (result.gaps, len(result.decisions)) == (1, 1)
    assert result.decisions[0].sample >= 400 + 512
    recording = replace(recording, gaps=(Gap(400, 0.02),))
    assert len(decode(model_path, file=tmp_path / "gapped.edf").decisions) == 2


def test_a_file_that_does_not_fit_is_refused_with_the_way_out(model_path, tmp_path):
    data = gaze([(9.0, 3)])
    other = as_file(tmp_path / "other.edf", data, ("P3", "Oz", "P4"))
    with pytest.raises(SsvepError, match=r'No channel "O1".*P3.*needs O1, Oz, O2.*--channels'):
        decode(model_path, file=other)
    assert commands(decode(model_path, file=other, channels=["P3", "Oz", "P4"]).decisions) == [9]
    with pytest.raises(SsvepError, match="--channels names 1, and the model takes 3"):
        decode(model_path, file=other, channels=["Oz"])
    with pytest.raises(SsvepError, match="rate of 256 Hz, and the model was trained at 250 Hz"):
        decode(model_path, file=as_file(tmp_path / "fast.edf", data, sfreq=256.0))
    short = decode(model_path, file=as_file(tmp_path / "short.edf", data[:, :250]))
    assert "Nothing could be decided" in short.warnings[-1]
    with pytest.raises(SsvepError, match="not both"):
        decode(model_path, file=other, stream="any")
    with pytest.raises(SsvepError, match="is no model"):
        decode(other, file=other)


def test_a_stream_gets_the_decisions_of_its_samples_and_they_are_published(model_path, model):
    data, sender = gaze(), Sender()
    with decoding(model_path, sender, seconds=23) as (job, told):
        sender.send(data[:, :250])
        inlet = listen(told.get(timeout=120))
        began = pylsl.local_clock()
        for chunk in np.array_split(data[:, 250:], 37, axis=1):
            sender.send(chunk)
        expected = Decider(model).push(data)
        heard = [inlet.pull_sample(120) for _ in expected]
        result = job.result(120)
    assert list(result.decisions) == expected
    assert [values for values, _ in heard] == [
        [each.frequency, each.confidence, each.evidence] for each in expected
    ]
    assert all(began < stamp < pylsl.local_clock() for _, stamp in heard)
    assert (result.gaps, result.stream) == (0, f"{sender.name}-decisions")


def test_a_gap_and_a_lost_stream_each_start_a_new_window_and_a_lasting_loss_ends_it(model_path):
    sender = Sender()
    with decoding(model_path, sender, seconds=9) as (job, told):
        sender.send(gaze([(9.0, 1.9)]))
        told.get(timeout=120)
        sender.send(gaze([(13.0, 3)]), after=1.0)
        assert told.get(timeout=120).sample >= 475 + 512
        sender.outlet = None
        sender.plug_in()
        sender.send(gaze([(17.0, 9)]), after=-400)
        result = job.result(120)
    assert (commands(result.decisions), result.gaps) == ([13, 17], 2)
    assert any("was lost" in each for each in result.warnings)

    sender = Sender()
    with decoding(model_path, sender, timeout=2) as (job, told):
        wait_until(lambda: job.done() or sender.outlet.have_consumers())
        sender.send(gaze([(9.0, 3)]))
        told.get(timeout=120), told.get(timeout=120)
    assert commands(job.result().decisions) == [9]
    assert "was not back in 2 s" in job.result().ended


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": ("O1", "C3", "O2")}, r'No channel "Oz" in stream.*C3.*needs O1, Oz, O2'),
        ({"sfreq": 500}, "rate of 500 Hz, and the model was trained at 250 Hz"),
    ],
)
def test_a_stream_that_does_not_fit_is_refused(model_path, options, message):
    with Amplifier(**options) as amplifier, pytest.raises(SsvepError, match=message):
        decode(model_path, stream=amplifier.name, timeout=120)
