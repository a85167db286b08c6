"""The layouts of devices' exports, the old ones too, filled with numbers of our own."""

import numpy as np
import pytest

from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Gap, Marker

ROWS = 600
DATA = np.random.default_rng(0).normal(800, 20, (16, ROWS)).round(2)
EPOC = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"
UNICORN = [f"EEG {n}" for n in range(1, 9)]
UNICORN += [f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
UNICORN += ["Battery Level", "Counter", "Validation Indicator"]


def eeg(at, count):
    return list(DATA[:count, at])


def code(at):
    return 5 * (at == 100)


def unicorn(at):
    return [*eeg(at, 8), *[0.01 * (at % 7)] * 6, 93.3, at + 7, 1]


def clock(at, sfreq):
    return f"18:51:{at / sfreq:06.3f}"


LAYOUTS = {
    "OpenBCI v2": (
        "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex",
        ", ",
        lambda at: [at % 256, *eeg(at, 8), 0.1, 0.2, 0.9],
        8,
        250,
        False,
    ),
    "OpenBCI v2, on a German computer": (
        "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz",
        ", ",
        lambda at: [at % 256, *(str(each).replace(".", ",") for each in eeg(at, 8))],
        8,
        250,
        False,
    ),
    "OpenBCI v4, Ganglion": (
        "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 200.0 Hz",
        ", ",
        lambda at: [at % 201, *eeg(at, 4), 0.1, 0.2, 0.9, clock(at, 200), 1557936053329 + 5 * at],
        4,
        200,
        False,
    ),
    "OpenBCI v3, Daisy": (
        "%OpenBCI Raw EEG Data\n%Sample Rate = 125.0 Hz",
        ", ",
        lambda at: [2 * at % 256, *eeg(at, 16), 0.1, 0.2, 0.9, clock(at, 125)],
        16,
        125,
        False,
    ),
    "BrainFlow, Daisy": (
        "",
        "\t",
        lambda at: [2 * at % 256, *eeg(at, 16), *[0.5] * 13, 1.7e9 + at / 125, code(at)],
        16,
        125,
        True,
    ),
    "BrainFlow, before markers": (
        "",
        ",",
        lambda at: [at % 256, *eeg(at, 8), *[0.5] * 13, 1.6e9 + at / 250],
        8,
        250,
        False,
    ),
    "BrainFlow, Unicorn": (
        "",
        "\t",
        lambda at: [*unicorn(at), 1.7e9 + at / 250, code(at)],
        8,
        250,
        True,
    ),
    "Unicorn": (
        ",".join([*UNICORN, "Trigger"]),
        ",",
        lambda at: [*unicorn(at), code(at)],
        8,
        250,
        True,
    ),
    "Unicorn, no header": ("", ",", unicorn, 8, 250, False),
    "Emotiv TestBench": (
        f"title:a, recorded:21.11.17 16.17.43, sampling:128, subject:Anna, labels:COUNTER "
        f"INTERPOLATED {EPOC} RAW_CQ GYROX GYROY MARKER SYNC TIME_STAMP_s CQ_AF3, "
        "chan:23, units:emotiv",
        ",",
        lambda at: [at % 129, 0, *eeg(at, 14), 0, 1650, 1700, code(at), 0, at // 128, 4],
        14,
        128,
        True,
    ),
    "EmotivPRO": (
        "title:a, headset type:EPOCX, sampling rate:eeg_256;mot_32\nTimestamp,EEG.Counter,EEG.O1,"
        "EEG.O2,EEG.Battery,MarkerIndex,MarkerType,MarkerValueInt,CQ.O1,POW.O1.Alpha",
        ",",
        lambda at: [
            1.6e9 + at / 256,
            at % 256,
            *eeg(at, 2),
            4,
            *([1, 1, 5] if code(at) else [""] * 3),
            4,
            "" if at % 32 else 1.5,
        ],
        2,
        256,
        True,
    ),
    "OpenViBE 1": (
        "Time (s);O1;O2;Sampling Rate",
        ";",
        lambda at: [f"{at / 512:.6f}", *eeg(at, 2), "" if at else 512],
        2,
        512,
        False,
    ),
    "OpenViBE 3": (
        "Time:128Hz,Epoch,O1,O2,Event Id,Event Date,Event Duration",
        ",",
        lambda at: [
            at / 128,
            at // 32,
            *eeg(at, 2),
            *([5, 100 / 128, 0] if at == 96 else [""] * 3),
        ],
        2,
        128,
        True,
    ),
    "Mind Monitor": (
        "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,Gyro_X,Elements",
        ",",
        lambda at: [
            f"2020-01-02 {clock(at, 256)},,,,,5\n" * bool(code(at))
            + f"2020-01-02 {clock(at, 256)}",
            0.3,
            *eeg(at, 2),
            1.5,
        ],
        2,
        256,
        True,
    ),
    "Muse Direct": (
        "timestamps,eeg_1,eeg_2,acc_1",
        ",",
        lambda at: [
            f"{1.5e9 + at / 256},,,0.9\n" * (at % 5 == 1) + f"{1.5e9 + at / 256}",
            *eeg(at, 2),
            "",
        ],
        2,
        256,
        False,
    ),
    "muse-player": (
        "1500000000.0, /muse/config, {}",
        ", ",
        lambda at: [
            f"{1.5e9 + at / 220}, /muse/acc, 1, 2, 3\n" * (at % 4 == 1) + f"{1.5e9 + at / 220}",
            "/muse/eeg",
            *eeg(at, 4),
        ],
        4,
        220,
        False,
    ),
}


def write(path, device, rows=range(ROWS)):
    header, delimiter, row, *_ = LAYOUTS[device]
    path.write_text("\n".join([header, *(delimiter.join(map(str, row(at))) for at in rows)]))
    return path


@pytest.mark.parametrize("device", LAYOUTS)
def test_a_devices_export_gives_its_eeg_rate_and_markers(tmp_path, device):
    *_, channels, sfreq, marked = LAYOUTS[device]
    recording = read_recording(write(tmp_path / "a.csv", device))
    np.testing.assert_allclose(recording.data[recording.indices("eeg")], DATA[:channels])
    assert (recording.sfreq, recording.gaps) == (sfreq, ())
    assert recording.markers == (Marker(100 / sfreq, "5"),) * marked


@pytest.mark.parametrize("device", ["OpenBCI v2", "Unicorn", "BrainFlow, before markers"])
def test_lost_packets_are_one_gap(tmp_path, device):
    recording = read_recording(write(tmp_path / "a.csv", device, [*range(300), *range(305, ROWS)]))
    assert recording.gaps == (Gap(300, pytest.approx(0.02, abs=1e-4)),)
