"""`ssvep status`."""

from typing import TYPE_CHECKING

from ssvep_app.cli import options, output

if TYPE_CHECKING:
    from ssvep_app.experiment.overview import StudyStatus, SubjectStatus

_COMMANDS = {
    "watch": "console",
    "resume": "run --resume",
    "salvage": "run --salvage",
    "record": "run quick",
    "followup": "run followup --new-visit",
    "feedback": "run feedback",
}


def command(
    study: options.StudyPlace = None,
    study_flag: options.StudyFlag = None,
    as_json: options.Json = False,
) -> None:
    """List a study's participants, each with their state and next step.

    Example: ssvep status my-study
    """
    from ssvep_app.experiment.overview import study_status

    status = study_status(options.study_folder(study, study_flag))
    output.warn(status.warnings)
    if as_json:
        output.print_json(status.as_json())
    else:
        show(status)


def show(status: "StudyStatus") -> None:
    """Print a line for each participant."""
    header = ["subject", "visits", "sessions", "state", "model", "next step"]
    output.print_table(header, map(_row, status.subjects))
    output.out.print(f"The next free ID in {status.study} is {status.next_subject}.")


def _row(status: "SubjectStatus") -> list[object]:
    step, model = status.next_step, status.model
    aside = f" (+{status.set_aside} set aside)" * bool(status.set_aside)
    accuracy = model and f"{model.accuracy:.0%} of {len(model.frequencies)} classes"
    doubt = f" ({model.state})" if model and model.warning else ""
    new_visit = " --new-visit" * (step == "record" and bool(status.visits + status.set_aside))
    return [
        status.subject,
        f"{status.visits}{aside}",
        len(status.sessions),
        status.state + ", simulated" * status.simulated,
        f"{accuracy or 'none'}{doubt}",
        f"ssvep {_COMMANDS.get(step, step)}{new_visit}" if step else "",
    ]
