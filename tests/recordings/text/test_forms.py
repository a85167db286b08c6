"""A recording written in any mixture of the forms that people use reads back equal."""

import random
from datetime import datetime, timedelta

import numpy as np
import pytest

from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.text import body

NAMES = {
    "cp1251": ["Затылок", "Темя", "Oz", "O2"],
    "cp1252": ["Schläfe", "Crâne", "Oz", "O2"],
    "plain": ["O1", "Oz", "O2", "POz"],
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251", "cp1252"]
TITLES = ["Recording of 3 May 2021", "# amplifier: X, gain 24", "% 8 channels", "", "Lab;Room 2"]
MIDNIGHT = datetime(2021, 2, 1, 23, 59, 59, 500_000)


def time_column(form, seconds, number):
    def dated(layout):
        return [(MIDNIGHT + timedelta(seconds=each)).strftime(layout) for each in seconds]

    return {
        "seconds": lambda: ("Time (s)", [number(each, 6) for each in seconds]),
        "unix": lambda: ("timestamp", [number(1.6e9 + each, 4) for each in seconds]),
        "milliseconds": lambda: ("time_ms", [number(1000 * each, 3) for each in seconds]),
        "unix ms": lambda: ("Timestamp", [str(round(1.6e12 + 1000 * each)) for each in seconds]),
        "iso": lambda: ("datetime", dated("%Y-%m-%dT%H:%M:%S.%f")),
        "day first": lambda: ("Time", dated("%d.%m.%Y %H:%M:%S.%f")),
        "clock": lambda: ("Time", dated("%H:%M:%S.%f")),
    }[form]()


def write_in_some_form(path, seed):
    """Write a recording, and give what must be read from it and the rate to pass, if any."""
    draw = random.Random(seed)
    sfreq, samples = draw.choice([128, 250, 256, 500, 1000]), draw.randrange(200, 400)
    encoding, delimiter = draw.choice(ENCODINGS), draw.choice([",", ", ", ";", "\t", " ", "   "])
    spaced, quoted = not delimiter.strip(" "), draw.random() < 0.15
    decimal = draw.choice(".,") if quoted or "," not in delimiter else "."
    names = NAMES.get(encoding, draw.choice(list(NAMES.values())))[: draw.randint(2, 4)]
    data = np.random.default_rng(seed).normal(draw.choice([0, 7e4]), 30, (len(names), samples))
    digits = draw.choice([2, 3, 5])

    def number(value, places):
        return f"{value:.{places}f}".replace(".", decimal)

    columns = [
        (name, [number(each, digits) for each in row])
        for name, row in zip(names, data, strict=True)
    ]
    data = data.round(digits)
    if not spaced and draw.random() < 0.3:
        at = draw.randrange(1, samples - 1)
        columns[0][1][at], data[0, at] = draw.choice(["", "NaN"]), data[0, [at - 1, at + 1]].mean()
    has_header = draw.random() < 0.75
    forms = ["seconds", "unix", "unix ms", "iso", "day first", "clock", None]
    if form := draw.choice(forms + ["milliseconds"] * has_header):
        columns.insert(0, time_column(form, np.arange(samples) / sfreq, number))
    markers = {}
    if draw.random() < 0.6:
        texts = draw.choice([["1", "22"], ["rest", "go"]])
        markers = {at: draw.choice(texts) for at in range(draw.randrange(1, 50), samples, 60)}
        none = "0" if spaced or texts[0] == "1" else ""
        columns.append(("Marker", [markers.get(at, none) for at in range(samples)]))

    rows = list(zip(*([name] * has_header + cells for name, cells in columns), strict=True))
    lines = [delimiter.join(f'"{cell}"' if quoted else cell for cell in row) for row in rows]
    if draw.random() < 0.3:
        lines = [line + delimiter for line in lines]
    for _ in range(draw.choice([0, 0, 3])):
        blank = draw.choice(["", delimiter * (len(columns) - 1), "# a remark"])
        lines.insert(draw.randrange(len(lines)), blank)
    states_rate = not form and draw.random() < 0.5
    lines[:0] = (
        draw.sample(TITLES, draw.randrange(3)) + [f"# Sample rate: {sfreq} Hz"] * states_rate
    )
    ending = draw.choice(["\n", "\r\n", "\r"])
    path.write_bytes((ending.join(lines) + ending * draw.randrange(3)).encode(encoding))
    channels = names if has_header else [f"Ch{row + 1}" for row in range(len(names))]
    return data, sfreq, tuple(channels), markers, None if form or states_rate else sfreq


@pytest.mark.parametrize("seed", range(200))
def test_any_mixture_of_forms_reads_back_equal(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(body, "_BLOCK", [2**22, 5000][seed % 2])
    data, sfreq, channels, markers, asked = write_in_some_form(tmp_path / "a.txt", seed)
    recording = read_recording(tmp_path / "a.txt", sfreq=asked)
    assert (recording.channels, recording.sfreq, recording.gaps) == (channels, sfreq, ())
    assert set(recording.kinds) == {"eeg"}
    np.testing.assert_allclose(recording.data, data, atol=1e-6, rtol=0)
    assert {round(each.onset * sfreq): each.text for each in recording.markers} == markers
