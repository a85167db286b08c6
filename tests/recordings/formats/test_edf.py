import tracemalloc

import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.event_map import EventMap
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Gap, Marker
from ssvep_app.recordings.summary import describe_recording
from tests.recordings.makers import edf_bytes

WAVE = np.rint(1000 * np.sin(2 * np.pi * 3 * np.arange(400) / 100))
ONE = {("Oz", "uV"): WAVE}


def read(tmp_path, content, name="a.edf", **options):
    (tmp_path / name).write_bytes(content)
    return read_recording(tmp_path / name, **options)


def test_units_become_microvolts_and_an_absent_one_is_noted(tmp_path):
    signals = {("A", "mV"): WAVE, ("B", "µV"): WAVE, ("C", ""): WAVE, ("D", "degC"): WAVE}
    recording = read(tmp_path, edf_bytes(signals, records=4))
    np.testing.assert_allclose(recording.data, [WAVE * 100, *[WAVE / 10] * 3], atol=1e-6)
    assert recording.kinds == ("eeg", "eeg", "eeg", "other")
    assert "no unit" in recording.notes[0]


def test_an_implausible_unit_is_noted_and_can_be_replaced(tmp_path):
    content = edf_bytes({("Oz", "V"): WAVE}, records=4)
    assert "implausible" in read(tmp_path, content).notes[0]
    mended = read(tmp_path, content, unit="uV")
    assert (mended.notes, round(mended.data.max())) == ((), 100)


def test_a_slower_channel_is_resampled_to_the_fastest_eeg(tmp_path):
    signals = {**ONE, ("O1", "uV"): WAVE[::2], ("EMG", "uV"): np.zeros(1600)}
    recording = read(tmp_path, edf_bytes(signals, records=4))
    assert recording.sfreq == 100
    np.testing.assert_allclose(recording.data[1, 20:-20], WAVE[20:-20] / 10, atol=0.5)
    assert "O1 (50 Hz), EMG (400 Hz)" in recording.notes[0]


@pytest.mark.parametrize("claimed", [-1, 4, 99_999_999])
def test_a_file_cut_short_gives_its_whole_records(tmp_path, claimed):
    recording = read(tmp_path, edf_bytes(ONE, records=4, claimed=claimed)[:-50], "CRASH.EDF")
    assert recording.duration == 3
    assert "as after a crash" in recording.notes[0]


def test_the_format_is_told_by_content_not_by_extension(tmp_path):
    for name in ("a.bdf", "a.txt", "a"):
        assert read(tmp_path, edf_bytes(ONE, records=4), name).data[0, 1] == pytest.approx(18.7)


def test_markers_after_a_gap_stay_on_their_samples_and_one_inside_it_is_untimed(tmp_path):
    notes = [
        b"+0.5\x14\x14\0",
        b"+1.5\x14\x14\0+5\x14go\x14\0",
        b"+10.5\x14\x14\0+10.75\x151\x14go\x14",
        b"+11.5\x14\x14\0",
    ]
    recording = read(tmp_path, edf_bytes(ONE, records=4, reserved="EDF+D", notes=notes))
    assert recording.gaps == (Gap(200, 8.0),)
    assert recording.markers[1] == Marker(2.25, "go", 1.0)
    trials = EventMap(duration=1, events={"go": 9}).trials(recording)
    assert [trial.fault for trial in trials] == ["the recording has a gap in it", None]


def test_a_trigger_channel_gives_a_marker_at_each_new_code(tmp_path):
    codes = np.zeros(400)
    codes[10:20], codes[20:25], codes[300] = 10, 20, 10
    recording = read(tmp_path, edf_bytes({**ONE, ("Trigger", "uV"): codes}, records=4))
    assert recording.markers == (Marker(0.1, "1", 0.1), Marker(0.2, "2", 0.05), Marker(3.0, "1"))


@pytest.mark.parametrize(
    ("place", "claim", "message"),
    [
        (252, b"9999", "claims 9999 channels"),
        (244, b"1e-9    ", "sampling rate"),
        (244, b"0       ", "records last 0 s"),
        (256 + 216, b"99999999", "before its first record"),
        (256 + 104, b"nan     ", "no usable number"),
    ],
)
def test_a_header_that_claims_too_much_is_refused(tmp_path, place, claim, message):
    content = edf_bytes(ONE, records=4)
    with pytest.raises(SsvepError, match=message):
        read(tmp_path, content[:place] + claim + content[place + len(claim) :])


def test_a_huge_file_is_described_without_its_samples_and_refused_for_loading(tmp_path):
    signals = {(f"C{n}", "uV"): np.zeros(1000) for n in range(63)} | {("D", "uV"): np.zeros(1)}
    path = tmp_path / "a.edf"
    path.write_bytes(edf_bytes(signals, records=1, claimed=100))
    with path.open("rb+") as file:
        file.truncate(256 * 65 + 126_002 * 100)
    tracemalloc.start()
    info = describe_recording(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (info.duration, len(info.channels)) == (100, 64)
    assert peak < 1_000_000
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SsvepError, match="over the limit"):
        patch.setattr("psutil.virtual_memory", lambda: type("Memory", (), {"total": 2**26}))
        read_recording(path)
