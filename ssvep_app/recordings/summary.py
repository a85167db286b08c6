"""What a recording holds, told without loading the samples of a binary file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.recordings.markers import describe_fields
from ssvep_app.recordings.reader import load_source, open_recording
from ssvep_app.recordings.recording import ChannelKind, count_markers


@dataclass(frozen=True)
class RecordingInfo:
    """What a recording holds.

    Attributes
    ----------
    path : Path
        The file that was read.
    format : str
        Its format, such as "EDF+C" or "text (OpenBCI)".
    channels : tuple of str
        The EEG channels.
    other_channels : mapping
        The kind of each other channel, by its name.
    sfreq : float
        The sampling rate in Hz.
    duration : float
        Seconds of samples, gaps not counted.
    n_events : int
        The count of markers.
    events : mapping
        The count of each marker, by its text.
    n_gaps : int
        The count of gaps.
    mains : float or None
        The mains frequency in Hz, where the file states it.
    simulated : bool
        The participant is simulated.
    warnings : tuple of str
        What the reader had to assume.
    event_fields : tuple of str
        The fields of JSON markers or the columns of an events table, each with some values.
    unused_columns : tuple of str
        The columns of a text file that are no channels, such as a counter of rows.
    """

    path: Path
    format: str
    channels: tuple[str, ...]
    other_channels: Mapping[str, ChannelKind]
    sfreq: float
    duration: float
    n_events: int
    events: Mapping[str, int]
    n_gaps: int
    mains: float | None
    simulated: bool
    warnings: tuple[str, ...]
    event_fields: tuple[str, ...] = ()
    unused_columns: tuple[str, ...] = ()


def describe_recording(
    path: str | Path,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
    layout: str | Path | None = None,
) -> RecordingInfo:
    """Describe a recording of any supported format.

    Parameters
    ----------
    path : str or Path
        The file, or a BIDS folder with one recording.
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
    RecordingInfo
        Its channels, rate, length and markers.
    """
    source = open_recording(path, sfreq=sfreq, unit=unit, stream=stream, layout=layout)
    eeg = [row for row, signal in enumerate(source.signals) if signal.kind == "eeg"]
    # Text has been read whole by now, so its missing values and amplitudes can be judged too.
    loaded = load_source(source, eeg) if eeg and source.format.startswith("text") else source
    return RecordingInfo(
        source.path,
        source.format,
        tuple(source.signals[row].name for row in eeg),
        {signal.name: signal.kind for signal in source.signals if signal.kind != "eeg"},
        source.sfreq,
        source.samples / source.sfreq,
        len(source.markers),
        count_markers(source.markers),
        len(source.gaps),
        source.mains,
        source.simulated,
        loaded.notes if eeg else (*loaded.notes, "No channel looks like EEG."),
        tuple(describe_fields(source.markers)),
        source.unused,
    )
