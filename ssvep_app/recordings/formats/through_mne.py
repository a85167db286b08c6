"""FIF, GDF and EEGLAB, which MNE reads once the files are as it expects them."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mne

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import decode_text
from ssvep_app.recordings.channels import channel_kind
from ssvep_app.recordings.formats import gdf
from ssvep_app.recordings.formats.library import reading
from ssvep_app.recordings.formats.mne_source import (
    CUT_SHORT,
    join_epochs,
    raw_source,
    read_as,
    read_copies,
    with_notes,
)
from ssvep_app.recordings.recording import Marker
from ssvep_app.recordings.source import Signal, Source, sibling


def open_fif(path: Path) -> Source:
    """Open a FIF file, with the events of the `-eve.fif` file beside it, or a file of epochs."""
    stem = _fif_stem(path)
    if stem.lower().endswith(("-eve", "_eve")):
        raise SsvepError(f"{path} holds events only. Give the recording that lies beside it.")
    names = [f"{each}{sign}eve.fif" for each in (stem, path.stem) for sign in "-_"]
    events = next(filter(None, (sibling(path, name) for name in names)), None)
    with reading(path, "FIF", "mne") as notes:
        if stem.lower().endswith(("-epo", "_epo")):
            raw = join_epochs(read_as(path, "-epo.fif", mne.read_epochs))
        else:
            raw = read_as(path, "_raw.fif", mne.io.read_raw_fif)
        listed = read_as(events, "-eve.fif", mne.read_events) if events else []
        markers = [
            Marker(int(sample - raw.first_samp) / raw.info["sfreq"], str(code))
            for sample, _, code in listed
        ]
        source = raw_source(path, "FIF", raw, listed=markers)
    return with_notes(source, *notes, "" if events else _stray_events(path))


def _fif_stem(path: Path) -> str:
    return re.sub(r"([-_](raw|eeg))?\.fif(\.gz)?$", "", path.name, flags=re.IGNORECASE)


def _stray_events(path: Path) -> str:
    """Name a file of events that belongs to no recording in the folder."""
    files = [each for each in path.parent.iterdir() if ".fif" in each.name.lower()]
    stems = {stem.lower() for each in files for stem in (_fif_stem(each), each.stem)}
    for each in files:
        found = re.fullmatch(r"(.*)[-_]eve\.fif", each.name.lower())
        if found and found[1] not in stems:
            return (
                f'"{each.name}" fits the name of no recording, so its markers were not read. If '
                f'they belong here, call it "{_fif_stem(path)}-eve.fif".'
            )
    return ""


def open_gdf(path: Path) -> Source:
    """Open a GDF file."""
    with reading(path, "GDF", "mne") as notes:
        rest = gdf.unfinished(path)
        if rest is None:
            raw = read_as(path, ".gdf", mne.io.read_raw_gdf)
        else:
            raw = read_copies(mne.io.read_raw_gdf, {"copy.gdf": partial(gdf.finish, path, rest)})
        source = raw_source(path, "GDF", raw)
    lost = f"{CUT_SHORT} GDF keeps its markers at the end, so those are lost."
    return with_notes(source, *notes, lost if rest and rest.cut_short else "")


def open_eeglab(path: Path) -> Source:
    """Open an EEGLAB set. Epochs are joined, with a gap before each."""
    with reading(path, "EEGLAB", "mne") as notes:
        try:
            raw = mne.io.read_raw_eeglab(path)
        except TypeError as error:
            if "trials" not in str(error):
                raise
            raw = join_epochs(mne.read_epochs_eeglab(path))
        _check_fdt(path, raw)
        source = raw_source(path, "EEGLAB", raw)
    source = with_notes(source, *notes)
    nameless = all(re.fullmatch(r"EEG \d{3}", signal.name) for signal in source.signals)
    return _with_locs(source) if nameless else source


def _check_fdt(path: Path, raw: Any) -> None:
    data = Path(raw.filenames[0] or path)
    expected = 4 * len(raw.ch_names) * int(raw.n_times)
    if data.suffix.lower() == ".fdt" and data.stat().st_size > expected:
        raise SsvepError(
            f"{data} has {data.stat().st_size} bytes, but {path.name} describes {expected}. The "
            "two files are of different recordings. Save the set again from EEGLAB."
        )


def _with_locs(source: Source) -> Source:
    """Take the labels from the file of channel locations beside a set."""
    path = source.path
    found = [each for each in path.parent.iterdir() if each.suffix.lower() in (".locs", ".loc")]
    found = [each for each in found if each.stem == path.stem] or found
    if not found:
        return source
    said = "The set has no channel labels"
    if len(found) > 1:
        fix = f'Call the right one "{path.stem}.locs".'
        return with_notes(source, f"{said}, and several .locs files lie beside it. {fix}")
    rows = [line.split() for line in decode_text(found[0].read_bytes()).splitlines()]
    labels = [" ".join(row[3:]).rstrip(".") for row in rows if len(row) > 3 and row[0].isdigit()]
    if len(labels) != len(source.signals):
        counts = f"names {len(labels)} channels where the set has {len(source.signals)}"
        return with_notes(source, f'{said}. "{found[0].name}" {counts}, so it was not used.')
    signals = tuple(Signal(label, channel_kind(label), "V", source.sfreq) for label in labels)
    note = f'{said}, so they were taken from "{found[0].name}".'
    return with_notes(replace(source, signals=signals), note)
