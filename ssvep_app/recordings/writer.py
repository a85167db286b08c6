"""Writes a recording as CSV, EDF or BDF, and converts any readable file to those."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.storage import atomic_path
from ssvep_app.base.text import spreadsheet_text
from ssvep_app.recordings.edf_writer import write_edf
from ssvep_app.recordings.formats.detect import main_file
from ssvep_app.recordings.reader import left_out_note, load_source, open_recording
from ssvep_app.recordings.recording import VOLTAGE_KINDS, Recording

_ROWS_AT_ONCE = 2**14


@dataclass(frozen=True)
class Conversion:
    """A file that was written.

    Attributes
    ----------
    path : Path
        The new file.
    channels : tuple of str
        Its channels.
    sfreq : float
        The sampling rate in Hz.
    duration : float
        Seconds of samples, gaps not counted.
    warnings : tuple of str
        What the reader assumed, and what the new file does not hold.
    """

    path: Path
    channels: tuple[str, ...]
    sfreq: float
    duration: float
    warnings: tuple[str, ...]


def check_output(path: Path, *being_read: str | Path | None) -> None:
    """Refuse a name that says no format, the recording of a study, and a file that is read."""
    if path.suffix.lower() not in (".csv", ".edf", ".bdf") or path.is_dir():
        raise SsvepError(
            f"Cannot tell which format {path} is to have. End it in .csv, .edf or .bdf."
        )
    if path.exists() and path.stem.endswith("_eeg") and path.with_suffix(".json").exists():
        raise SsvepError(f"{path} is recorded data, which is never overwritten. Use another name.")
    for source in map(Path, filter(None, being_read)):
        if path.exists() and source.exists() and path.samefile(main_file(source)):
            raise SsvepError(f"{path} is a file that is being read. Give the new one another name.")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write a file or into a folder into an error that names it."""
    try:
        yield
    except OSError as error:
        named = error.filename2 or error.filename  # a scratch file's name means nothing to the user
        named = named if named and ".partial-" not in str(named) else path
        raise SsvepError(
            f"Cannot write {named}: {error.strerror or error}. Check the folder and the free "
            "space, and close programs that have it open."
        ) from error


def write_recording(path: str | Path, recording: Recording) -> tuple[str, ...]:
    """Write a recording, whole or not at all.

    Parameters
    ----------
    path : str or Path
        The new file. Its ending, `.csv`, `.edf` or `.bdf`, sets the format.
    recording : Recording
        What to write. EDF and BDF get a header with no name or date.

    Returns
    -------
    tuple of str
        What the format could not hold, in words.
    """
    path = Path(path)
    check_output(path)
    with writing(path):
        return (_write_csv if path.suffix.lower() == ".csv" else write_edf)(path, recording)


def convert_recording(
    path: str | Path,
    out: str | Path,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
    layout: str | Path | None = None,
) -> Conversion:
    """Convert a recording to CSV, EDF or BDF.

    Parameters
    ----------
    path : str or Path
        A recording of any supported format.
    out : str or Path
        The new file. `.csv` takes the EEG; `.edf` and `.bdf` take EOG, ECG, EMG and markers too.
    sfreq : float, optional
        The sampling rate in Hz, for a file that states none.
    unit : str, optional
        "V", "mV", "uV" or "nV", in place of the file's unit.
    stream : str, optional
        The name of the EEG stream, in an XDF file with several.
    layout : str or Path, optional
        For a MATLAB or NumPy array of trials, its layout's file or shipped name.

    Returns
    -------
    Conversion
        The new file's channels and length, and warnings.
    """
    out = Path(out)
    check_output(out, path)
    source = open_recording(path, sfreq=sfreq, unit=unit, stream=stream, layout=layout)
    kinds = VOLTAGE_KINDS[:1] if out.suffix.lower() == ".csv" else VOLTAGE_KINDS
    recording = load_source(
        source, [row for row, signal in enumerate(source.signals) if signal.kind in kinds]
    )
    warnings = (*recording.notes, *left_out_note(source, kinds), *write_recording(out, recording))
    return Conversion(out, recording.channels, recording.sfreq, recording.duration, warnings)


def _write_csv(path: Path, recording: Recording) -> tuple[str, ...]:
    """Write the time in seconds, which jumps at a gap, and then each channel."""
    times = np.zeros(recording.data.shape[-1])
    for gap in recording.gaps:
        times[gap.sample : gap.sample + 1] += gap.duration
    times = times.cumsum() + np.arange(len(times)) / recording.sfreq
    formats = ["%.12g"] + ["%.10g"] * len(recording.channels)
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(
            ["time", *map(spreadsheet_text, recording.channels)]
        )
        for start in range(0, len(times), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            np.savetxt(file, np.vstack([times[part], recording.data[:, part]]).T, formats, ",")
    lost = [f"its {len(recording.markers)} markers"] if recording.markers else []
    lost += ["the label that it is simulated"] if recording.simulated else []
    return (f"CSV does not hold {' or '.join(lost)}; EDF and BDF do.",) if lost else ()
