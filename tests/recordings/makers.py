"""Recordings and files for the tests, made without the code under test."""

import struct

import numpy as np

from ssvep_app.recordings.recording import Recording
from ssvep_app.recordings.session import Run, SessionInfo, Trial

NAMES = ("O1", "Oz", "O2")
RECORDED = SessionInfo(origin="recorded")


def noise(seconds=4.0, sfreq=250.0, *, seed=0, channels=NAMES, scale=20.0, offset=0.0, **fields):
    data = np.random.default_rng(seed).normal(
        offset, scale, (len(channels), round(seconds * sfreq))
    )
    fields.setdefault("kinds", ("eeg",) * len(channels))
    return Recording(data, sfreq, tuple(channels), **fields)


def short_run(seed=0, **options):
    trials = (Trial(0.2, 1.5, None), Trial(2.004, 1.5, 7.5))
    return Run(noise(4.1, seed=seed, **options), trials)


def snapshot(folder):
    """Every file's bytes and every folder, less the locks."""
    paths = (path for path in folder.rglob("*") if ".locks" not in path.parts)
    return {path: path.is_file() and path.read_bytes() for path in paths}


def edf_bytes(signals, *, records, seconds="1", reserved="", claimed=None, patient="X", notes=None):
    """`signals` maps (label, unit) to integers, with 10 to the unit. `notes` holds the TALs."""
    signals = list(signals.items()) if isinstance(signals, dict) else list(signals)
    counts = [len(values) // records for _, values in signals] + [60] * bool(notes)
    labels = [key for key, _ in signals] + [("EDF Annotations", "")] * bool(notes)
    n = len(labels)
    fixed = [
        ("0", 8), (patient, 80), (f"Startdate 02-MAR-2021 X {patient}", 80), ("02.03.21", 8),
        ("10.11.12", 8), (256 * (n + 1), 8), (reserved, 44), (claimed or records, 8),
        (seconds, 8), (n, 4),
    ]  # fmt: skip
    each = [
        ([label for label, _ in labels], 16), ([""] * n, 80), ([unit for _, unit in labels], 8),
        ([-3000] * n, 8), ([3000] * n, 8), ([-30000] * n, 8), ([30000] * n, 8), ([""] * n, 80),
        (counts, 8), ([""] * n, 32),
    ]  # fmt: skip
    fields = fixed + [(value, width) for values, width in each for value in values]
    content = b"".join(str(value).ljust(width).encode("latin-1") for value, width in fields)
    for record in range(records):
        for (_, values), count in zip(signals, counts, strict=False):
            content += np.asarray(values[record * count :][:count], "<i2").tobytes()
        content += notes[record].ljust(120, b"\0") if notes else b""
    return content


def xdf_bytes(streams):
    """Each stream is (name, type, rate, {label: unit}, stamps, rows of floats or of one text)."""

    def chunk(tag, content):
        return b"\x08" + struct.pack("<QH", len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, channels, stamps, rows) in enumerate(streams, start=1):
        is_text = isinstance(rows[0], str)
        described = "".join(
            f"<channel><label>{label}</label><unit>{unit}</unit></channel>"
            for label, unit in channels.items()
        )
        header = (
            f"<info><name>{name}</name><type>{kind}</type><hostname>ANNAS-LAPTOP</hostname>"
            f"<channel_count>{len(channels)}</channel_count><nominal_srate>{rate}</nominal_srate>"
            f"<channel_format>{'string' if is_text else 'double64'}</channel_format>"
            f"<desc><channels>{described}</channels></desc></info>"
        )
        key = struct.pack("<I", number)
        content += chunk(2, key + header.encode())
        samples = [
            b"\x08"
            + struct.pack("<d", stamp)
            + (bytes([1, len(row)]) + row.encode() if is_text else np.asarray(row, "<f8").tobytes())
            for stamp, row in zip(stamps, rows, strict=True)
        ]
        for start in range(0, len(samples), 100):
            part = samples[start : start + 100]
            content += chunk(3, key + b"\x04" + struct.pack("<I", len(part)) + b"".join(part))
        content += chunk(6, key + b"<info><sample_count>0</sample_count></info>")
    return content


def eeg_stream(stamps, data=None, *, name="Amp", rate=250, channels=NAMES):
    """A stream for `xdf_bytes`, of noise unless `data` is given."""
    data = noise(len(stamps) / 250, channels=channels).data if data is None else data
    return name, "EEG", rate, dict.fromkeys(channels, "uV"), stamps, data.T


def write_csv(path, recording, markers=None, *, times=None):
    """Write a plain CSV file. `markers` maps samples to their text."""
    samples = recording.data.shape[-1]
    times = np.arange(samples) / recording.sfreq if times is None else times
    lines = [",".join(["time", *recording.channels, "marker"])]
    for at, row in enumerate(recording.data.T):
        cells = [f"{times[at]:.6f}", *(f"{value:.4f}" for value in row)]
        lines.append(",".join([*cells, str((markers or {}).get(at, 0))]))
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
