"""Tells a file's format."""

from pathlib import Path

from ssvep_app.recordings import limits
from ssvep_app.recordings.formats.edf import open_edf
from ssvep_app.recordings.source import Source


def open_file(path: Path, sfreq: float | None) -> Source:
    """Open a file with the reader of its format."""
    limits.check_size(path)
    if path.suffix.lower() == ".fif":
        from ssvep_app.recordings.formats.through_mne import open_fif

        return open_fif(path)
    return open_edf(path)
