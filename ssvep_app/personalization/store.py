"""Profiles as files in a study, each with a record of what made it."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.storage import read_document, versions, write_document
from ssvep_app.personalization.profile import Profile, RankOn, rank_sessions
from ssvep_app.personalization.settings import Method
from ssvep_app.recordings.session import Session
from ssvep_app.recordings.study import Study, subject_label

_KIND, _VERSION = "ssvep-profile", 2
_PROFILE = TypeAdapter(Profile)


@dataclass(frozen=True)
class StoredProfile:
    """A profile, and the file that holds it.

    Attributes
    ----------
    profile : Profile
        The ranking and the chosen sets.
    path : Path
        Its JSON file, among the study's derivatives.
    """

    profile: Profile
    path: Path


def rank_participant(
    study: Study | str | Path,
    subject: str,
    *,
    classes: int | None = None,
    rank_on: RankOn = "training",
    score: Method | None = None,
    progress: Progress = no_progress,
    visits: Collection[int] | None = None,
) -> Profile:
    """Rank a participant as `build_profile` does, and write nothing."""
    sessions = (study if isinstance(study, Study) else Study(study)).load_sessions(subject)
    return rank_sessions(
        sessions, classes=classes, rank_on=rank_on, score=score, progress=progress, visits=visits
    )


def build_profile(
    study: str | Path,
    subject: str,
    *,
    classes: int | None = None,
    rank_on: RankOn = "training",
    score: Method | None = None,
    progress: Progress = no_progress,
    visits: Collection[int] | None = None,
) -> StoredProfile:
    """Rank a participant's frequencies, and store the profile among the study's derivatives.

    With no options this is the set that `train` and the report use. The same options again
    replace the file.

    Parameters
    ----------
    study : str or Path
        The study's folder.
    subject : str
        The participant's ID.
    classes : int, optional
        The number of frequencies in a set. By default the calibrated ones; else 6, or half of
        fewer than 12.
    rank_on : {"training", "all"}, default "training"
        "training" keeps the last session out, for testing, unless it is the only one.
    score : {"published", "robust"}, optional
        By default the protocol's, or "robust" where there is no baseline.
    progress : callable, optional
        Called with the task's name, the steps done and their total.
    visits : collection of int, optional
        The visits to use. By default all.

    Returns
    -------
    StoredProfile
        The profile and its file.
    """
    folder = Study(study)
    sessions = folder.load_sessions(subject)
    profile = rank_sessions(
        sessions, classes=classes, rank_on=rank_on, score=score, progress=progress, visits=visits
    )
    chosen = "" if visits is None else "_visits-" + "-".join(map(str, sorted(set(visits))))
    name = f"{profile.score}_{rank_on}_{len(profile.best)}{chosen}.json"
    path = folder.derivatives(subject) / "profiles" / name
    provenance = {
        "subject": subject_label(subject),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "inputs": [_describe(each) for each in sessions if each.number in profile.sessions],
        "versions": versions(),
    }
    try:
        write_document(path, as_json(profile) | provenance, kind=_KIND, version=_VERSION)
    except OSError as error:
        raise SsvepError(
            f"Cannot store the profile in {path.parent}: {error.strerror or error}. "
            "Make the study's folder writable, and check the free space."
        ) from error
    return StoredProfile(profile, path)


def load_profile(path: str | Path) -> Profile:
    """Read a profile that `build_profile` stored.

    Parameters
    ----------
    path : str or Path
        The JSON file.

    Returns
    -------
    Profile
        As it was stored. One of format version 1 has no stability, confusion or labels.
    """
    document = read_document(Path(path), kind=_KIND, version=_VERSION)
    try:
        profile = _PROFILE.validate_python(document)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"]))
        raise SsvepError(
            f'The profile {path} is damaged at "{key}". Make it again with ssvep profile.'
        ) from error
    return replace(profile, phases=profile.phases or (0.0,) * len(profile.best))


def as_json(profile: Profile) -> dict[str, Any]:
    """Give a profile in plain values, as `ssvep profile --json` prints it."""
    return {"score": profile.score, **_PROFILE.dump_python(profile, mode="json")}


def _describe(session: Session) -> dict[str, Any]:
    digest = hashlib.sha256()
    for fragment in session.fragments:
        digest.update(repr(fragment.frequency).encode())
        digest.update(np.ascontiguousarray(fragment.data, dtype="<f8").tobytes())
    return {
        "session": session.number,
        "visit": session.info.visit,
        "sha256": digest.hexdigest(),
        "baselines": len(session.baselines),
        "trials": len(session.stimuli),
        "sfreq": session.sfreq,
        "mains": session.info.mains,
        "pass_band": session.info.filter.pass_band(session.sfreq),
        "filter": session.info.filter.model_dump(mode="json"),
        "seed": session.info.seed,
    }
