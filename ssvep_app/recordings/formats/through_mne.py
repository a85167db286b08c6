"""FIF, GDF, BrainVision and EEGLAB, which MNE reads once the files are as it expects them."""

import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import mne
import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import decode_text
from ssvep_app.recordings import limits
from ssvep_app.recordings.channels import channel_kind, unique_names
from ssvep_app.recordings.formats import gdf
from ssvep_app.recordings.formats.library import reading
from ssvep_app.recordings.recording import Gap, Marker
from ssvep_app.recordings.source import Signal, Source, sibling
from ssvep_app.recordings.triggers import not_a_trigger, trigger_markers

_BREAK = re.compile(r"New Segment/.*|(BAD |EDGE )?boundary")
_CUT_SHORT = "The file is cut short, as after a crash. The samples that are whole were read."


def open_fif(path: Path) -> Source:
    """Open a FIF file, with the events of the `-eve.fif` file beside it."""
    stem = re.sub(r"([-_](raw|eeg))?\.fif(\.gz)?$", "", path.name, flags=re.IGNORECASE)
    if stem.lower().endswith(("-eve", "_eve")):
        raise SsvepError(f"{path} holds events only. Give the recording that lies beside it.")
    names = [f"{each}{sign}eve.fif" for each in (stem, path.stem) for sign in "-_"]
    events = next(filter(None, (sibling(path, name) for name in names)), None)
    with reading(path, "FIF", "mne"):
        raw = _read_as(path, "_raw.fif", mne.io.read_raw_fif, (".fif", ".gz"))
        listed = _read_as(events, "-eve.fif", mne.read_events, (".fif",)) if events else []
        markers = [
            Marker(int(sample - raw.first_samp) / raw.info["sfreq"], str(code))
            for sample, _, code in listed
        ]
        return _describe(path, "FIF", raw, markers)


def open_gdf(path: Path) -> Source:
    """Open a GDF file."""
    with reading(path, "GDF", "mne"):
        whole = gdf.unfinished_size(path)
        if whole is None:
            return _describe(path, "GDF", _read_as(path, ".gdf", mne.io.read_raw_gdf, (".gdf",)))
        raw = _read_copy(".gdf", mne.io.read_raw_gdf, lambda to: gdf.finish(path, to, *whole))
        source = _describe(path, "GDF", raw)
    lost = "GDF keeps its markers at the end, so those are lost."
    return replace(source, notes=(*source.notes, f"{_CUT_SHORT} {lost}"))


def open_brainvision(path: Path) -> Source:
    """Open a BrainVision header. The three files may have been renamed, or saved by Notepad."""
    with reading(path, "BrainVision", "mne"), tempfile.TemporaryDirectory() as folder:
        header = _as_utf8(path)
        if count := re.search(r"(?im)^NumberOfChannels=\s*(\d+)", header):
            limits.check_channels(int(count[1]), path)
        data = _companion(path, header, "DataFile", (".eeg", ".dat"))
        if data is None:
            raise SsvepError(f"The samples of {path} are missing. Put its .eeg file beside it.")
        marks = _companion(path, header, "MarkerFile", (".vmrk",))
        empty = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        Path(folder, "copy.vmrk").write_text(_as_utf8(marks) if marks else empty, "utf-8")
        files = f"DataFile={data.absolute()}\nMarkerFile=copy.vmrk"
        header = re.sub(r"(?im)^MarkerFile=.*\n", "", header)
        header = re.sub(r"(?im)^DataFile=.*$", lambda _: files, header)
        labels = re.findall(r"(?m)^Ch\d+=([^,\n]*),", header.split("[Coordinates]")[0])
        distinct = iter(unique_names(labels))
        header = re.sub(
            r"(?m)^(Ch\d+=)[^,\n]*,",
            lambda line: f"{line[1]}{next(distinct)},",
            header,
            count=len(labels),
        )
        Path(folder, "copy.vhdr").write_text(header, "utf-8")
        source = _describe(
            path, "BrainVision", mne.io.read_raw_brainvision(Path(folder, "copy.vhdr"))
        )
    notes = [] if marks else ["Its .vmrk file is missing, so it has no markers."]
    if len(labels) == len(source.signals):  # the common reader numbers repeats, and says so
        named = zip(source.signals, labels, strict=True)
        signals = tuple(replace(each, name=label.replace(r"\1", ",")) for each, label in named)
        source = replace(source, signals=signals)
    return replace(source, notes=(*source.notes, *notes))


def open_eeglab(path: Path) -> Source:
    """Open an EEGLAB set. Epochs are joined, with a gap before each."""
    with reading(path, "EEGLAB", "mne"):
        try:
            raw = mne.io.read_raw_eeglab(path)
        except TypeError as error:
            if "trials" not in str(error):
                raise
            raw = _join_epochs(mne.read_epochs_eeglab(path))
        source = _describe(path, "EEGLAB", raw)
    if not all(re.fullmatch(r"EEG \d{3}", signal.name) for signal in source.signals):
        return source
    found = [each for each in path.parent.iterdir() if each.suffix.lower() in (".locs", ".loc")]
    found = [each for each in found if each.stem == path.stem] or found
    lines = decode_text(found[0].read_bytes()).splitlines() if len(found) == 1 else []
    labels = [line.split()[3].rstrip(".") for line in lines if len(line.split()) == 4]
    if len(labels) != len(source.signals):
        return source
    signals = tuple(Signal(label, channel_kind(label), "V", source.sfreq) for label in labels)
    note = f'The set has no channel labels, so they were taken from "{found[0].name}".'
    return replace(source, signals=signals, notes=(*source.notes, note))


OPENERS = {"fif": open_fif, "gdf": open_gdf, "vhdr": open_brainvision, "set": open_eeglab}


def _read_as(path: Path, ending: str, read: Callable[[Path], Any], known: Sequence[str]) -> Any:
    """Read a file whose extension MNE would refuse, under a name that it accepts."""
    if path.suffix in known:
        return read(path)

    def link(target: Path) -> None:
        try:
            os.link(path, target)
        except OSError:
            shutil.copyfile(path, target)

    return _read_copy(ending + ".gz" * (path.suffix.lower() == ".gz"), read, link)


def _read_copy(ending: str, read: Callable[[Path], Any], make: Callable[[Path], None]) -> Any:
    """Read a temporary file, which lasts as long as what was read from it."""
    folder = tempfile.mkdtemp()
    try:
        make(Path(folder, f"copy{ending}"))
        result = read(Path(folder, f"copy{ending}"))
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result


def _as_utf8(path: Path) -> str:
    text = "\n".join(decode_text(path.read_bytes()).splitlines()) + "\n"
    return re.sub(r"(?im)^Codepage=.*$", "Codepage=UTF-8", text)


def _companion(path: Path, header: str, key: str, suffixes: Sequence[str]) -> Path | None:
    """Find a file beside a header: under the name that it gives, else under the header's own."""
    stated = re.search(rf"(?im)^{key}=(.+)$", header)
    names = [PureWindowsPath(stated[1].strip()).name.replace("$b", path.stem)] if stated else []
    names += [path.stem + suffix for suffix in suffixes]
    return next(filter(None, (sibling(path, name) for name in names)), None)


def _join_epochs(epochs: Any) -> Any:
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


def _describe(path: Path, name: str, raw: Any, listed: Sequence[Marker] = ()) -> Source:
    sfreq = float(raw.info["sfreq"])
    limits.check_rate(sfreq, path)
    limits.check_channels(len(raw.ch_names), path)
    samples = _whole_samples(raw)
    signals = []
    for label, stated in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        kind = channel_kind(label, stated=stated)
        signals.append(Signal(label, kind, "" if stated in ("stim", "misc") else "V", sfreq))

    def load(rows: Sequence[int]) -> FloatArray:
        with reading(path, name, "mne"):
            return raw.get_data(picks=list(rows), stop=samples)

    markers, breaks, skipped = list(listed), set[int](), []
    for each in raw.annotations:
        onset, text = float(each["onset"] - raw.first_time), str(each["description"])
        at, length = round(onset * sfreq), round(each["duration"] * sfreq)
        if _BREAK.fullmatch(text):
            breaks.add(int(np.ceil(onset * sfreq - 0.25)))  # EEGLAB's lie between two samples
        elif text == "BAD_ACQ_SKIP":
            skipped.append((at, at + length))
        else:
            markers.append(Marker(onset, text, float(each["duration"]) if length > 1 else 0.0))
    notes = [_CUT_SHORT] if samples < raw.n_times else []
    # Neuromag systems record each trigger line apart, and their sum as well.
    summed = {"STI 014", "STI101"} & set(raw.ch_names)
    for row, signal in enumerate(signals):
        if signal.kind == "trigger" and samples and (signal.name in summed or not summed):
            found = trigger_markers(load([row])[0] * (1e6 if signal.unit else 1), sfreq)
            markers += found or []
            notes += [not_a_trigger(signal.name)] if found is None else []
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
        bad_channels=tuple(raw.info["bads"]),
        skipped=tuple(skipped),
    )
