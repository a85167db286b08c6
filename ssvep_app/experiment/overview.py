"""Each participant's state and next step. It reads headers and tables, and never samples."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.event_log import EventLog
from ssvep_app.experiment.model_use.stored_feedback import list_feedback_runs, unstored_feedback
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.save import unstored
from ssvep_app.recordings.study import Study
from ssvep_app.recordings.visits import Visit
from ssvep_app.training.results.assessments import Assessment, load_assessments
from ssvep_app.training.results.state import CurrentModel, current_model

Step = Literal[
    "watch",
    "resume",
    "salvage",
    "record",
    "followup",
    "train",
    "test",
    "feedback",
    "free",
    "report",
]


@dataclass(frozen=True)
class ModelStatus:
    """The model that a participant uses.

    Attributes
    ----------
    path : Path
        Its file.
    frequencies : tuple of float
        Its classes, in Hz.
    channels : tuple of str
        The channels that it needs.
    accuracy : float
        Its share of right test windows at training, from 0 to 1.
    state : str
        "current", "out of date" or "incomplete test".
    summary : str
        Its name, its accuracy with the interval, and its test on the newest visit, as sentences.
    warning : str
        Why that accuracy may not hold, or nothing.
    """

    path: Path
    frequencies: tuple[float, ...]
    channels: tuple[str, ...]
    accuracy: float
    state: str
    summary: str
    warning: str


@dataclass(frozen=True)
class SubjectStatus:
    """Where a participant stands.

    Attributes
    ----------
    subject : str
        The participant's ID.
    state : str
        "no recording", "running", "unfinished", "stopped for safety", "recorded", "out of date",
        "not tested", "retraining due", "trained", "ready" or "unreadable".
    next_step : str or None
        "record", "watch", "resume", "salvage", "followup", "train", "test", "feedback" or
        "report". None where a file must be corrected first, or no more flicker is advised.
    advice : str
        Why that step is next, in a sentence or two.
    steps : tuple of str
        Every step that is possible. It may also hold "free".
    visits : int
        The count of visits, less those that are set aside.
    sessions : tuple of int
        The numbers of their sessions.
    set_aside : int
        The count of visits that are set aside.
    simulated : bool
        The EEG is simulated.
    model : ModelStatus or None
        The model that feedback and decoding take.
    feedback_runs : int
        The count of feedback runs, with any model.
    """

    subject: str
    state: str
    next_step: Step | None
    advice: str
    steps: tuple[Step, ...] = ()
    visits: int = 0
    sessions: tuple[int, ...] = ()
    set_aside: int = 0
    simulated: bool = False
    model: ModelStatus | None = None
    feedback_runs: int = 0


@dataclass(frozen=True)
class StudyStatus:
    """Where a study stands.

    Attributes
    ----------
    study : Path
        Its folder.
    subjects : tuple of SubjectStatus
        Its participants, by ID.
    next_subject : str
        The next free ID.
    warnings : tuple of str
        Why participants cannot be read.
    """

    study: Path
    subjects: tuple[SubjectStatus, ...]
    next_subject: str
    warnings: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        """Give the status as `ssvep status --json` prints it.

        Returns
        -------
        dict
            The same fields, nested. Paths are left as they are.
        """
        return asdict(self)


def study_status(study: str | Path, *, must_exist: bool = True) -> StudyStatus:
    """List a study's participants, each with their state and next step. Nothing is written.

    Parameters
    ----------
    study : str or Path
        The study's folder.
    must_exist : bool, default True
        Refuse a folder that holds no study. If False, it is a study with no participants.

    Returns
    -------
    StudyStatus
        A participant with a damaged file has the state "unreadable", and hides no other.
    """
    folder = Study(study)
    everyone = folder.subjects(everyone=True)
    if not folder.exists() and must_exist and not everyone:
        folder.subjects()  # raises, with the advice
    subjects = tuple(subject_status(folder, subject) for subject in everyone)
    warnings = [f"{each.subject}: {each.advice}" for each in subjects if each.state == "unreadable"]
    return StudyStatus(folder.root, subjects, folder.next_subject(), tuple(warnings))


def subject_status(study: Study, subject: str) -> SubjectStatus:
    """Tell where one participant stands, whether or not the study has them yet."""
    running = Remote(study.root, subject).running
    try:
        return _Progress(study, subject).status(running)
    except (SsvepError, OSError) as error:
        if running:  # a file was being replaced
            return SubjectStatus(subject, *_RUNNING, steps=("watch",))
        reason = error.plain if isinstance(error, SsvepError) else str(error)
        return SubjectStatus(subject, "unreadable", None, reason)


_Next = tuple[str, Step | None, str]
"""A state, the step that follows from it, and the reason."""

_RUNNING: _Next = ("running", "watch", "A run is under way.")


class _Progress:
    """What the study holds of one participant."""

    def __init__(self, study: Study, subject: str) -> None:
        self.subject = subject
        self.every_visit = study.visits(subject, set_aside=True)
        self.visits = [visit for visit in self.every_visit if not visit.set_aside]
        self.sessions = tuple(number for visit in self.visits for number in visit.sessions)
        self.log = EventLog.newest(study, subject)
        in_use = self.log.begun and self.log.visit in [visit.number for visit in self.visits]
        self.unfinished = in_use and not self.log.finished
        self.unstored = in_use and unstored(self.log)
        self.simulated = (in_use and self.log.start.simulated) or any(
            study.session_info(subject, visit.sessions[0]).simulated
            for visit in self.visits
            if visit.sessions
        )
        self.model = current_model(study, subject) if self.sessions else None
        self.later = _later_visit(self.visits, self.model) if self.model else None
        self.test = _test_of(study, subject, self.model, self.later)
        self.killed_feedback = unstored_feedback(study, subject)
        runs = list_feedback_runs(study, subject)
        self.feedback = [run for run in runs if run.kind == "feedback"]

    def status(self, running: bool) -> SubjectStatus:
        state, step, advice = _RUNNING if running else self._after_run() or self._after_recording()
        return SubjectStatus(
            subject=self.subject,
            state=state,
            next_step=step,
            advice=advice,
            steps=("watch",) if running else self._steps(),
            visits=len(self.visits),
            sessions=self.sessions,
            set_aside=len(self.every_visit) - len(self.visits),
            simulated=self.simulated,
            model=_describe(self.model, self.test) if self.model else None,
            feedback_runs=len(self.feedback),
        )

    def _steps(self) -> tuple[Step, ...]:
        possible: dict[Step, object] = {
            "resume": self.unfinished,
            "salvage": self.unstored or self.killed_feedback,
            "record": True,
            "followup": self.sessions,
            "train": self.sessions,
            "test": self.later,
            "feedback": self.model,
            "free": self.model,
            "report": self.sessions,
        }
        return tuple(step for step, can in possible.items() if can)

    def _after_run(self) -> _Next | None:
        """Give what the newest run has left to do. No flicker is advised after a bad answer."""
        log = self.log
        if log.refused is not None and not log.finished:
            said = f"The participant did not confirm the {log.refused.kind} question."
            step: Step | None = "salvage" if self.unstored else None
            return "stopped for safety", step, f"{said} Show no flicker until you know it is safe."
        trained_since = self.model is not None and self.later is None
        if self.unfinished and (self.unstored or not trained_since):
            where = f"session {log.ended + 1} of {log.start.protocol.sessions}"
            advice = f"Visit {log.visit} stopped in {where}. Resume it, or set a false start aside."
            return "unfinished", "resume", advice
        if self.unstored:
            return "unfinished", "salvage", f"Visit {log.visit} is recorded, but not all stored."
        return None

    def _after_recording(self) -> _Next:
        model = self.model
        if not self.sessions:
            aside = "Every visit is set aside. " * bool(self.every_visit)
            return "no recording", "record", f"{aside}Record a visit to find the best frequencies."
        if model is None and len(self.sessions) == 1:
            advice = "A model is tested on a session that it has not seen. Record a second one."
            return "recorded", "followup", advice
        if model is None:
            return "recorded", "train", "Train a model on the participant's best frequencies."
        if model.state.kind == "out of date":
            return "out of date", "train", "The model's data has changed. Train it again."
        if self.later is not None and self.test is None:
            return (
                "not tested",
                "test",
                f"Test whether the model holds on visit {self.later.number}.",
            )
        if self.test is not None and self.test.retrain_due:
            return "retraining due", "train", self.test.advice
        if not any(
            run.finished and run.model_path.name == model.path.name for run in self.feedback
        ):
            return "trained", "feedback", "Let the participant try the model in a feedback run."
        return "ready", "report", "The model is trained and tried. The report has the details."


def _later_visit(visits: list[Visit], model: CurrentModel) -> Visit | None:
    """Give the newest visit, if it came after all that the model was made from."""
    recorded = [visit for visit in visits if visit.sessions]
    return recorded[-1] if recorded[-1].number > max(model.result.visits) else None


def _test_of(
    study: Study, subject: str, model: CurrentModel | None, visit: Visit | None
) -> Assessment | None:
    if model is None or visit is None:
        return None
    tests = [
        test
        for test in load_assessments(study, subject)
        if test.model == model.result.name
        and test.sessions[-1] == visit.sessions[-1]
        and not test.out_of_date
    ]
    return tests[-1] if tests else None


def _describe(model: CurrentModel, test: Assessment | None) -> ModelStatus:
    result, state = model.result, model.state
    profile = f"{result.profile} frequencies" * (result.profile != "best")
    name = ", ".join(filter(None, (result.model, profile, *result.set_labels, *result.labels)))
    summary = f"Decoder {name}. {result.headline()}"
    if test is not None:
        summary += f"\nOn visit {test.visits[-1]}: {test.headline()}"
    return ModelStatus(
        path=model.path,
        frequencies=result.frequencies,
        channels=result.channels,
        accuracy=result.accuracy,
        state=state.kind,
        summary=summary,
        warning="" if state.current else f"{state.kind.capitalize()}. {state.reason}",
    )
