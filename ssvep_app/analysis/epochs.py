"""Reading several recordings of one task, and finding the trials around their markers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.channels import match_channels
from ssvep_app.recordings.event_map import EventMap
from ssvep_app.recordings.markers import describe_markers, marker_notes
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Recording
from ssvep_app.recordings.same_eeg import Comparable, shared_trials


@dataclass(frozen=True)
class Occurrences:
    """The first samples of an event's whole trials in one recording."""

    starts: tuple[int, ...]
    length: int
    warnings: tuple[str, ...]

    def cut(self, data: FloatArray, extra: int = 0) -> FloatArray:
        """Give (trials, channels, samples), each with `extra` samples more at its end."""
        samples = np.array(self.starts, int)[:, np.newaxis] + np.arange(self.length + extra)
        return data[:, samples].swapaxes(0, 1)


def read_alike(
    paths: Sequence[str | Path], *, sfreq: float | None, progress: Progress
) -> Iterator[tuple[Path, Recording]]:
    """Yield each file's EEG and EOG, in the order of the first file's channels."""
    files = [Path(path) for path in paths]
    if not files or len({file.resolve() for file in files}) < len(files):
        raise SsvepError("Give one recording or more, and each of them once.")
    layout: tuple[float, tuple[str, ...]] | None = None
    for done, file in enumerate(files):
        progress("Reading", done, len(files))
        recording = read_recording(file, sfreq=sfreq)
        if not recording.indices("eeg"):
            raise SsvepError(f"{file} has no EEG channel. See what it holds with `ssvep info`.")
        if layout is None:
            recording = recording.pick(recording.indices("eeg") + recording.indices("eog"))
            layout = recording.sfreq, recording.channels
        elif recording.sfreq != layout[0]:
            raise SsvepError(
                f"{file} is at {recording.sfreq:g} Hz and {files[0]} at {layout[0]:g} Hz. "
                'Bring them to one rate with a "resample" step in `ssvep preprocess`.'
            )
        rows = match_channels(layout[1], recording.channels, source=str(file))
        yield file, recording.pick(rows)


def find_event(
    recording: Recording, event: str, interval: tuple[float, float], *, source: Path
) -> Occurrences:
    """Find the trials from `interval[0]` to `interval[1]` seconds around each marker `event`."""
    start, stop = interval
    finder = EventMap(events={event: 1.0}, offset=start, duration=stop - start)  # any frequency
    length = to_samples(stop - start, recording.sfreq)
    if finder.unmatched(finder.candidates(recording.markers, recording.rests)):
        missing = f'{source.name} has no marker "{event}". {describe_markers(recording.markers)}'
        return Occurrences((), length, (" ".join([missing, *marker_notes(recording.notes)]),))
    trials = finder.trials(recording)
    return Occurrences(
        tuple(to_samples(trial.onset, recording.sfreq) for trial in trials if not trial.fault),
        length,
        tuple(
            f'"{event}" at {trial.onset - start:.1f} s of {source.name} is left out: {trial.fault}.'
            for trial in trials
            if trial.fault
        ),
    )


class DistinctFiles:
    """Refuses a file whose trials an earlier file holds too, in whatever form."""

    def __init__(self) -> None:
        self._known: dict[Path, Comparable] = {}

    def add(self, file: Path, recording: Recording, found: Sequence[Occurrences]) -> None:
        """Take the next file, with its trials."""
        spans = sorted((0, start, start + each.length) for each in found for start in each.starts)
        own = Comparable([recording], spans)
        for other, earlier in self._known.items():
            if shared := shared_trials(own, earlier):
                raise SsvepError(
                    f"{file} holds the same recording as {other}, or a filtered or cropped copy "
                    f"({len(shared)} of its {len(spans)} trials). Those would count twice, and "
                    "be both trained and tested on. Leave one file out."
                )
        self._known[file] = own


def check_interval(option: str, interval: tuple[float, float]) -> None:
    """Refuse an interval that is empty, reversed or absurd."""
    if not -3600 <= interval[0] < interval[0] + 0.05 <= interval[1] <= 3600:
        raise SsvepError(
            f"{option} {interval[0]:g} {interval[1]:g} is no interval. Give seconds from the "
            "marker, the earlier time first, and 0.05 s apart or more."
        )
