import tempfile
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.edf_layout import needs_bdf
from ssvep_app.recordings.edf_writer import write_edf
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Gap, Marker
from tests.recordings.makers import noise


def by_pyedflib(path):
    with pyedflib.EdfReader(str(path)) as file:
        data = np.array([file.readSignal(row) for row in range(file.signals_in_file)])
        return data, file.getSampleFrequency(0), file.readAnnotations()


@given(
    samples=st.integers(1, 3000),
    sfreq=st.sampled_from([125.0, 250.0, 256.0, 500.0, 2048.0, 250.1, 12.8, 0.983]),
    offset=st.sampled_from([0, -187_500, 70_000]),
    scale=st.sampled_from([1, 30, 5000]),
)
def test_samples_on_the_grid_come_back_to_the_bit(samples, sfreq, offset, scale):
    sent = noise(samples / sfreq, sfreq, offset=offset, scale=scale)
    sent = replace(sent, data=np.round(sent.data * 16) / 16)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.bdf" if needs_bdf(sent, 1 / 16) else "a.edf")
        write_edf(path, sent, step=1 / 16)
        read = read_recording(path)
    assert np.array_equal(read.data, sent.data)
    assert read.sfreq == pytest.approx(sfreq, rel=1e-6)
    assert read.markers == ()


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_pyedflib_and_mne_read_the_same_values(tmp_path, suffix):
    sent = noise(offset=-12345.678, markers=(Marker(1.0, "go", 0.5),))
    write_edf(tmp_path / f"a{suffix}", sent)
    data, sfreq, (onsets, durations, texts) = by_pyedflib(tmp_path / f"a{suffix}")
    raw = mne.io.read_raw(tmp_path / f"a{suffix}", verbose="error")
    assert (sfreq, raw.info["sfreq"], raw.ch_names) == (250, 250, ["O1", "Oz", "O2"])
    assert (list(onsets), list(durations), list(texts)) == ([1.0], [0.5], ["go"])
    np.testing.assert_allclose(data, sent.data, atol=0.002, rtol=0)
    np.testing.assert_allclose(raw.get_data() * 1e6, sent.data, atol=0.002, rtol=0)


def test_padding_is_marked_and_never_read_as_data(tmp_path):
    sent = noise(1009 / 256, 256.0)  # a prime count, which no record length divides
    write_edf(tmp_path / "a.edf", sent)
    raw = mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error")
    assert raw.n_times == 1024
    assert raw.get_data(reject_by_annotation="omit", verbose="error").shape == (3, 1009)
    assert read_recording(tmp_path / "a.edf").data.shape == (3, 1009)


def test_more_markers_than_records_are_all_kept(tmp_path):
    markers = tuple(Marker(at / 250, f"m{at}") for at in range(0, 500, 2))
    write_edf(tmp_path / "a.edf", noise(2.0, markers=markers))
    assert read_recording(tmp_path / "a.edf").markers == markers


def test_a_long_marker_is_cut_between_characters_with_a_note(tmp_path):
    notes = write_edf(tmp_path / "a.edf", noise(markers=(Marker(1.0, "中" * 20),)))
    assert read_recording(tmp_path / "a.edf").markers[0].text == "中" * 13
    assert "cut to 40 bytes" in notes[0]


@pytest.mark.parametrize("scale", [1e-9, 0.005, 20.0, 3e9])
def test_no_amplitude_is_clipped_or_loses_its_resolution(tmp_path, scale):
    sent = noise(scale=scale)
    write_edf(tmp_path / "a.edf", sent)
    for data in (by_pyedflib(tmp_path / "a.edf")[0], read_recording(tmp_path / "a.edf").data):
        assert np.abs(data - sent.data).max() < scale * 1e-4


@pytest.mark.parametrize("level", [0.0, -187500.02, 1e-7])
def test_a_flat_channel_makes_a_valid_file(tmp_path, level):
    write_edf(tmp_path / "a.edf", noise(scale=0, offset=level))
    np.testing.assert_allclose(by_pyedflib(tmp_path / "a.edf")[0], level, atol=1e-4, rtol=0)


def test_a_large_offset_alone_fits_16_bits_and_a_large_drift_does_not(tmp_path):
    steady = noise(offset=70_000)
    drifting = replace(steady, data=steady.data + 100_000 * (np.arange(1000) > 500))
    assert (needs_bdf(steady), needs_bdf(drifting)) == (False, True)
    assert "steps of up to 1.5 µV" in write_edf(tmp_path / "a.edf", drifting)[0]
    assert write_edf(tmp_path / "a.bdf", drifting) == ()
    assert np.abs(by_pyedflib(tmp_path / "a.bdf")[0] - drifting.data).max() < 0.005


def test_tiny_amplitudes_with_an_outlier_take_24_bits():
    tiny = noise(scale=0.005)
    assert not needs_bdf(tiny)
    tiny.data[0, 7] = 100
    assert needs_bdf(tiny)


def test_labels_become_16_distinct_ascii_characters(tmp_path):
    names = ("A very long channel name 1", "A very long channel name 2", "Затылок", "Müller")
    notes = write_edf(tmp_path / "a.edf", noise(channels=names))
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as file:
        assert file.getSignalLabels() == ["A very long chan", "A very long ch-2", "Ch3", "Muller"]
        assert file.getPhysicalDimension(0) == "uV"
    assert "Затылок as Ch3" in notes[0]


def test_a_folder_may_have_any_name(tmp_path):
    path = tmp_path / "Müller" / "中文" / "данные.edf"
    write_edf(path, noise())
    assert read_recording(path).data.shape == (3, 1000)
    assert list(path.parent.iterdir()) == [path]


def test_the_header_is_de_identified(tmp_path):
    write_edf(tmp_path / "a.edf", noise(simulated=True, mains=60.0))
    header = (tmp_path / "a.edf").read_bytes()
    assert header[8:88].rstrip() == b"X X X X"
    assert header[88:168].rstrip() == b"Startdate X X X X"
    assert header[168:184] == b"01.01.8500.00.00"


def test_kinds_gaps_mains_and_the_simulated_label_come_back(tmp_path):
    kinds = ("eeg", "eog", "other")
    sent = noise(kinds=kinds, gaps=(Gap(300, 2.5),), mains=60.0, simulated=True)
    write_edf(tmp_path / "a.edf", sent)
    read = read_recording(tmp_path / "a.edf")
    assert (read.kinds, read.gaps, read.mains, read.simulated) == (kinds, sent.gaps, 60, True)


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    write_edf(tmp_path / "a.edf", noise())
    before = (tmp_path / "a.edf").read_bytes()
    broken = noise(seed=1)
    broken.data[1, 5] = np.nan
    with pytest.raises(SsvepError, match="missing or infinite"):
        write_edf(tmp_path / "a.edf", broken)
    monkeypatch.setattr(pyedflib, "blockwrite_digital_samples", lambda *_: 0)  # a disk that is full
    with pytest.raises(SsvepError):
        write_edf(tmp_path / "a.edf", noise(seed=1))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
