"""Other people's files give the values that independent readers found in them."""

import mne
import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.event_map import load_event_map
from ssvep_app.recordings.reader import MissingRateError, read_recording
from ssvep_app.recordings.summary import describe_recording

GDF = "formats/record-[2012.07.11-15.25.23].gdf"
FILES = [
    ("formats/duplicate_channel_labels.edf", 3, 250, 10, 44.6),
    ("formats/test_edf_stim_channel.edf", 19, 128, 9.59, 175940.66),
    ("formats/test_uneven_samp.edf", 2, 100, 110, 0),
    ("formats/test_bdf_stim_channel.bdf", 3, 500, 10, 9081.95),
    ("formats/test.vhdr", 26, 1000, 7.9, -23.5),
    ("formats/test_utf8.edf", 1, 128, 698, 6.25),
    ("formats/short_psg.edf", 2, 100, 300, 5.02),
    ("formats/eeglab_test_nrec_minus1.bdf", 16, 256, 60, -526.61),
    ("formats/edfPlusD.edf", 10, 200, 11, 99.99),  # the eleventh signal is an ECG
    (GDF, 8, 256, 230.625, None),
    ("formats/minimal.xdf", 3, 10, 0.9, 192),
    ("formats/clock_resets.xdf", 8, 100, 278.15, 0.14),
    ("formats/switch_example.xdf", 16, 256, 134.06, -6279.38),
    ("formats/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", 8, 250, 89.96, 61379.36),
    ("formats/brainflow_test_data_20250617_181537.csv", 8, 250, 4.93, 0),
    ("formats/emotiv_input.csv", 14, 128, 0.18, 4674.22),
    ("formats/testmusemonitor.csv", 5, 0.983, 26.45, 780.48),
    ("formats/openvibe_input-signal.csv", 4, 512, 1, -1.88),
    ("muse/data_2017-09-14-21.20.04.csv", 5, 256, 120.05, 10.742),
    ("eegmmidb/S001R02.edf", 64, 160, 61, None),
    ("eog/eeglab_data_2009.set", 30, 128, 238.31, None),
]


@pytest.mark.parametrize(("name", "channels", "sfreq", "seconds", "first"), FILES)
def test_a_file_gives_its_channels_rate_length_and_first_value(
    real_data, name, channels, sfreq, seconds, first
):
    recording = read_recording(real_data / name)
    eeg = recording.pick(recording.indices("eeg"))
    assert (len(eeg.channels), eeg.sfreq) == (channels, sfreq)
    assert eeg.duration == pytest.approx(seconds, abs=0.006)
    assert first is None or eeg.data[0, 0] == pytest.approx(first, abs=0.006)


def test_a_file_with_no_rate_needs_one(real_data):
    path = real_data / "formats/neuronspectrum_1252.txt"
    with pytest.raises(MissingRateError, match="--sfreq"):
        read_recording(path)
    recording = read_recording(path, sfreq=500)
    assert (recording.data.shape, recording.data[0, 0]) == ((20, 8060), -0.834)


def test_a_file_of_annotations_says_so(real_data):
    with pytest.raises(SsvepError, match="annotations only"):
        describe_recording(real_data / "formats/SC4001EC-Hypnogram.edf")


@pytest.mark.parametrize(
    "name", ["eegmmidb/S001R05.edf", "formats/test_utf8.edf", "formats/eeglab_test_nrec_minus1.bdf"]
)
def test_our_edf_reader_agrees_with_mne(real_data, name):
    ours, theirs = (
        read_recording(real_data / name),
        mne.io.read_raw(real_data / name, verbose="error"),
    )
    np.testing.assert_allclose(
        ours.data[ours.indices("eeg")], theirs.get_data("eeg") * 1e6, atol=1e-6
    )
    if name.endswith(".edf"):
        assert [marker.text for marker in ours.markers] == list(theirs.annotations.description)
        np.testing.assert_allclose(
            [m.onset for m in ours.markers], theirs.annotations.onset, atol=1e-5
        )
    else:
        options = {"consecutive": True, "initial_event": True, "mask": 0xFFFF}
        events = mne.find_events(theirs, **options, verbose="error")
        assert [(m.onset * 256, int(m.text)) for m in ours.markers] == [
            (e[0], e[2]) for e in events
        ]


def test_gaps_stay_gaps(real_data):
    gaps = read_recording(real_data / "formats/edfPlusD.edf").gaps
    assert [(gap.sample / 200, gap.duration) for gap in gaps] == [
        (1, 1),
        (2, 1),
        (8, 2),
        (9, 2),
        (10, 3),
    ]
    reset = describe_recording(real_data / "formats/clock_resets.xdf")
    assert (reset.n_gaps, reset.n_events) == (1, 175)


def test_labels_come_from_the_locs_file_beside_a_set(real_data):
    recording = read_recording(real_data / "eog/eeglab_data_2009.set")
    assert (recording.channels[0], recording.indices("eog")) == ("FPz", [1, 5])


def test_the_gdf_file_gives_the_trials_of_its_fif_copy(real_data):
    fif = real_data / "exoskeleton/subject03/record-[2012.07.11-15.25.23]_raw.fif"
    ours = load_event_map("exoskeleton-gdf").trials(read_recording(real_data / GDF))
    theirs = load_event_map("exoskeleton").trials(read_recording(fif))
    assert [trial.frequency for trial in ours] == [trial.frequency for trial in theirs]
    assert [trial.onset for trial in ours] == pytest.approx(
        [t.onset for t in theirs], abs=1.1 / 256
    )


@pytest.mark.parametrize("name", [GDF, "formats/switch_example.xdf"])
def test_a_file_cut_short_and_named_in_capitals_gives_its_start(real_data, tmp_path, name):
    content = (real_data / name).read_bytes()
    cut = tmp_path / name.removeprefix("formats/").upper()
    cut.write_bytes(content[: len(content) // 10 + 3])
    part, whole = read_recording(cut), read_recording(real_data / name)
    assert part.duration == pytest.approx(whole.duration / 10, rel=0.2)
    assert np.array_equal(part.data, whole.data[:, : part.data.shape[-1]])
    assert any("after a crash" in note for note in part.notes)
