"""Damaged input gives a sound result or a clear error, and never another exception."""

import random
from contextlib import suppress

import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.edf_writer import write_edf
from ssvep_app.recordings.event_map import load_event_map
from ssvep_app.recordings.exchange.pattern import find_trial_files
from ssvep_app.recordings.formats.arrays import load_variable, read_variables
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Marker
from tests.recordings.exchange.test_arrays import SAVERS
from tests.recordings.makers import edf_bytes, noise, xdf_bytes
from tests.recordings.text.test_devices import LAYOUTS, write
from tests.recordings.text.test_forms import write_in_some_form

SCRAPS = [
    *(b"\0", b"\n", b"\r", b",", b";", b"\t", b" ", b'"', b"-", b".", b"#", b":", b"\xff", b"\x14"),
    *(b"0", b"-1", b"1e999", b"nan", b"inf", b"9" * 30, b"1e-300", b"time", b"marker", b"{", b"}"),
    *("٣".encode(), "²".encode(), b"Sample Rate = 0", b"99999999", b"        ", b"\n\n", b"="),
]


def damage(content, draw):
    content = bytearray(content)
    for _ in range(draw.choice([1, 1, 2, 5, 20])):
        at = draw.randrange(min(len(content), draw.choice([300, 1300, 10**6])) + 1)
        scrap = draw.choice([*SCRAPS, draw.randbytes(2)])
        action = draw.randrange(10)
        if action < 5:
            content[at : at + len(scrap)] = scrap
        elif action < 7:
            content[at:at] = scrap
        elif action < 9:
            del content[at : at + draw.choice([1, 8, 200])]
        else:
            del content[at:]
    return bytes(content)


def text(path, draw):
    if draw.random() < 0.5:
        write(path, draw.choice(list(LAYOUTS)), range(draw.choice([1, 2, 3, 30])))
    else:
        write_in_some_form(path, draw.randrange(1000))
    return path.read_bytes()[: draw.choice([200, 2000])]


def edf(path, draw):
    signals = {("Oz", "uV"): range(200), ("EOG", "mV"): range(100), ("Status", ""): [0, 10] * 4}
    notes = [b"+0\x14\x14\0+0.5\x151\x14go\x14\0", b"+5\x14\x14\0+5\x14BAD_ACQ_SKIP\x14\0"]
    return edf_bytes(signals, records=2, reserved=draw.choice(["EDF+C", "EDF+D"]), notes=notes)


def bdf(path, draw):
    write_edf(path.with_suffix(".bdf"), noise(0.3, 256.0, markers=(Marker(0.1, "go"),)))
    return path.with_suffix(".bdf").read_bytes()


def xdf(path, draw):
    eeg = ("Amp", "EEG", 100, {"Oz": "uV"}, np.arange(20) / 100, np.ones((20, 1)))
    return xdf_bytes([eeg, ("Cues", "Markers", 0, {"cue": ""}, [0.1], ["go"])])


def check(make, seed, path):
    draw = random.Random(seed)
    path.write_bytes(damage(make(path, draw), draw))
    try:
        recording = read_recording(path, sfreq=draw.choice([None, 250]))
    except SsvepError:
        return False
    assert np.isfinite(recording.data).all()
    assert len(set(recording.channels)) == len(recording.data) > 0 < recording.duration
    assert all(np.isfinite([each.onset, each.duration]).all() for each in recording.markers)
    return True


@pytest.mark.slow
@pytest.mark.parametrize("make", [text, edf, bdf, xdf])
def test_a_damaged_recording_reads_or_is_refused(tmp_path, make):
    opened = [check(make, seed, tmp_path / "a.dat") for seed in range(250)]
    assert 0.05 < np.mean(opened) < 0.95


def test_a_damaged_event_map_works_or_is_refused(tmp_path):
    whole = b'duration = 1.0\noffset = 0.5\nstart = "s"\n[events]\n"1" = "baseline"\n2 = 13.0\n'
    recording = noise(markers=(Marker(0, "1"), Marker(0.1, "s"), Marker(2, "2"), Marker(2, "s")))
    counts = []
    for seed in range(500):
        (tmp_path / "a.toml").write_bytes(damage(whole, random.Random(seed)))
        with suppress(SsvepError):
            counts.append(len(load_event_map(tmp_path / "a.toml").trials(recording)))
    assert set(counts) == {1, 2}


def test_a_damaged_pattern_works_or_is_refused(tmp_path):
    (tmp_path / "s1_2_7,5Hz_3.edf").touch()
    found = []
    for seed in range(300):
        pattern = damage(b"s{subject}_{session}_{frequency}Hz_{trial}.edf", random.Random(seed))
        with suppress(SsvepError):
            found += find_trial_files(tmp_path, pattern.decode(errors="replace"), "rest")[0]
    assert {file.frequency for file in found} == {7.5}


@pytest.mark.parametrize("name", ["5.mat", "7.mat", "a.npy", "a.npz"])
def test_a_damaged_array_file_reads_or_is_refused(tmp_path, name):
    path, read = tmp_path / name, 0
    array = np.arange(24.0).reshape(2, 3, 4)
    SAVERS[name](path, {"data": {"EEG": array, "who": "x"} if name.endswith("mat") else array})
    whole = path.read_bytes()
    for seed in range(150):
        path.write_bytes(damage(whole, random.Random(seed)))
        with suppress(SsvepError):
            loaded = [load_variable(each, path) for each in read_variables(path).values()]
            read += bool(loaded)
    assert 0 < read < 150
