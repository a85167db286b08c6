"""A stored model's score on later sessions, as a file among the participant's derivatives."""

from pathlib import Path
from typing import Any

from pydantic import Field

from ssvep_app.base.settings import parse_settings
from ssvep_app.base.storage import read_document
from ssvep_app.recordings.study import Study
from ssvep_app.training.results.predictions import ScoredWindows
from ssvep_app.training.results.result import read_folder, write_beside_held
from ssvep_app.training.results.sources import SessionRecord, digest_of
from ssvep_app.training.results.state import DataCheck

_KIND, _VERSION = "ssvep-test", 1


class Assessment(ScoredWindows):
    """How a stored model did on sessions that it did not learn from.

    `accuracy`, `interval`, `kappa`, `chance` and `confusion` are computed as for a `Result`.

    Attributes
    ----------
    subject : str
        The participant who was tested.
    model : str
        The stem of the model's file.
    frequencies : tuple of float
        Hz. Class i is `frequencies[i]`.
    idle : bool
        Rest is a class, after the frequencies.
    windows : WindowRecord
        The test windows.
    fits : tuple of Prediction
        One entry: the model's answers.
    unfinished : bool
        The run stopped before the end of a test session.
    sources : tuple of SessionRecord
        The test sessions as they were then.
    reference : float or None
        The model's accuracy in the test of its training, from 0 to 1, where that is known.
    retrain_due : bool
        The model lost more than 10 points, or is under 70%, on data that training did not have.
    advice : str
        What to do next.
    labels : tuple of str
        What must be said wherever it is shown, such as "simulated".
    warnings : tuple of str
        What to know when reading it.
    versions : dict
        The software that made it.
    created : str
        ISO 8601, UTC.
    out_of_date : str
        What has changed in its sessions since. Empty where nothing has.
    """

    subject: str
    model: str
    sources: tuple[SessionRecord, ...] = Field(min_length=1)
    reference: float | None
    retrain_due: bool
    advice: str
    labels: tuple[str, ...]
    warnings: tuple[str, ...]
    versions: dict[str, str]
    created: str
    out_of_date: str = Field(default="", exclude=True)

    @property
    def sessions(self) -> tuple[int, ...]:
        """The sessions that it was tested on."""
        return tuple(each.number for each in self.sources)

    @property
    def visits(self) -> tuple[int, ...]:
        """The visits of those sessions."""
        return tuple(sorted({each.visit for each in self.sources}))

    def summary(self) -> dict[str, Any]:
        """Give the figures, with all that qualifies them.

        Returns
        -------
        dict
            Plain values, as `ssvep test --json` prints them.
        """
        named = {"subject", "model", "reference", "retrain_due", "advice", "labels", "warnings"}
        return {
            **self.model_dump(mode="json", include=named),
            **self._figures(),
            "confusion": self.confusion.tolist(),
            "class_names": self.class_names,
            "sessions": list(self.sessions),
            "visits": list(self.visits),
            "simulated": "simulated" in self.labels,
        }


def save_assessment(study: Study, assessment: Assessment) -> Path:
    """Store a test. The same model on the same sessions replaces it."""
    sessions = assessment.sessions
    name = f"ses-{sessions[-1]}_{digest_of(assessment.model, sessions)[:10]}.json"
    path = study.derivatives(assessment.subject) / "tests" / name
    return write_beside_held(path, assessment, kind=_KIND, version=_VERSION)


def load_assessments(
    study: Study | str | Path, subject: str, unread: list[str] | None = None
) -> list[Assessment]:
    """Read the tests that `assess_model` stored for a participant. No samples are read.

    Parameters
    ----------
    study : Study, str or Path
        The study, or its folder.
    subject : str
        The participant's ID.
    unread : list of str, optional
        A file that cannot be read is passed over, and named in this list.

    Returns
    -------
    list of Assessment
        The newest test of each model on each choice of sessions, oldest first.
    """
    study = study if isinstance(study, Study) else Study(study)
    folder = study.derivatives(subject) / "tests"
    stored = sorted(read_folder(folder, _load, [] if unread is None else unread), key=_created)
    check = DataCheck(study, subject)
    newest = sorted({(each.model, each.sessions): each for each in stored}.values(), key=_created)
    checked = [
        each.model_copy(update={"out_of_date": check.change(each.sources)}) for each in newest
    ]
    renewed = {
        (each.model, each.visits) for each in checked if not (each.out_of_date or each.incomplete)
    }
    return [
        each for each in checked if not (each.out_of_date and (each.model, each.visits) in renewed)
    ]


def _created(assessment: Assessment) -> str:
    return assessment.created


def _load(path: Path) -> Assessment:
    document = read_document(path, kind=_KIND, version=_VERSION)
    return parse_settings(Assessment, document, source=path)
