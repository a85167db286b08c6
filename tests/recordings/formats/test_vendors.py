"""The makers' formats. The files of ANT and MFF come from their makers' own writers."""

from functools import partial

import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Gap
from tests.recordings.formats import vendor_files as files
from tests.recordings.formats.vendor_files import DATA, LABELS

NUMBERED = ("E1", "E2", "E3")
FORMATS = {
    "Neuroscan, 32 bits": (files.neuroscan, LABELS),
    "Neuroscan, 16 bits": (partial(files.neuroscan, width=2), LABELS),
    "Neuroscan, 32 bits and no count": (partial(files.neuroscan, count=0), LABELS),
    "Neuroscan, 16 bits and a wrong count": (partial(files.neuroscan, width=2, count=-732), LABELS),
    "ANT": (files.ant, LABELS),
    "NEDF": (files.nedf, LABELS),
    "EGI": (files.egi, NUMBERED),
    "EGI in counts": (partial(files.egi, scaled=True), NUMBERED),
    "MFF": (files.mff, NUMBERED),
    "Nihon Kohden": (files.nihon, LABELS),
    "Curry": (files.curry, LABELS),
    "Persyst": (files.persyst, LABELS),
    "Nicolet": (files.nicolet, LABELS),
    "BCI2000": (files.bci2000, LABELS),
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_gives_its_samples_kinds_and_marker(tmp_path, name):
    write, labels = FORMATS[name]
    recording = read_recording(write(tmp_path))
    assert (recording.channels[:3], recording.sfreq) == (labels, 250)
    assert recording.kinds[:3] == ("eeg", "eeg", "eog" if labels == LABELS else "eeg")
    np.testing.assert_allclose(recording.data[:3], DATA, atol=0.07)
    markers = [(round(marker.onset, 6), marker.text) for marker in recording.markers]
    assert markers == [(1, "7")] * (name != "Nicolet")
    assert recording.gaps == (Gap(750, 10),) * (name == "Persyst")
    assert not any("cut short" in note for note in recording.notes)


@pytest.mark.parametrize(
    "name", ["Neuroscan, 32 bits", "Neuroscan, 16 bits", "NEDF", "Nihon Kohden", "Nicolet"]
)
def test_a_file_cut_short_gives_its_start_and_says_so(tmp_path, name):
    path = FORMATS[name][0](tmp_path)
    path.write_bytes(path.read_bytes()[:-1001])
    recording = read_recording(path)
    count = recording.data.shape[-1]
    assert 800 < count < 1000
    np.testing.assert_allclose(recording.data[:3], DATA[:, :count], atol=0.07)
    assert "cut short" in recording.notes[0]


def test_missing_sidecars_and_an_order_that_would_be_misread_are_named(tmp_path):
    path = files.nihon(tmp_path)
    (tmp_path / "a.log").unlink()
    assert ".LOG file is missing" in read_recording(path).notes[0]
    with pytest.raises(SsvepError, match="one channel after another"):
        read_recording(files.curry(tmp_path, "CHAN"))
    path = files.ant(tmp_path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(SsvepError, match="cut short"):
        read_recording(path)
    path = files.nicolet(tmp_path)
    (tmp_path / "a.head").unlink()
    with pytest.raises(SsvepError, match=r"without a\.head"):
        read_recording(path)


def test_eximia_gives_a_marker_where_a_noisy_trigger_input_rises(tmp_path):
    counts = np.random.default_rng(0).integers(-20, 20, (64, 2900))
    counts[1, 1450:1460] += 3000
    (tmp_path / "a.nxe").write_bytes(counts.T.astype("<i2").tobytes())
    recording = read_recording(tmp_path / "a.nxe")
    assert (len(recording.indices("eeg")), recording.duration) == (60, 2)
    assert [(marker.onset, marker.text) for marker in recording.markers] == [(1, "Trig1")]


@pytest.mark.parametrize(
    "name", ["a.cnt", "a.nedf", "a.cdt", "a.lay", "a.sqd", "a.mff", "a.ds", "a.mefd"]
)
def test_what_only_has_the_name_of_a_format_gets_a_clear_error(tmp_path, name):
    path = tmp_path / name
    path.mkdir() if name in ("a.mff", "a.ds", "a.mefd") else path.write_bytes(bytes(range(256)) * 9)
    with pytest.raises(SsvepError, match=name):
        read_recording(path)
