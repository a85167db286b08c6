"""Where feedback runs and free use are kept: each as a study of one session.

They lie apart from the participant's own sessions. Their trials end at the decision, so they must
not train or test a model unless somebody means them to.
"""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings
from ssvep_app.base.storage import read_document, versions, write_document
from ssvep_app.experiment.event_log import EventLog, Started
from ssvep_app.experiment.results import FeedbackResult, Figures, FreeResult
from ssvep_app.experiment.save import store_sessions, unstored
from ssvep_app.recordings.study import Study, subject_label

_FILE, _KIND, _VERSION = "feedback.json", "ssvep-feedback", 2


@dataclass(frozen=True)
class FeedbackSummary:
    """A stored feedback run or free use. Version 1 has no `visit` and no `started`."""

    number: int
    path: Path
    finished: bool
    simulated: bool
    model_path: Path
    frequencies: tuple[float, ...]
    kind: Literal["feedback", "free"] = "feedback"
    visit: int | None = None
    started: datetime | None = None
    """Private, as all dates are: it must not go into a report."""
    figures: Figures | None = None
    selections: int = 0
    """Those of free use, which has no `figures`."""


def feedback_runs(study: Study, subject: str) -> dict[int, Study]:
    """Give a participant's runs by their numbers, oldest first."""
    folder = _folder(study, subject)
    names = (path.name.removeprefix("run-") for path in folder.glob("run-*/"))
    return {n: Study(folder / f"run-{n}") for n in sorted(int(n) for n in names if n.isdecimal())}


def next_feedback_run(study: Study, subject: str) -> tuple[int, Study]:
    """Give the number and the place of a new run. Nothing is made until something is written."""
    number = max(feedback_runs(study, subject), default=0) + 1
    return number, Study(_folder(study, subject) / f"run-{number}")


def store_summary(
    result: FeedbackResult | FreeResult, protocol: Settings, start: Started, visit: int
) -> None:
    """Write a run's trials and figures beside its recording."""
    about = {"kind": start.kind, "visit": visit, "started": start.time, "protocol": protocol}
    content = {**to_jsonable_python(result), **to_jsonable_python(about), "versions": versions()}
    write_document(result.path / _FILE, content, kind=_KIND, version=_VERSION)


def list_feedback_runs(study: Study, subject: str) -> list[FeedbackSummary]:
    """Sum up a participant's feedback runs and free use, oldest first, but for damaged ones."""
    reader, summaries = TypeAdapter(FeedbackSummary), []
    for number, run in feedback_runs(study, subject).items():
        with suppress(SsvepError, ValidationError, TypeError):
            stored = read_document(run.root / _FILE, kind=_KIND, version=_VERSION)
            here = {"number": number, "path": run.root}
            here["selections"] = len(stored.get("selections", ()))
            summaries.append(reader.validate_python(stored | here))
    return summaries


def unstored_feedback(study: Study, subject: str) -> list[EventLog]:
    """Give the journals of runs that were killed before their EDF files were made."""
    killed = (run for run in feedback_runs(study, subject).values() if not run.sessions(subject))
    return [log for run in killed if unstored(log := EventLog.load(run, subject))]


def salvage_feedback(study: str | Path, subject: str) -> tuple[Path, ...]:
    """Make the EDF files of feedback runs that were killed, and give their folders."""
    folder, subject = Study(study), subject_label(subject)
    if not unstored_feedback(folder, subject):
        said = (
            f'Subject "{subject}" in {folder.root} has no feedback run with trials that are not '
            "stored yet."
        )
        raise SsvepError(f"{said} Check --study and --subject.", plain=said)
    with folder.lock(subject):
        logs = unstored_feedback(folder, subject)
        for log in logs:
            store_sessions(log, unfinished=True)
    return tuple(log.study.root for log in logs)


def _folder(study: Study, subject: str) -> Path:
    return study.root / "sourcedata" / "feedback" / f"sub-{subject_label(subject)}"
