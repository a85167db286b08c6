"""The top of a participant's report: which result speaks for them, and what to do next."""

from dataclasses import dataclass
from pathlib import PureWindowsPath

from ssvep_app.experiment.model_use.stored_feedback import FeedbackSummary
from ssvep_app.experiment.overview import subject_status
from ssvep_app.report.person import Person
from ssvep_app.training.results.assessments import Assessment
from ssvep_app.training.results.state import CheckedResult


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
        return Answer(shown, None, None, None, *_next_step(person, None))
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
    return Answer(checked, file, test, live, *_next_step(person, checked))


def _next_step(person: Person, model: CheckedResult | None) -> tuple[str, str]:
    """Give the console's next step as a command, unless the EEG itself calls for another."""
    status, command = subject_status(person.study, person.subject), person.command
    train, follow_up = command("train"), command("run", "followup", "--new-visit")
    record = command("run", "quick", "--new-visit")
    commands: dict[str | None, str] = {
        "resume": command("run", "--resume"),
        "salvage": command("run", "--salvage"),
        "followup": follow_up,
        "train": model.state.command if model else train,
        "test": command("test", str(model.model_path)) if model else "",
        "feedback": command("run", "feedback"),
    }
    usual = status.advice, commands.get(status.next_step, "")
    if status.state in ("running", "unfinished", "stopped for safety", "unreadable"):
        return usual
    if person.default is None or not person.default.reliable:
        return "Check the electrodes, the gaze and the markers. Then record again.", record
    if model is None or status.next_step in ("train", "test"):
        return usual
    if model.state.kind == "incomplete test":
        return "Record a complete session to test on. Then train again.", follow_up
    if not person.is_default(model.result.frequencies):
        return "The model in use has another set. To use the default set, train on it.", train
    if model.state.reason and (max(person.visit_of.values()) in model.result.visits):
        return f"{model.state.reason} Train again to use it.", model.state.command
    if model.result.interval[0] <= model.result.chance:
        return "The accuracy is not clearly above chance. Record more, then train again.", follow_up
    if status.state == "ready":
        return "Use the model freely, or follow up on another day.", command("run", "free")
    return usual
