"""The top of a participant's report: which result speaks for them, and what to do next."""

from dataclasses import dataclass
from pathlib import PureWindowsPath

from ssvep_app.experiment.stored_feedback import FeedbackSummary
from ssvep_app.report.person import Person
from ssvep_app.training.assessments import Assessment
from ssvep_app.training.state import CheckedResult


@dataclass(frozen=True)
class Answer:
    """`result` is that of the model in use or, with no model, the newest on the default set."""

    result: CheckedResult | None
    model_file: str | None
    """From the study's folder."""
    test: Assessment | None
    """The model's newest test on a later visit."""
    live: FeedbackSummary | None
    """The model's newest finished feedback run."""
    advice: str
    command: str


def answer_for(person: Person) -> Answer:
    """Gather the answer. No result is ever picked for its accuracy."""
    model = person.model
    if model is None:
        fitting = [
            each
            for each in person.results
            if each.state.current and person.is_default(each.result.frequencies)
        ]
        fitting.sort(key=lambda each: each.result.model == "auto")
        shown = fitting[-1] if fitting else None
        return Answer(shown, None, None, None, *_next_step(person, None, None, None))
    name = model.result.name
    checked = next(
        (each for each in person.results if each.result.name == name),
        CheckedResult(model.result, model.state, model.path),
    )
    tests = [
        each
        for each in person.tests
        if each.model == name and not each.out_of_date and not each.incomplete
    ]
    # A Windows path reads both kinds of separator, wherever the run was recorded.
    runs = [
        each
        for each in person.feedback
        if each.finished and each.figures and PureWindowsPath(each.model_path).stem == name
    ]
    test, live = (tests[-1] if tests else None), (runs[-1] if runs else None)
    file = model.path.relative_to(person.study.root).as_posix()
    return Answer(checked, file, test, live, *_next_step(person, checked, test, live))


def _next_step(
    person: Person,
    model: CheckedResult | None,
    test: Assessment | None,
    live: FeedbackSummary | None,
) -> tuple[str, str]:
    command, last = person.command, max(person.visit_of)
    train, follow_up = command("train"), command("run", "followup", "--new-visit")
    if person.default is None or not person.default.reliable:
        advice = "Check the electrodes, the participant's gaze and the markers, then record again."
        return advice, command("run", "quick", "--new-visit")
    if model is None:
        if len(person.visit_of) < 2:
            return "Record more: training needs a second session to test on.", follow_up
        return "Train a model on these frequencies.", train
    result, state = model.result, model.state
    if state.kind == "out of date":
        return "The data has changed since the training. Train again.", state.command
    if state.kind == "incomplete test":
        return "Complete the last session, or record another. Then train again.", state.command
    if not person.is_default(result.frequencies):
        return "The model in use has another set. To use the default set, train on it.", train
    tested = max(result.split.sessions["test"])
    if test is not None and test.retrain_due:
        return test.advice, state.command
    if last > tested and (test is None or last not in test.sessions):
        if person.visit_of[last] > person.visit_of[tested]:
            return "Test the model on the newest visit.", command("test", str(model.model_path))
        return "Train again, to use the newest session.", state.command
    if result.interval[0] <= result.chance:
        return "The accuracy is not clearly above chance. Record more, then train again.", follow_up
    if live is None:
        return "Try the model live, with cues and feedback.", command("run", "feedback")
    return "Use the model freely, or follow up on another day.", command("run", "free")
