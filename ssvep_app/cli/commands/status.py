"""`ssvep status`."""

from typing import TYPE_CHECKING

from ssvep_app.cli import options, output

if TYPE_CHECKING:
    from ssvep_app.experiment.overview import StudyStatus, SubjectStatus

_COMMANDS = {
    "watch": "console",
    "resume": "run --resume",
    "salvage": "run --salvage",
    "record": "run quick --new-visit",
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
    """Print a line for each participant, and the command for each of their next steps."""
    header = ["subject", "visits", "sessions", "state", "accuracy", "next step"]
    output.print_table(header, map(_row, status.subjects))
    for step in dict.fromkeys(each.next_step for each in status.subjects if each.next_step):
        output.out.print(f"{step}: ssvep {_COMMANDS.get(step, step)} --study DIR --subject ID")
    output.out.print(f"The next free ID in {status.study} is {status.next_subject}.")


def _row(status: "SubjectStatus") -> list[object]:
    accuracy = ""
    if model := status.model:
        doubt = f" ({model.state})" * bool(model.warning)
        accuracy = f"{model.accuracy:.0%}, {len(model.frequencies)} lights{doubt}"
    return [
        status.subject,
        f"{status.visits}" + f" (+{status.set_aside} set aside)" * bool(status.set_aside),
        len(status.sessions),
        status.state + ", simulated" * status.simulated,
        accuracy,
        status.next_step or "",
    ]
