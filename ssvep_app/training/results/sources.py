"""What a result was made from, in a form that can be checked again without the samples."""

import hashlib
import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ssvep_app.base.settings import Settings
from ssvep_app.recordings.session import Trial, fragment_span, scored_channels
from ssvep_app.recordings.stored_run import RunHeader
from ssvep_app.recordings.study import Study


class SessionRecord(Settings):
    """A session as it was when a result was made.

    Attributes
    ----------
    number, visit : int
        The session, and the visit that it belongs to.
    signal : str
        A digest of the recording. It stays the same in a copy of the study.
    channels : tuple of str
        The good EEG channels, among those that were asked for.
    trials : str
        A digest of the valid baselines and trials, and of the mains frequency.
    """

    number: int
    visit: int
    signal: str
    channels: tuple[str, ...]
    trials: str


@dataclass(frozen=True)
class SessionTables:
    """A session's sidecars and trials, as they are stored now."""

    number: int
    headers: Sequence[RunHeader]
    runs: Sequence[Sequence[Trial]]

    @property
    def channels(self) -> tuple[str, ...]:
        """Its good EEG channels."""
        first = self.headers[0]
        scored = scored_channels(first.channels, first.kinds, first.session)
        return tuple(name for name in scored if name not in first.session.bad_channels)

    @cached_property
    def valid(self) -> list[Trial]:
        """Its valid baselines and trials, in the order of `Fragment.index`."""
        return [trial for run in self.runs for trial in run if not trial.fault]

    def record(self, channels: Collection[str] | None = None) -> SessionRecord:
        """Describe it for a result that uses `channels`, or else all."""
        info, sfreq = self.headers[0].session, self.headers[0].sfreq
        wanted = {name.casefold() for name in channels or self.channels}
        signal = [[each.sfreq, each.samples, each.fingerprints] for each in self.headers]
        trials = [[_describe(each, sfreq) for each in run if not each.fault] for run in self.runs]
        return SessionRecord(
            number=self.number,
            visit=info.visit,
            signal=digest_of(signal)[:24],
            channels=tuple(name for name in self.channels if name.casefold() in wanted),
            trials=digest_of(trials, info.mains)[:24],
        )


def read_tables(study: Study, subject: str, number: int) -> SessionTables:
    """Read all of a session but its samples."""
    return SessionTables(
        number, study.run_headers(subject, number), study.run_trials(subject, number)
    )


def digest_of(*parts: Any) -> str:
    """Give the SHA-256 digest of plain values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _describe(trial: Trial, sfreq: float) -> list[object]:
    """Round the numbers, since a spreadsheet may save them again with fewer digits."""
    lights = [each for light in trial.lights for each in (light.frequency, light.phase)]
    numbers = [round(each, 5) for each in (trial.frequency or 0.0, trial.phase, *lights)]
    return [fragment_span(trial.onset, trial.duration, sfreq), trial.stage, numbers]
