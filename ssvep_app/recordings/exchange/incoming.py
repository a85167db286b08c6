"""Makes sessions of foreign recordings: chooses channels, cuts at gaps, drops what identifies."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.channels import match_channels
from ssvep_app.recordings.event_map import EventMap
from ssvep_app.recordings.reader import load_source, open_recording
from ssvep_app.recordings.recording import Gap, Recording
from ssvep_app.recordings.session import Run, SessionInfo, Trial, fragment_span
from ssvep_app.recordings.source import Source


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about the files."""

    channels: Sequence[str] | None = None
    mains: float | None = None
    sfreq: float | None = None
    unit: str | None = None
    stream: str | None = None

    def open(self, path: Path) -> Source:
        """Open a file."""
        return open_recording(path, sfreq=self.sfreq, unit=self.unit, stream=self.stream)

    def load(self, source: Source) -> Recording:
        """Load the chosen channels under the user's names for them, or else the EEG and EOG."""
        signals = source.signals
        if self.channels is None:
            rows = [row for row, each in enumerate(signals) if each.kind in ("eeg", "eog")]
            has_eeg = any(each.kind == "eeg" for each in signals)
            return load_source(source, rows if has_eeg else [])
        rows = match_channels(self.channels, [s.name for s in signals], source=str(source.path))
        only_eog = all(signals[row].kind == "eog" for row in rows)
        chosen = list(signals)
        for row, name in zip(rows, self.channels, strict=True):
            is_eog = signals[row].kind == "eog" and not only_eog
            chosen[row] = replace(signals[row], name=name, kind="eog" if is_eog else "eeg")
        return load_source(replace(source, signals=tuple(chosen)), rows)

    def bad_channels(self, source: Source) -> tuple[str, ...]:
        """List the channels that the file calls bad. One that the user asks for counts as good."""
        return source.bad_channels if self.channels is None else ()


@dataclass(frozen=True, eq=False)
class Incoming:
    """A session that has been read, and has no number yet."""

    subject: str
    paths: tuple[Path, ...]
    runs: tuple[Run, ...]
    info: SessionInfo
    warnings: tuple[str, ...]
    step: float | None = None

    @property
    def name(self) -> str:
        """What to call it in a message."""
        more = f" and {len(self.paths) - 1} more files" if len(self.paths) > 1 else ""
        return f"{self.paths[0].name}{more}"


def marked_session(
    subject: str, paths: Sequence[Path], event_map: EventMap, options: ReadOptions
) -> Incoming:
    """Read continuous recordings as one session, with the trials that their markers give."""
    runs, bad, warnings = list[Run](), list[str](), list[str]()
    for path in paths:
        source = options.open(path)
        recording = options.load(source)
        try:
            trials = event_map.trials(recording)
        except SsvepError as error:
            raise SsvepError(f"{path}: {error}") from error
        faults = Counter(trial.fault for trial in trials if trial.fault)
        left_out = [f"Trials left out because {why}: {count}." for why, count in faults.items()]
        if faults.total() == len(trials):
            raise SsvepError(
                f"{path} holds no whole trial. {' '.join(left_out)} Check the duration and the "
                "offset in the event map."
            )
        warnings += left_out + _overlaps(trials, recording.sfreq)
        if unmatched := event_map.unmatched(recording.markers):
            warnings.append(f"These keys of the event map mark nothing: {', '.join(unmatched)}.")
        runs += _unbroken_runs(recording, trials)
        bad += options.bad_channels(source)
    return make_session(subject, paths, runs, options, bad=bad, warnings=warnings)


def make_session(
    subject: str,
    paths: Sequence[Path],
    runs: Sequence[Run],
    options: ReadOptions,
    *,
    bad: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> Incoming:
    """Join runs as a session. Their own markers are dropped, since free text may name people."""
    first = runs[0].recording
    notes = list(dict.fromkeys(note for run in runs for note in run.recording.notes))
    aligned = []
    for run in runs:
        recording = run.recording
        if recording.sfreq != first.sfreq or set(recording.channels) != set(first.channels):
            raise SsvepError(
                f"{paths[0]} and the other files of its session differ: one has "
                f"{', '.join(first.channels)} at {first.sfreq:g} Hz, and another "
                f"{', '.join(recording.channels)} at {recording.sfreq:g} Hz. Choose the channels "
                "that they share with --channels, or import them apart."
            )
        recording = recording.pick([recording.channels.index(name) for name in first.channels])
        aligned.append(Run(replace(recording, markers=()), run.trials))
    bad = [name for name in first.channels if name in bad]
    if len(bad) >= len(first.indices("eeg")):
        bad = []
    mains = options.mains or first.mains
    info = SessionInfo(
        origin="imported",
        mains=mains or 50.0,
        mains_assumed=mains is None,
        simulated=any(run.recording.simulated for run in runs),
        bad_channels=tuple(bad),
        # A note that quotes the file may hold the name of a person or a computer.
        notes=tuple(note for note in notes if '"' not in note),
    )
    found = [*notes, *warnings]
    if bad:
        found.append(f"It marks {', '.join(bad)} as bad, so scoring and training leave that out.")
    if mains is None:
        found.append("It does not state the mains, so 50 Hz is assumed. For 60, give --mains 60.")
    trials = [trial for run in runs for trial in run.trials if not trial.fault]
    if all(trial.frequency is not None for trial in trials):
        found.append("It has no baseline, so it cannot be ranked. Train with --profile all.")
    if (highest := max((trial.frequency or 0 for trial in trials), default=0)) >= first.sfreq / 2:
        raise SsvepError(
            f"{paths[0]} is sampled at {first.sfreq:g} Hz, which cannot show {highest:g} Hz. "
            "Check the rate and the frequencies."
        )
    return Incoming(subject, tuple(paths), tuple(aligned), info, tuple(found))


def _overlaps(trials: Sequence[Trial], sfreq: float) -> list[str]:
    spans = sorted(fragment_span(each.onset, each.duration, sfreq) for each in trials)
    count = sum(before[1] - after[0] > 0.05 * sfreq for before, after in pairwise(spans))
    return [f"{count} trials run into the next. Check the duration in the event map."] * bool(count)


def _unbroken_runs(recording: Recording, trials: Sequence[Trial]) -> list[Run]:
    """Cut a recording at its gaps, and keep the stretches in which a trial starts."""
    sfreq, samples = recording.sfreq, recording.data.shape[-1]
    edges = sorted({0, samples, *(gap.sample for gap in recording.gaps if gap.breaks)})
    firsts = [min(max(round(trial.onset * sfreq), 0), samples - 1) for trial in trials]
    runs = []
    for start, stop in pairwise(edges):
        inside = [
            replace(trial, onset=(round(trial.onset * sfreq) - start) / sfreq)
            for trial, first in zip(trials, firsts, strict=True)
            if start <= first < stop
        ]
        if inside:
            short = [gap for gap in recording.gaps if start < gap.sample < stop]
            gaps = tuple(Gap(gap.sample - start, gap.duration) for gap in short)
            part = replace(recording, data=recording.data[:, start:stop], gaps=gaps, filled=())
            runs.append(Run(part, tuple(inside)))
    return runs
