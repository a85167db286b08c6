"""The formats that MNE and pyxdf read, and BIDS folders."""

import gzip

import mne
import numpy as np
import pytest
from scipy.io import savemat

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.reader import MissingRateError, read_recording
from ssvep_app.recordings.recording import Gap, Marker
from tests.recordings.makers import edf_bytes, noise, xdf_bytes

DATA = noise().data


def save_fif(path):
    codes = np.zeros((1, 1000))
    codes[0, 100] = 7
    info = mne.create_info(["O1", "Oz", "Left", "STI"], 250, ["eeg", "eeg", "eog", "stim"])
    info["line_freq"] = 60
    raw = mne.io.RawArray(np.vstack([DATA * 1e-6, codes]), info, first_samp=5000, verbose="error")
    raw.set_annotations(mne.Annotations([1.0], [0.5], ["rest"]))
    raw.save(path, fmt="double", verbose="error")


def test_fif_markers_count_from_the_first_sample_whatever_the_case_of_the_names(tmp_path):
    save_fif(tmp_path / "a_raw.fif")
    mne.write_events(tmp_path / "a-eve.fif", np.array([[5500, 0, 3]]))
    (tmp_path / "a_raw.fif").rename(tmp_path / "A_RAW.FIF")
    (tmp_path / "a-eve.fif").rename(tmp_path / "A-EVE.FIF")
    recording = read_recording(tmp_path / "A_RAW.FIF")
    assert recording.markers == (Marker(0.4, "7"), Marker(1.0, "rest", 0.5), Marker(2.0, "3"))
    assert (recording.kinds, recording.mains) == (("eeg", "eeg", "eog", "trigger"), 60)
    np.testing.assert_allclose(recording.data[:3], DATA)


def test_a_fif_file_cut_short_gives_its_start(tmp_path):
    path = tmp_path / "a_raw.fif"
    save_fif(path)
    path.write_bytes(path.read_bytes()[:-3000])
    recording = read_recording(path)
    np.testing.assert_allclose(recording.data[:3], DATA[:, :750])
    assert "after a crash" in recording.notes[0]


def test_brainvision_opens_renamed_cut_short_and_with_repeated_labels(tmp_path):
    folder = tmp_path / "100% Müller"
    folder.mkdir()
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=ANSI\n"
        "DataFile=old.eeg\nMarkerFile=old.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=3\nSamplingInterval=4000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=Oz,,1,µV\nCh2=Oz,,1,mV\nCh3=Pz,,0.5,µV\n"
    )
    marks = (
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0\nMk2=Stimulus,S  2,251,1,0\nMk3=New Segment,,501,1,0\n"
    )
    (folder / "NEW.VHDR").write_text(header, "cp1252", newline="\r\n")
    (folder / "NEW.VMRK").write_text(marks, "utf-16")
    (folder / "NEW.EEG").write_bytes(DATA.T.astype("<f4").tobytes()[:-5])
    recording = read_recording(folder / "NEW.EEG")
    assert recording.channels == ("Oz", "Oz-2", "Pz")
    assert (recording.markers, recording.gaps) == ((Marker(1, "Stimulus/S  2"),), (Gap(500, 0),))
    np.testing.assert_allclose(recording.data, DATA[:, :999] * [[1], [1000], [0.5]], rtol=1e-6)


def save_set(path, data, events, labels=("O1", "Oz", "O2"), **more):
    fields = {"nbchan": 3, "pnts": 1000, "trials": 1, "srate": 250.0, "xmin": 0.0, "data": data}
    fields["chanlocs"] = np.array([(label,) for label in labels], [("labels", "O")])
    fields["event"] = np.array(events, [("type", "O"), ("latency", "O")])
    savemat(path, {"EEG": fields | more}, appendmat=False)


def test_an_eeglab_boundary_is_a_gap(tmp_path):
    save_set(tmp_path / "A.SET", DATA, [("go", 251.0), ("boundary", 500.5)], ("Oz", "Oz", "VEOG"))
    recording = read_recording(tmp_path / "A.SET")
    assert (recording.markers, recording.gaps) == ((Marker(1.0, "go"),), (Gap(500, 0),))
    assert recording.kinds == ("eeg", "eeg", "eog")
    np.testing.assert_allclose(recording.data, DATA, rtol=1e-6)


def test_an_eeglab_data_file_cut_short_gives_its_start(tmp_path):
    save_set(tmp_path / "a.set", "a.fdt", [("go", 251.0), ("go", 301.0)])
    (tmp_path / "a.fdt").write_bytes(DATA.T.astype("<f4").tobytes()[:6001])
    np.testing.assert_allclose(read_recording(tmp_path / "a.fdt").data, DATA[:, :500], rtol=1e-6)


def test_eeglab_epochs_are_joined_with_gaps(tmp_path):
    epochs = np.array(
        [("a", 1, 0.0), ("b", 2, 0.0)], [(n, "O") for n in ("eventtype", "event", "eventlatency")]
    )
    data = DATA.reshape(3, 2, 500).transpose(0, 2, 1)
    more = {"trials": 2, "pnts": 500, "xmin": -0.2, "xmax": 1.796, "epoch": epochs}
    save_set(tmp_path / "a.set", data, [("a", 51.0), ("b", 551.0)], **more)
    recording = read_recording(tmp_path / "a.set")
    assert recording.markers == (Marker(0.2, "a"), Marker(2.2, "b"))
    assert recording.gaps == (Gap(500, 0),)
    np.testing.assert_allclose(recording.data, DATA, rtol=1e-6)


def xdf_streams(rate=250):
    stamps = 100 + np.arange(1000) / 250 + 3 * (np.arange(1000) >= 600)
    channels = {"O1": "volts", "Oz": "volts", "O2": "volts"}
    return [
        ("Cues", "Markers", 0, {"cue": ""}, [101.0, 106.0], ["rest", "go"]),
        ("Amp", "EEG", rate, channels, stamps, DATA.T * 1e-6),
        ("Codes", "Triggers", 0, {"code": ""}, [102.0], [[13.0]]),
        ("Second amp", "EEG", 100, {"Cz": "uV"}, stamps[:50], DATA.T[:50, :1]),
    ]


@pytest.mark.parametrize(("name", "pack"), [("a.xdf", bytes), ("a.XDFZ", gzip.compress)])
def test_xdf_markers_of_every_stream_fall_on_the_eegs_samples(tmp_path, name, pack):
    (tmp_path / name).write_bytes(pack(xdf_bytes(xdf_streams())))
    recording = read_recording(tmp_path / name)
    assert recording.markers == (Marker(1, "rest"), Marker(2, "13"), Marker(3, "go"))
    assert recording.gaps == (Gap(600, 3.0),)
    np.testing.assert_allclose(recording.data, DATA)
    assert "--stream" in recording.notes[0]
    assert read_recording(tmp_path / name, stream="second amp").channels == ("Cz",)


def test_an_xdf_file_cut_at_any_byte_gives_only_true_samples(tmp_path):
    content = xdf_bytes([("Amp", "EEG", 250, {"Oz": "uV"}, np.arange(102) / 250, DATA.T[:102, :1])])
    for cut in range(1, 110):
        (tmp_path / "a.xdf").write_bytes(content[:-cut])
        recording = read_recording(tmp_path / "a.xdf")
        assert np.array_equal(recording.data[0], DATA[0, : 102 if cut <= 58 else 100])
        assert "after a crash" in recording.notes[0]


@pytest.mark.parametrize(
    ("sound", "claim", "message"),
    [
        (b"\x04\x02\0\0\0", b"\x04\xff\xff\xff\x7f", "claims 2147483647 samples"),
        (b"<channel_count>1</channel_count>", b"<channel_count>99999999999999999", "channels"),
    ],
)
def test_an_xdf_file_that_claims_too_much_is_refused(tmp_path, sound, claim, message):
    (tmp_path / "a.xdf").write_bytes(xdf_bytes(xdf_streams()).replace(sound, claim, 1))
    with pytest.raises(SsvepError, match=message):
        read_recording(tmp_path / "a.xdf")


def test_an_xdf_stream_with_no_rate_needs_one(tmp_path):
    (tmp_path / "a.xdf").write_bytes(xdf_bytes(xdf_streams(rate=0)))
    with pytest.raises(MissingRateError, match="about 250 Hz"):
        read_recording(tmp_path / "a.xdf")
    assert read_recording(tmp_path / "a.xdf", sfreq=250).duration == 4


def test_a_bids_recording_takes_its_sidecars_inherited_ones_too(tmp_path):
    folder = tmp_path / "sub-1" / "eeg"
    folder.mkdir(parents=True)
    signals = {("Oz", "uV"): np.arange(400), ("E2", "uV"): np.arange(400)}
    (folder / "sub-1_task-a_eeg.edf").write_bytes(edf_bytes(signals, records=4))
    (folder / "sub-1_task-a_channels.tsv").write_text("name\ttype\nOz\tEEG\nE2\tVEOG\n")
    events = "onset\tduration\ttrial_type\tvalue\n1.5\tn/a\tleft\t3\n2\t1\tn/a\t4\n"
    (folder / "sub-1_task-a_events.tsv").write_text(events, "utf-8-sig")
    (tmp_path / "task-a_eeg.json").write_text('{"PowerLineFrequency": 60}')
    (tmp_path / "task-b_eeg.json").write_text('{"PowerLineFrequency": 50}')
    recording = read_recording(tmp_path)
    assert (recording.kinds, recording.mains) == (("eeg", "eog"), 60)
    assert recording.markers == (Marker(1.5, "left", 0, "3"), Marker(2, "4", 1))


@pytest.mark.parametrize(
    "suffix", ["edf", "fif", "gdf", "vhdr", "set", "xdf", "csv", "eeg", "xlsx"]
)
@pytest.mark.parametrize("content", [b"", b"PK\x03\x04" + bytes(range(256)) * 9])
def test_a_file_that_is_no_recording_gets_a_clear_error(tmp_path, suffix, content):
    (tmp_path / f"a.{suffix}").write_bytes(content)
    with pytest.raises(SsvepError, match=rf"a\.{suffix}"):
        read_recording(tmp_path / f"a.{suffix}")


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(SsvepError, match=r"Cannot read .*a\.edf"):
        read_recording(tmp_path / "a.edf")
    with pytest.raises(SsvepError, match="is a folder"):
        read_recording(tmp_path)


def save_vhdr(folder, *, name="a", order="MULTIPLEXED", more="", units=("µV",) * 3, data=DATA):
    channels = zip(("Oz", "X1", "X2"), units, strict=True)
    (folder / f"{name}.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        f"MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation={order}\nNumberOfChannels=3\n"
        "SamplingInterval=4000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        + "".join(f"Ch{n}={label},,1,{unit}\n" for n, (label, unit) in enumerate(channels, 1))
        + more,
        "utf-8",
    )
    marks = "Brain Vision Data Exchange Marker File\n[Marker Infos]\nMk1=Stimulus,S  2,951,1,0\n"
    (folder / f"{name}.vmrk").write_text(marks)
    stored = data.T if order == "MULTIPLEXED" else data
    (folder / f"{name}.eeg").write_bytes(stored.astype("<f4").tobytes())
    return folder / f"{name}.vhdr"


@pytest.mark.parametrize("lost", [5, 1200])
def test_brainvision_cut_short_is_refused_where_the_channels_would_slip(tmp_path, lost):
    for order in ("MULTIPLEXED", "VECTORIZED"):
        path = save_vhdr(tmp_path, order=order)
        np.testing.assert_allclose(read_recording(path).data, DATA, rtol=1e-6)
        (tmp_path / "a.eeg").write_bytes((tmp_path / "a.eeg").read_bytes()[:-lost])
        if order == "MULTIPLEXED":
            assert "cut short" in read_recording(path).notes[0]
    with pytest.raises(SsvepError, match="VECTORIZED"):
        read_recording(path)


def test_a_renamed_brainvision_header_does_not_read_the_recording_with_its_old_name(tmp_path):
    save_vhdr(tmp_path)
    recording = read_recording(save_vhdr(tmp_path, name="b", data=-DATA))
    np.testing.assert_allclose(recording.data, -DATA, rtol=1e-6)
    assert 'names "a.eeg", but "b.eeg"' in recording.notes[0]


def test_brainvision_eeg_is_not_dropped_for_a_missing_place_or_a_greek_mu(tmp_path):
    places = "[Coordinates]\nCh1=0,0,0\nCh2={},0,0\nCh3=0,0,0\n"
    units = ("μV", "uV", "mV")
    assert set(read_recording(save_vhdr(tmp_path, more=places.format(0))).kinds) == {"eeg"}
    recording = read_recording(save_vhdr(tmp_path, more=places.format(1), units=units))
    assert recording.kinds == ("eeg", "eeg", "other")
    np.testing.assert_allclose(recording.data, DATA * [[1], [1], [1000]], rtol=1e-6)


def test_sidecars_that_do_not_fit_are_named(tmp_path):
    save_fif(tmp_path / "a_raw.fif")
    mne.write_events(tmp_path / "old-eve.fif", np.array([[500, 0, 3]]))
    assert '"old-eve.fif" fits the name of no' in read_recording(tmp_path / "a_raw.fif").notes[0]
    (tmp_path / "old-eve.fif").rename(tmp_path / "a-eve.fif")
    assert "1 of its 3 markers lie outside" in read_recording(tmp_path / "a_raw.fif").notes[0]

    save_set(tmp_path / "a.set", DATA, [("go", 251.0), ("go", 301.0)], ())
    (tmp_path / "a.locs").write_text("1 0 0.5 Oz\n")
    assert "names 1 channels where the set has 3" in read_recording(tmp_path / "a.set").notes[0]
    save_set(tmp_path / "b.set", "b.fdt", [("go", 251.0), ("go", 301.0)])
    (tmp_path / "b.fdt").write_bytes(bytes(16_000))
    with pytest.raises(SsvepError, match="different recordings"):
        read_recording(tmp_path / "b.set")


def test_bids_tables_that_do_not_fit_are_named(tmp_path):
    signals = {("EEG Oz-Ref", "uV"): np.arange(400) % 9, ("E2", "uV"): np.arange(400) % 9}
    (tmp_path / "sub-1_task-a_run-1_eeg.edf").write_bytes(edf_bytes(signals, records=4))
    (tmp_path / "sub-1_task-a_channels.tsv").write_text("name;type\nOz;EOG\nE9;EEG\n")
    (tmp_path / "sub-1_task-a_run-01_events.tsv").write_text("onset\tduration\n1\t1\n")
    (tmp_path / "sub-1_task-a_eeg.json").write_text('{"SamplingFrequency": 250}')
    recording = read_recording(tmp_path)
    assert recording.kinds == ("eog", "eeg")
    causes = ("states 250 Hz", "not used: E9", 'call it "sub-1_task-a_run-1_events.tsv"')
    assert all(cause in note for cause, note in zip(causes, recording.notes, strict=True))


def test_fif_epochs_are_joined_with_gaps(tmp_path):
    info = mne.create_info(["O1", "Oz", "O2"], 250, "eeg")
    data = DATA.reshape(3, 2, 500).swapaxes(0, 1) * 1e-6
    epochs = mne.EpochsArray(data, info, tmin=-0.2, event_id={"go": 1}, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    recording = read_recording(tmp_path / "a-epo.fif")
    assert (recording.markers, recording.gaps) == (
        (Marker(0.2, "go"), Marker(2.2, "go")),
        (Gap(500, 0),),
    )
