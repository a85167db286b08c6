"""Writes a recording as CSV, EDF or BDF, and converts any readable file to those."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.storage import atomic_path
from ssvep_app.base.text import spreadsheet_text
from ssvep_app.recordings.edf_writer import write_edf
from ssvep_app.recordings.formats.detect import main_file
from ssvep_app.recordings.reader import load_source, open_recording
from ssvep_app.recordings.recording import Recording

_ROWS_AT_ONCE = 2**14


@dataclass(frozen=True)
class Conversion:
    """A file that was written, and what the reader assumed or the format lost."""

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


def write_recording(path: str | Path, recording: Recording) -> tuple[str, ...]:
    """Write CSV, EDF or BDF, as the suffix says, atomically. Returns what was lost, if any."""
    path = Path(path)
    check_output(path)
    try:
        return (_write_csv if path.suffix.lower() == ".csv" else write_edf)(path, recording)
    except OSError as error:
        raise SsvepError(
            f"Cannot write {path}: {error.strerror or error}. Check the folder and the free "
            "space, and close programs that have the file open."
        ) from error


def convert_recording(
    path: str | Path,
    out: str | Path,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
) -> Conversion:
    """Convert a recording. CSV takes its EEG; EDF and BDF take EOG, ECG, EMG and markers too."""
    out = Path(out)
    check_output(out, path)
    source = open_recording(path, sfreq=sfreq, unit=unit, stream=stream)
    kinds = ("eeg",) if out.suffix.lower() == ".csv" else ("eeg", "eog", "ecg", "emg")
    recording = load_source(
        source, [row for row, signal in enumerate(source.signals) if signal.kind in kinds]
    )
    warnings = (*recording.notes, *write_recording(out, recording))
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
