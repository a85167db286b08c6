"""A session on its way into a study: its channels are chosen, and what identifies is dropped."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import limits
from ssvep_app.recordings.channels import match_channels
from ssvep_app.recordings.participants import Participant
from ssvep_app.recordings.reader import left_out_note, load_source, open_recording
from ssvep_app.recordings.recording import ChannelKind, Recording
from ssvep_app.recordings.session import Run, SessionInfo, Trial
from ssvep_app.recordings.source import Source
from ssvep_app.recordings.visits import VisitRecord

_IMPORTED_KINDS: tuple[ChannelKind, ...] = ("eeg", "eog")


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
            rows = [row for row, each in enumerate(signals) if each.kind in _IMPORTED_KINDS]
            has_eeg = any(each.kind == "eeg" for each in signals)
            return load_source(source, rows if has_eeg else [])
        rows = match_channels(self.channels, [s.name for s in signals], source=str(source.path))
        only_eog = all(signals[row].kind == "eog" for row in rows)
        chosen = list(signals)
        for row, name in zip(rows, self.channels, strict=True):
            is_eog = signals[row].kind == "eog" and not only_eog
            chosen[row] = replace(signals[row], name=name, kind="eog" if is_eog else "eeg")
        return load_source(replace(source, signals=tuple(chosen)), rows)

    def left_out(self, source: Source) -> list[str]:
        """Name the channels that are not imported, unless the user has chosen."""
        notes = left_out_note(source, _IMPORTED_KINDS) if self.channels is None else []
        return [f"{note} To take one as EEG, list it in --channels." for note in notes]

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
    part: str = ""
    """Goes before its file's name, where the file holds several sessions."""
    visit: tuple[Path, int] | None = None
    """The study or export that it comes from, and its visit there."""
    record: VisitRecord | None = None
    participant: Participant | None = None

    @property
    def name(self) -> str:
        """What to call it in a message."""
        more = f" and {len(self.paths) - 1} more files" if len(self.paths) > 1 else ""
        return f"{self.part}{self.paths[0].name}{more}"


def check_memory(sessions: Sequence[Incoming]) -> None:
    """Refuse to read on once the sessions fill the memory."""
    held = sum(run.recording.data.size for session in sessions for run in session.runs)
    limits.check_memory(held, f"the first {len(sessions)} sessions")


def fault_notes(trials: Sequence[Trial]) -> list[str]:
    """Count the trials that are left out, for each reason."""
    faults = Counter(trial.fault for trial in trials if trial.fault)
    return [f"Trials left out because {why}: {count}." for why, count in faults.items()]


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
            said = (
                f"{paths[0]} and the other files of its session differ: one has "
                f"{', '.join(first.channels)} at {first.sfreq:g} Hz, and another "
                f"{', '.join(recording.channels)} at {recording.sfreq:g} Hz."
            )
            raise SsvepError(
                f"{said} Choose their shared channels with --channels, or import them apart.",
                plain=f"{said} Import them apart.",
            )
        recording = recording.pick([recording.channels.index(name) for name in first.channels])
        aligned.append(Run(replace(recording, markers=(), rests=()), run.trials))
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
    if (highest := max((trial.frequency or 0 for trial in trials), default=0)) >= first.sfreq / 2:
        raise SsvepError(
            f"{paths[0]} is sampled at {first.sfreq:g} Hz, which cannot show {highest:g} Hz. "
            "Check the rate and the frequencies."
        )
    return Incoming(subject, tuple(paths), tuple(aligned), info, tuple(found))
