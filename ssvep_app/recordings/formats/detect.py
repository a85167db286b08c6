"""Tells a file's format by its content, so that a wrong or upper-case extension does no harm."""

import re
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import limits
from ssvep_app.recordings.formats import bids
from ssvep_app.recordings.formats.edf import open_edf
from ssvep_app.recordings.source import Source, sibling

_SIGNATURES = {
    "edf": rb"(0 {7}|\xffBIOSEMI).{160}[\d ]{2}\D[\d ]{2}\D",
    "gdf": rb"GDF [0-9]",
    "fif": rb"\0\0\0\x64\0\0\0\x1f",
    "xdf": rb"XDF:",
    "vhdr": rb"(\xef\xbb\xbf)?Brain ?Vision.{0,40} Header File",
}
_SUFFIXES = {
    **dict.fromkeys([".edf", ".bdf", ".rec"], "edf"),
    **dict.fromkeys([".fif", ".fif.gz"], "fif"),
    **dict.fromkeys([".xdf", ".xdfz", ".xdf.gz"], "xdf"),
    **{".gdf": "gdf", ".vhdr": "vhdr", ".set": "set"},
}
_MAIN_FILES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_OTHER_FILES = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or an archive. Save it as CSV, or unpack it",
    rb"\x1f\x8b": "compressed. Unpack it",
    rb"MATLAB ": "a MATLAB file that is no EEGLAB .set. Save it from EEGLAB, or as CSV",
    rb"version https://git-lfs|(\.\./)*\.git/annex|/annex/objects": "a pointer. Fetch its data",
}


def is_recording_folder(path: Path) -> bool:
    """Tell whether a folder is one recording, as EGI's are."""
    return path.is_dir() and path.suffix.lower() == ".mff"


def main_file(path: Path) -> Path:
    """Give the file that is opened for `path`, which may be a BIDS folder or a companion file."""
    if path.is_dir():
        path = bids.only_recording(path)
    if main := _MAIN_FILES.get(path.suffix.lower()):
        path = sibling(path, path.stem + main) or path
    return path


def open_file(path: Path, sfreq: float | None, stream: str | None) -> Source:
    """Open a file with the reader of its format. Each library loads only when it is needed."""
    path = main_file(path)
    limits.check_size(path)
    kind = _format(path)
    if kind == "edf":
        source = open_edf(path)
    elif kind == "xdf":
        from ssvep_app.recordings.formats.xdf import open_xdf

        source = open_xdf(path, sfreq, stream)
    elif kind == "text":
        from ssvep_app.recordings.text.recording import open_text

        source = open_text(path, sfreq)
    else:
        from ssvep_app.recordings.formats.through_mne import OPENERS

        source = OPENERS[kind](path)
    return bids.with_sidecars(source)


def _format(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(256)
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return kind
    name = path.name.lower()
    named = next((kind for suffix, kind in _SUFFIXES.items() if name.endswith(suffix)), "text")
    for signature, what in _OTHER_FILES.items():
        if re.match(signature, start) and (named == "text" or "pointer" in what):
            raise SsvepError(f"{path} is {what}.")
    if path.suffix.lower() in (".locs", ".loc", ".ced", ".json", ".toml"):
        raise SsvepError(f"{path} describes a recording, and holds none. Give the recording.")
    if path.suffix.lower() in (".eeg", ".vmrk", ".fdt"):
        main = path.with_suffix(_MAIN_FILES[path.suffix.lower()]).name
        raise SsvepError(f"{path} cannot be read without {main}. Put that file beside it.")
    return named
