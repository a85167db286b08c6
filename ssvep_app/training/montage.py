"""Brings sessions that differ to one list of channels and one sampling rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing.resampling import resample
from ssvep_app.recordings.session import Fragment, Session


@dataclass(frozen=True)
class Montage:
    """The rows of a model's input, and their rate. EOG rows stand under the EEG."""

    eeg: tuple[str, ...]
    sfreq: float
    eog: tuple[str, ...] = ()

    @property
    def channels(self) -> tuple[str, ...]:
        """All rows."""
        return self.eeg + self.eog

    def align(self, fragment: Fragment, session: Session) -> Fragment:
        """Give a fragment of `session` with these rows, at this rate."""
        names = session.channels + session.eog_channels
        rows = [*fragment.data, *(() if fragment.eog is None else fragment.eog)]
        data = np.array([rows[names.index(name)] for name in self.channels])
        if not np.isfinite(data).all():
            raise SsvepError(
                f"The trial at {fragment.trial.onset:g} s of session {session.number} has missing "
                "samples (NaN). Mark that trial, or the channel that has them, as bad."
            )
        return replace(fragment, data=resample(data, session.sfreq, self.sfreq), eog=None)


def common_montage(sessions: Sequence[Session], *, eog: bool) -> tuple[Montage, list[str]]:
    """Take the channels that are good in every session, and the lowest rate. Say what is lost."""
    eeg, lost = _shared([each.channels for each in sessions])
    if not eeg:
        held = "; ".join(f"session {s.number}: {', '.join(s.channels)}" for s in sessions)
        said = f"No good channel is in every session ({held})."
        raise SsvepError(
            f"{said} Choose some --visits, or import the sessions with the same --channels.",
            plain=f"{said} Set aside the visit that differs.",
        )
    eyes, lost_eyes = _shared([each.eog_channels if eog else () for each in sessions])
    sfreq, notes = min(session.sfreq for session in sessions), []
    if lost + lost_eyes:
        notes.append(f"Left out, as bad or absent in some session: {', '.join(lost + lost_eyes)}.")
    if any(session.sfreq != sfreq for session in sessions):
        notes.append(f"The sessions differ in sampling rate; all were resampled to {sfreq:g} Hz.")
    return Montage(eeg, sfreq, eyes), notes


def pick_channels(session: Session, wanted: Sequence[str]) -> Session:
    """Keep some EEG channels, in the order given. Their letter case does not matter."""
    rows = list(dict.fromkeys(_row(session, name) for name in wanted))
    return replace(
        session,
        channels=tuple(session.channels[row] for row in rows),
        fragments=tuple(replace(each, data=each.data[rows]) for each in session.fragments),
    )


def _row(session: Session, name: str) -> int:
    folded = [each.casefold() for each in session.channels]
    if name in session.channels:
        return session.channels.index(name)
    if name.casefold() in folded:
        return folded.index(name.casefold())
    bad = name.casefold() in (each.casefold() for each in session.info.bad_channels)
    raise SsvepError(
        f'The channel "{name}" is {"marked bad in" if bad else "not among the scored EEG of"} '
        f"session {session.number}. Choose from: {', '.join(session.channels)}."
    )


def _shared(lists: Sequence[Sequence[str]]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    every = dict.fromkeys(name for names in lists for name in names)
    shared = tuple(name for name in every if all(name in names for names in lists))
    return shared, tuple(name for name in every if name not in shared)
