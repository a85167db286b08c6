"""A person's frequencies and phases as a small JSON file, for a program that draws the flicker."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.base.storage import read_document, write_document
from ssvep_app.personalization.profile import Profile, RankOn
from ssvep_app.personalization.settings import Method
from ssvep_app.personalization.store import rank_participant
from ssvep_app.recordings.study import subject_label

_KIND, _VERSION = "ssvep-frequencies", 1


class FlickerSet(Settings):
    """The lights to draw for one person. A light's level follows sin(2π·f·t + phase).

    Attributes
    ----------
    frequencies : tuple of float
        Hz. An exported file has them rising, which is the order of a model's classes.
    phases : tuple of float
        For each frequency, the phase at the onset, in radians.
    subject : str or None
        The participant's ID.
    simulated : bool
        The set was chosen on simulated EEG.
    """

    frequencies: tuple[Annotated[float, Field(gt=0, allow_inf_nan=False)], ...]
    phases: tuple[Annotated[float, Field(allow_inf_nan=False)], ...]
    subject: str | None = None
    simulated: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 < len(self.frequencies) == len(set(self.frequencies)):
            raise ValueError("frequencies needs one value or more, each once")
        if len(self.phases) != len(self.frequencies):
            raise ValueError("phases needs one value for each frequency")
        return self


def export_frequencies(
    study: str | Path,
    subject: str,
    path: str | Path,
    *,
    classes: int | None = None,
    rank_on: RankOn = "training",
    score: Method | None = None,
    visits: Collection[int] | None = None,
) -> FlickerSet:
    """Write a participant's best frequencies, with the phases of their calibration, as JSON.

    Parameters
    ----------
    study : str or Path
        The study's folder.
    subject : str
        The participant's ID.
    path : str or Path
        The file to write. Only an earlier export is replaced.
    classes : int, optional
        The number of frequencies, as for `build_profile`.
    rank_on : {"training", "all"}, default "training"
        As for `build_profile`.
    score : {"published", "robust"}, optional
        As for `build_profile`.
    visits : collection of int, optional
        The visits to use. By default all.

    Returns
    -------
    FlickerSet
        What was written.
    """
    profile = rank_participant(
        study, subject, classes=classes, rank_on=rank_on, score=score, visits=visits
    )
    return write_frequencies(profile, subject, Path(path))


def write_frequencies(profile: Profile, subject: str, path: Path) -> FlickerSet:
    """Write the best set of a profile that is at hand."""
    if not profile.reliable:
        raise SsvepError(
            f"Participant {subject} has no reliable response, so there is no set to export. "
            "Check the electrodes, and record a new visit."
        )
    if path.exists():
        try:
            load_frequencies(path)
        except SsvepError as error:
            raise SsvepError(
                f"{path} exists, and is not an export of frequencies. Give a new file's name."
            ) from error
    frequencies, phases = zip(*sorted(zip(profile.best, profile.phases, strict=True)), strict=True)
    lights = FlickerSet(
        frequencies=frequencies,
        phases=phases,
        subject=subject_label(subject),
        simulated=profile.simulated,
    )
    try:
        write_document(path, lights.model_dump(mode="json"), kind=_KIND, version=_VERSION)
    except OSError as error:
        raise SsvepError(
            f"Cannot write {path}: {error.strerror or error}. Choose another folder."
        ) from error
    return lights


def load_frequencies(path: str | Path) -> FlickerSet:
    """Read the frequencies and phases that `export_frequencies` wrote.

    Parameters
    ----------
    path : str or Path
        The JSON file.

    Returns
    -------
    FlickerSet
        The lights to draw.
    """
    document = read_document(Path(path), kind=_KIND, version=_VERSION)
    return parse_settings(FlickerSet, document, source=path)
