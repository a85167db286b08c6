"""Tells a file's format by its content, so that a wrong or upper-case extension does no harm."""

import re
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import limits
from ssvep_app.recordings.formats import bids
from ssvep_app.recordings.formats.edf import open_edf
from ssvep_app.recordings.source import Source, sibling

_SIGNATURES = {
    "EDF": rb"(0 {7}|\xffBIOSEMI).{160}[\d ]{2}\D[\d ]{2}\D",
    "GDF": rb"GDF [0-9]",
    "FIF": rb"\0\0\0\x64\0\0\0\x1f",
    "XDF": rb"XDF:",
    "BrainVision": rb"(\xef\xbb\xbf)?Brain ?Vision.{0,40} Header File",
    "Neuroscan": rb"Version 3\.0\0",
    "ANT CNT": rb"RIFF.{4}CNT |RF64.{8}CNT ",
    "NEDF": rb"(<\?xml[^>]*>\s*)?<nedf",
    "Nihon Kohden": rb"(EEG-\d{4}|QI-403A|DAE-2100D)[A-C ]+V0\d\.\d\d",
    "BCI2000": rb"(BCI2000V=\s*[\d.]+\s+)?HeaderLen=",
    "Blackrock NSx": rb"NEURALCD|NEURALSG|BRSMPGRP",
}
_SUFFIXES = {
    **dict.fromkeys([".edf", ".bdf", ".rec"], "EDF"),
    **dict.fromkeys([".fif", ".fif.gz"], "FIF"),
    **dict.fromkeys([".xdf", ".xdfz", ".xdf.gz"], "XDF"),
    **dict.fromkeys([".vhdr", ".ahdr"], "BrainVision"),
    **dict.fromkeys([".sqd", ".con"], "KIT"),
    **{".gdf": "GDF", ".set": "EEGLAB", ".cnt": "Neuroscan", ".nedf": "NEDF"},
    **{".cdt": "Curry", ".lay": "Persyst", ".nxe": "eXimia"},
}
_FOLDERS = {".mff": "EGI MFF", ".ds": "CTF", ".mefd": "MEF3"}
_MAIN_FILES = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".dat": (".vhdr", ".lay"),
    ".fdt": (".set",),
    ".info": (".easy", ".nedf"),
    ".head": (".data",),
    **dict.fromkeys([".21e", ".pnt", ".log"], (".eeg",)),
    **dict.fromkeys([".dap", ".rs3"], (".dat",)),
    **dict.fromkeys([".dpa", ".dpo", ".cef", ".ceo"], ("", ".dat")),
}
_MAY_BE_TEXT = (".dat", ".log")
_OTHER_FILES = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or an archive. Save it as CSV, or unpack it",
    rb"\x1f\x8b": "compressed. Unpack it",
    rb"version https://git-lfs|(\.\./)*\.git/annex|/annex/objects": "a pointer. Fetch its data",
}


def is_recording_folder(path: Path) -> bool:
    """Tell whether a folder is one recording, as EGI's are."""
    return path.is_dir() and path.suffix.lower() in _FOLDERS


def main_file(path: Path) -> Path:
    """Give the file that is opened for `path`, which may be a BIDS folder or a companion file."""
    if path.is_dir() and not is_recording_folder(path):
        path = bids.only_recording(path)
    mains = (sibling(path, path.stem + main) for main in _MAIN_FILES.get(path.suffix.lower(), ()))
    return next(filter(None, mains), path)


def open_file(path: Path, sfreq: float | None, stream: str | None) -> Source:
    """Open a file with the reader of its format. Each library loads only when it is needed."""
    path = main_file(path)
    kind = _FOLDERS[path.suffix.lower()] if path.is_dir() else _format(path)
    if kind == "EDF":
        source = open_edf(path)
    elif kind == "XDF":
        from ssvep_app.recordings.formats.xdf import open_xdf

        source = open_xdf(path, sfreq, stream)
    elif kind == "text":
        from ssvep_app.recordings.text.recording import open_text

        source = open_text(path, sfreq)
    else:
        source = _open_with_mne(kind, path)
    return bids.with_sidecars(source)


def _open_with_mne(kind: str, path: Path) -> Source:
    from ssvep_app.recordings.formats import ant, brainvision, neuroscan, through_mne, vendors

    openers = {
        "FIF": through_mne.open_fif,
        "GDF": through_mne.open_gdf,
        "EEGLAB": through_mne.open_eeglab,
        "BrainVision": brainvision.open_brainvision,
        "ANT CNT": ant.open_ant,
        "Neuroscan": neuroscan.open_neuroscan,
    }
    return openers[kind](path) if kind in openers else vendors.open_vendor(kind, path)


def _format(path: Path) -> str:
    limits.check_size(path)
    with path.open("rb") as file:
        start = file.read(256)
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return kind
    name, suffix = path.name.lower(), path.suffix.lower()
    named = next((kind for ending, kind in _SUFFIXES.items() if name.endswith(ending)), "text")
    for signature, what in _OTHER_FILES.items():
        if re.match(signature, start) and (named == "text" or "pointer" in what):
            raise SsvepError(f"{path} is {what}.")
    if suffix in (".locs", ".loc", ".ced", ".json", ".toml"):
        raise SsvepError(f"{path} describes a recording, and holds none. Give the recording.")
    if suffix in (".raw", ".egi") and re.match(rb"\0\0\0[\x02-\x07]", start):
        return "EGI"
    if suffix == ".dat" and sibling(path, f"{path.stem}.dap"):
        return "Curry"
    if suffix == ".data" and (sibling(path, f"{path.stem}.head") or b"\0" in start):
        return "Nicolet"
    if suffix in _MAIN_FILES and suffix not in _MAY_BE_TEXT:
        main = path.stem + _MAIN_FILES[suffix][0]
        raise SsvepError(f"{path} cannot be read without {main}. Put that file beside it.")
    return named
