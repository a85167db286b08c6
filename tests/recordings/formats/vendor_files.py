"""Files in the makers' formats. Each holds `DATA` at 250 Hz, with the marker 7 at one second."""

import struct
from datetime import UTC, datetime, timedelta

import numpy as np

LABELS = ("O1", "OZ", "VEOG")
COUNTS = np.rint(np.random.default_rng(0).normal(0, 200, (3, 1000)))
DATA = COUNTS / 10  # µV
PULSE = 7.0 * (np.arange(1000) // 5 == 50)


def put(content, at, form, *values):
    struct.pack_into(form, content, at, *values)


def neuroscan(folder, width=4, count=1000):
    head = bytearray(900 + 75 * 3)
    samples = COUNTS.T.astype(f"<i{width}").tobytes()
    for at, form, value in (
        (0, "12s", b"Version 3.0"),
        (370, "<H", 3),
        (376, "<H", 250),
        (864, "<i", count),
        (886, "<i", len(head) + len(samples)),
    ):
        put(head, at, form, value)
    for row, label in enumerate(LABELS):
        for at, form, value in ((0, "10s", label.encode()), (59, "<f", 20.48), (71, "<f", 1)):
            put(head, 900 + 75 * row + at, form, value)
    events = struct.pack("<BllHBBl", 1, 8, 0, 7, 0, 0, len(head) + 251 * 3 * width)
    (folder / "a.cnt").write_bytes(head + samples + events)
    return folder / "a.cnt"


def ant(folder):
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for label in LABELS:
        pyeep.add_channel(channels, label, "Cz", "uV")
    handle = pyeep.write_cnt(str(folder / "a.cnt"), 250, channels, 0)
    pyeep.add_samples(handle, DATA.T.ravel().tolist(), 3)
    pyeep.close(handle)
    (folder / "a.trg").write_text("0.004 12\n1.0 3000 7\n")
    return folder / "a.cnt"


def nedf(folder):
    montage = "".join(f"<Channel{n}>{label}</Channel{n}>" for n, label in enumerate(LABELS))
    head = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3"
        "</NumberOfChannelsOfAccelerometer><EEGSettings><TotalNumberOfChannels>3"
        "</TotalNumberOfChannels><EEGSamplingRate>250</EEGSamplingRate><NumberOfRecordsOfEEG>1000"
        f"</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage></EEGSettings></nedf>"
    )
    counts = np.rint(DATA.T * 1e-6 * 6 * 8388607 / 2.4).astype(int).tolist()
    rows = [
        bytes(6 * (at % 5 == 0))
        + b"".join(value.to_bytes(3, "big", signed=True) for value in row)
        + int(PULSE[at]).to_bytes(4, "big")
        for at, row in enumerate(counts)
    ]
    (folder / "a.nedf").write_bytes(head.encode().ljust(10240, b"\0") + b"".join(rows))
    return folder / "a.nedf"


def egi(folder, scaled=False):
    version, bits, span, kind = (2, 12, 512, ">i2") if scaled else (4, 0, 0, ">f4")
    head = struct.pack(
        ">i6hi5hih4s", version, 2001, 1, 1, 0, 0, 0, 0, 250, 3, 1, bits, span, 1000, 1, b"7   "
    )
    values = np.vstack([np.rint(DATA * 8) if scaled else DATA, PULSE > 0])
    (folder / "a.raw").write_bytes(head + values.T.astype(kind).tobytes())
    return folder / "a.raw"


def mff(folder):
    from mffpy import Writer
    from mffpy.bin_writer import BinWriter

    start, samples = datetime(2001, 1, 1, 0, 0, 0, 1000, UTC), BinWriter(250)
    samples.add_block(np.pad(DATA, ((0, 30), (0, 0))).astype("f4"))
    writer = Writer(str(folder / "a.mff"))
    writer.addxml("fileInfo", recordTime=start)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    event = {"beginTime": start + timedelta(seconds=1), "duration": 1000, "code": "7"}
    writer.addxml("eventTrack", "Events_a.xml", name="a", trackType="STIM", events=[event])
    writer.addbin(samples)
    writer.write()
    return folder / "a.mff"


def nihon(folder):
    version, head = b"EEG-1100A V01.00", bytearray(0x17FE + 39 + 30)
    for at, form, value in (
        (0, "16s", version),
        (129, "16s", version),
        (145, "B", 1),
        (146, "<I", 1024),
        (1024 + 17, "B", 1),
        (1024 + 18, "<I", 0x17FE),
        (0x17FE, "B", 1),
        (0x17FE + 26, "<H", 250),
        (0x17FE + 28, "<I", 40),
        (0x17FE + 38, "B", 3),
        *((0x17FE + 39 + 10 * row, "B", row) for row in range(3)),
    ):
        put(head, at, form, value)
    values = np.vstack([np.rint(DATA / (6399.902 / 65535)) + 32768, np.zeros(1000)])
    (folder / "a.eeg").write_bytes(head + values.T.astype("<u2").tobytes())
    names = "".join(f"{row:04}={label}\n" for row, label in enumerate(LABELS))
    (folder / "a.21e").write_text(f"[ELECTRODE]\n{names}")
    log = bytearray(1100)
    for at, form, value in (
        (0, "16s", version),
        (145, "B", 1),
        (146, "<I", 1024),
        (1025, "16s", version),
        (1042, "B", 1),
        (1044, "45s", b"7".ljust(20, b"\0") + b"000001"),
    ):
        put(log, at, form, value)
    (folder / "a.log").write_bytes(log)
    return folder / "a.eeg"


def curry(folder, order="SAMP"):
    def listed(name, lines):
        return f"\n{name} START\n{name} END\n\n{name} START_LIST\n{lines}\n{name} END_LIST\n"

    times = ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec")
    header = (
        "FileVersion = 804\nNumSamples = 1000\nNumChannels = 3\nNumTrials = 1\nSampleFreqHz = 250\n"
        f"SampleTimeUsec = 4000\nDataSampOrder = {order}\nDataByteOrder = INTEL\nAmplifierInfo = \n"
        + "".join(f"Start{name} = 1\n" for name in times)
        + "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 3\nDEVICE_PARAMETERS END\n"
        + listed("LABELS", "\n".join(LABELS))
        + listed("SENSORS", "30 90 10\n0 95 10\n-30 -90 10")
        + listed("IMPEDANCE_VALUES", "1 1 1")
        + listed("EPOCH_LABELS", "a")
        + listed("EPOCH_INFORMATION", "1 1 1 1 1 1 1")
    )
    (folder / "a.cdt.dpa").write_text(header)
    events = listed("NUMBER_LIST", "250 0 7 -1 250 250 0 0 0 0 0") + listed("REMARK_LIST", " ")
    (folder / "a.cdt.cef").write_text(events)
    (folder / "a.cdt").write_bytes(DATA.T.astype("<f4").tobytes())
    return folder / "a.cdt"


def persyst(folder):
    (folder / "a.lay").write_text(
        "[FileInfo]\nFile=C:\\old\\b.dat\nSamplingRate=250\nCalibration=0.1\nWaveformCount=3\n"
        "DataType=0\n[ChannelMap]\nO1-Ref=1\nOz-Ref=2\nVEOG=3\n[SampleTimes]\n0=100.0\n750=113.0\n"
        "[Comments]\n1.0,0,0,100,7\n"
    )
    (folder / "a.dat").write_bytes(COUNTS.T.astype("<i2").tobytes())
    return folder / "a.dat"


def nicolet(folder):
    (folder / "a.head").write_text(
        "start_ts=2001-01-01 00:00:00.000\nnum_samples=1000\nsample_freq=250\n"
        f"conversion_factor=0.1\nnum_channels=3\nelec_names=[{','.join(LABELS)}]\n"
    )
    (folder / "a.data").write_bytes(COUNTS.T.astype("<i2").tobytes())
    return folder / "a.data"


def bci2000(folder):
    head = (
        "BCI2000V= 1.1 HeaderLen= 600 SourceCh= 3 StatevectorLen= 2 DataFormat= int16\r\n"
        "[ State Vector Definition ]\r\nStimulusCode 16 0 0 0\r\n[ Parameter Definition ]\r\n"
        "Source int SamplingRate= 250Hz // rate\r\n"
        f"Source list ChannelNames= 3 {' '.join(LABELS)} % % % // names\r\n"
        "Source floatlist SourceChOffset= 3 5 5 5 0 % % // offsets\r\n"
        "Source floatlist SourceChGain= 3 0.1 0.1muV 0.0001mV 1 % % // gains\r\n"
    )
    values = np.vstack([COUNTS + 5, PULSE]).T.astype("<i2").tobytes()
    (folder / "a.dat").write_bytes(head.ljust(598).encode() + b"\r\n" + values)
    return folder / "a.dat"
