"""The console's long work, as its child process runs it. Nothing here loads Qt.

Each function imports what it needs when it runs, and gives back only plain values, so that the
console's own process never loads a decoder or a plotting library.
"""

import traceback
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress

if TYPE_CHECKING:
    from ssvep_app.doctor.findings import Diagnosis
    from ssvep_app.recordings.event_map import EventMap
    from ssvep_app.recordings.room import RoomSetup

Work = Callable[[Progress], Any]
_MOST_WARNINGS = 3


class _WorkCancelled(BaseException):
    """Not an `Exception`, so that no work takes it for a failure of its own."""


@dataclass(frozen=True)
class Done:
    """What to tell the user. `path` is a page to open, and `subject` a participant to show."""

    text: str
    warnings: tuple[str, ...] = ()
    path: Path | None = None
    subject: str = ""


@dataclass(frozen=True)
class TrainingChoice:
    """Arguments of `train`."""

    model: str
    profile: str
    classes: int | None
    split: str


@dataclass(frozen=True)
class ImportChoice:
    """Arguments of `import_recordings`."""

    paths: tuple[Path, ...]
    subject: str | None
    events: "str | EventMap | None"
    layout: str | None
    pattern: str | None
    mains: float | None
    sfreq: float | None
    new_visit: bool


def serve(job: Work, pipe: Any) -> None:
    """Run `job`, and send its progress and then its result or failure through the pipe."""

    def progress(task: str, done: int, total: int) -> None:
        if pipe.poll():  # a request to cancel, or the console is gone
            raise _WorkCancelled
        pipe.send(("progress", (task, done, total)))

    try:
        pipe.send(("done", job(progress)))
    except _WorkCancelled:
        pipe.close()
    except Exception as error:
        pipe.send(("failed", _explain(error)))


def train_model(study: Path, subject: str, choice: TrainingChoice, progress: Progress) -> Done:
    """Train and test a model."""
    from ssvep_app.training.train import train

    result = train(study, subject, **asdict(choice), progress=progress).result
    labels = f" ({', '.join(result.labels)})" * bool(result.labels)
    unused = " Feedback does not take a model of the worst frequencies." * (
        choice.profile == "worst"
    )
    return Done(
        f"Trained {result.model}{labels}. {result.headline()}{unused}", _few(result.warnings)
    )


def assess(study: Path, subject: str, progress: Progress) -> Done:
    """Test the participant's model on their newest visit."""
    from ssvep_app.training.assess import assess_model

    test = assess_model(None, study, subject, progress=progress).assessment
    return Done(f"{test.headline()} {test.advice}", _few(test.warnings))


def write_report(study: Path, subject: str | None, progress: Progress) -> Done:
    """Write the report of a participant, or of the study. Its warnings stand in the page."""
    from ssvep_app.report.study import build_report

    path = build_report(study, subject, progress=progress).path
    return Done(f"The report is in {path}", path=path)


def store_interrupted(study: Path, subject: str, progress: Progress) -> Done:
    """Store what an interrupted run recorded."""
    from ssvep_app.experiment.start import salvage

    return Done(salvage(study, subject))


def import_files(study: Path, choice: ImportChoice, progress: Progress) -> Done:
    """Import recordings."""
    from ssvep_app.recordings.exchange.importing import import_recordings, without_flags

    result = import_recordings(study=study, **vars(choice), progress=progress)
    subjects = list(dict.fromkeys(each.subject for each in result.sessions))
    trials = sum(sum(each.trials.values()) for each in result.sessions)
    text = (
        f"Imported for {', '.join(subjects)}. Sessions: {len(result.sessions)}; "
        f"valid trials: {trials}; left out: {sum(each.left_out for each in result.sessions)}."
    )
    return Done(text, _few(map(without_flags, result.warnings)), subject=subjects[0])


def check_room(study: Path, room: "RoomSetup", progress: Progress) -> "Diagnosis":
    """Run the doctor. Nothing flickers, since the photodiode is left out."""
    from ssvep_app.doctor.checks import check_setup

    options = {k: v for k, v in room if k not in ("photodiode", "language") and v is not None}
    return check_setup(study=study, **options, progress=progress)


def _few(warnings: Iterable[str]) -> tuple[str, ...]:
    every = tuple(warnings)
    more = len(every) - _MOST_WARNINGS
    return (*every[:_MOST_WARNINGS], f"Further warnings: {more}.") if more > 0 else every


def _explain(error: Exception) -> str:
    if isinstance(error, SsvepError):
        return error.plain
    if isinstance(error, OSError):
        return f"{error}. Check the path, its permissions and the free space."
    if isinstance(error, MemoryError):
        return "The memory is full. Close other programs, and try again."
    traceback.print_exception(error)
    return f"That failed on a fault in ssvep ({error!r}). Please report it."
