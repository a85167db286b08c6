"""Turns what MNE has opened into a source, and gives MNE files under the names that it wants."""

import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.recordings import limits
from ssvep_app.recordings.channels import channel_kind
from ssvep_app.recordings.formats.library import reading
from ssvep_app.recordings.recording import Gap, Marker
from ssvep_app.recordings.source import Signal, Source
from ssvep_app.recordings.triggers import not_a_trigger, trigger_markers

CUT_SHORT = "The file is cut short, as after a crash. The samples that are whole were read."
_BREAK = re.compile(r"New Segment/.*|(BAD |EDGE )?boundary")
_FILLER = ("BAD_ACQ_SKIP", "BAD_disconnection")

Content = Path | str | Callable[[Path], None]
"""A file to link to, a text, or a function that writes the file."""


def read_copies(read: Callable[[Path], Any], files: Mapping[str, Content | None]) -> Any:
    """Read the first of some temporary files. They last as long as what was read from them."""
    folder = Path(tempfile.mkdtemp())
    try:
        for name, content in files.items():
            if isinstance(content, Path):
                _link(content, folder / name)
            elif isinstance(content, str):
                (folder / name).write_text(content, "utf-8")
            elif content is not None:
                content(folder / name)
        result = read(folder / next(iter(files)))
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result


def read_as(path: Path, ending: str, read: Callable[[Path], Any]) -> Any:
    """Read a file under the `ending` that MNE asks for, whatever its own."""
    zipped = ".gz" * (path.suffix.lower() == ".gz")
    if path.name.endswith(Path(f"a{ending}").suffix + zipped):
        return read(path)
    return read_copies(read, {f"copy{ending}{zipped}": path})


def _link(path: Path, target: Path) -> None:
    try:
        os.link(path, target)
    except OSError:
        shutil.copyfile(path, target)


def with_notes(source: Source, *notes: str) -> Source:
    """Add the notes that are not empty."""
    return replace(source, notes=tuple(dict.fromkeys([*source.notes, *filter(None, notes)])))


def raw_signals(raw: Any) -> list[Signal]:
    """Describe the channels by MNE's types. It gives all but codes and sensors in volts."""
    sfreq = float(raw.info["sfreq"])
    return [
        Signal(label, channel_kind(label, stated=kind), "V" * (kind not in ("stim", "misc")), sfreq)
        for label, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ]


def raw_source(
    path: Path,
    name: str,
    raw: Any,
    *,
    signals: Sequence[Signal] | None = None,
    listed: Sequence[Marker] = (),
    triggers: bool = True,
) -> Source:
    """Describe an opened file. Its markers are `listed`, its annotations and its `triggers`."""
    sfreq = float(raw.info["sfreq"])
    limits.check_rate(sfreq, path)
    limits.check_channels(len(raw.ch_names), path)
    samples, signals = _whole_samples(raw), signals or raw_signals(raw)

    def load(rows: Sequence[int]) -> FloatArray:
        with reading(path, name, "mne"):
            return raw.get_data(picks=list(rows), stop=samples)

    markers, breaks, skipped = list(listed), set[int](), []
    for each in raw.annotations:
        onset, text = float(each["onset"] - raw.first_time), str(each["description"])
        at, length = round(onset * sfreq), round(each["duration"] * sfreq)
        if _BREAK.fullmatch(text):
            breaks.add(int(np.ceil(onset * sfreq - 0.25)))  # EEGLAB's lie between two samples
        elif text in _FILLER:
            skipped.append((at, at + length))
            breaks |= {at} if text == _FILLER[1] else set()
        else:
            markers.append(Marker(onset, text, float(each["duration"]) if length > 1 else 0.0))
    notes = [CUT_SHORT] if samples < raw.n_times else []
    # Neuromag systems record each trigger line apart, and their sum as well.
    summed = {"STI 014", "STI101"} & set(raw.ch_names)
    for row, signal in enumerate(signals if triggers and samples else ()):
        if signal.kind == "trigger" and (signal.name in summed or not summed):
            found = trigger_markers(load([row])[0] * (1e6 if signal.unit == "V" else 1), sfreq)
            markers += found or []
            notes += [not_a_trigger(signal.name)] if found is None else []
    named = dict(zip(raw.ch_names, signals, strict=True))
    return Source(
        path,
        name,
        tuple(signals),
        sfreq,
        samples,
        load,
        markers=tuple(markers),
        gaps=tuple(Gap(at, 0.0) for at in sorted(breaks) if 0 < at < samples),
        mains=raw.info["line_freq"] if raw.info["line_freq"] in (50, 60) else None,
        notes=tuple(notes),
        bad_channels=tuple(named[label].name for label in raw.info["bads"]),
        skipped=tuple(skipped),
    )


def join_epochs(epochs: Any) -> Any:
    """Put epochs end to end, each with its marker and a break before it."""
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info)
    starts = np.arange(len(epochs)) * len(epochs.times) / epochs.info["sfreq"]
    names = {code: name for name, code in epochs.event_id.items()}
    texts = [names[code] for code in epochs.events[:, 2]] + ["boundary"] * len(epochs)
    return raw.set_annotations(mne.Annotations([*(starts - epochs.tmin), *starts], 0.0, texts))


def _whole_samples(raw: Any) -> int:
    """Count the samples that are really in the file, which a crash leaves fewer than claimed."""

    def has(count: int) -> bool:
        with suppress(ValueError, RuntimeError, AssertionError, IndexError, TypeError, OSError):
            return raw.get_data(picks=[0], start=count - 1, stop=count).size == 1
        return False

    low, high = 0, int(raw.n_times)
    if has(high):
        return high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if has(middle) else (low, middle)
    return low
