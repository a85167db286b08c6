"""Where feedback runs are kept: each as a study of one session, apart from the subject's own.

Its trials show every light at once and end at the decision, so they must not train or test a
model unless somebody means them to.
"""

from pathlib import Path

from pydantic_core import to_jsonable_python

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.storage import versions, write_document
from ssvep_app.experiment.event_log import EventLog
from ssvep_app.experiment.protocol import FeedbackProtocol
from ssvep_app.experiment.results import FeedbackResult
from ssvep_app.experiment.save import store_sessions
from ssvep_app.experiment.visit import holding
from ssvep_app.recordings.study import Study, subject_label

_KIND, _VERSION = "ssvep-feedback", 1


def runs(study: Study, subject: str) -> list[Study]:
    """List a participant's feedback runs, oldest first."""
    return [_run(study, subject, number) for number in _numbers(study, subject)]


def next_run(study: Study, subject: str) -> Study:
    """Give the place of a new run. Nothing is made until something is written."""
    return _run(study, subject, max(_numbers(study, subject), default=0) + 1)


def store_recording(history: EventLog, run: Study, subject: str) -> None:
    """Make a run's EDF files from its journal."""
    if history.begun:
        store_sessions(history, run, subject, unfinished=True)


def store_result(result: FeedbackResult, protocol: FeedbackProtocol) -> None:
    """Write a run's trials and figures beside its recording."""
    content = {**to_jsonable_python(result), "protocol": protocol.model_dump(mode="json")}
    path = result.path / "feedback.json"
    write_document(path, {**content, "versions": versions()}, kind=_KIND, version=_VERSION)


def salvage_feedback(study: str | Path, subject: str) -> tuple[Path, ...]:
    """Make the EDF files of feedback runs that were killed, and give their folders."""
    folder, subject = Study(study), subject_label(subject)
    with holding(folder, subject):
        killed = [run for run in runs(folder, subject) if not run.sessions(subject)]
        for run in killed:
            store_recording(EventLog.load(run, subject), run, subject)
    if stored := tuple(run.root for run in killed if run.sessions(subject)):
        return stored
    raise SsvepError(
        f'Subject "{subject}" in {folder.root} has no feedback run with trials that are not '
        "stored yet. Check --study and --subject."
    )


def _folder(study: Study, subject: str) -> Path:
    return study.root / "sourcedata" / "feedback" / f"sub-{subject}"


def _run(study: Study, subject: str, number: int) -> Study:
    return Study(_folder(study, subject) / f"run-{number}")


def _numbers(study: Study, subject: str) -> list[int]:
    names = (path.name.removeprefix("run-") for path in _folder(study, subject).glob("run-*/"))
    return sorted(int(name) for name in names if name.isdecimal())
