"""What a recording holds, told without loading the samples of a binary file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.recordings.reader import load_source, open_recording
from ssvep_app.recordings.recording import ChannelKind, count_markers


@dataclass(frozen=True)
class RecordingInfo:
    """`channels` are the EEG channels, and `duration` is seconds of samples, gaps not counted."""

    path: Path
    format: str
    channels: tuple[str, ...]
    other_channels: Mapping[str, ChannelKind]
    sfreq: float
    duration: float
    n_events: int
    events: Mapping[str, int]
    """How often each marker occurs."""
    n_gaps: int
    mains: float | None
    simulated: bool
    warnings: tuple[str, ...]


def describe_recording(
    path: str | Path,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
) -> RecordingInfo:
    """Describe a recording of any supported format."""
    source = open_recording(path, sfreq=sfreq, unit=unit, stream=stream)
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
    )
