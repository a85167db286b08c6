"""`ssvep visit`."""

from typing import TYPE_CHECKING, Annotated

import typer

from ssvep_app.base.errors import SsvepError
from ssvep_app.cli import output
from ssvep_app.cli.options import Json, StudyFlag, StudyPlace, Subject, study_folder

if TYPE_CHECKING:
    from ssvep_app.recordings.visits import Visit


def command(
    study: StudyPlace = None,
    study_flag: StudyFlag = None,
    *,
    subject: Subject,
    visit: Annotated[
        int | None, typer.Option(metavar="N", help="The visit to change; by default the newest.")
    ] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="Add a note to it.")] = None,
    set_aside: Annotated[
        str | None,
        typer.Option(metavar="REASON", help="Leave it out of every analysis. Its data is kept."),
    ] = None,
    restore: Annotated[
        bool, typer.Option("--restore", help="Take back a visit that was set aside.")
    ] = False,
    age: Annotated[float | None, typer.Option(metavar="YEARS", help="Enter the age.")] = None,
    sex: Annotated[str | None, typer.Option(help="Enter female, male or other.")] = None,
    vision: Annotated[str | None, typer.Option(help='Enter the vision, such as "normal".')] = None,
    json: Json = False,
) -> None:
    """List a participant's visits, add a note, or set a false start aside.

    Example: ssvep visit study --subject 01 --set-aside "the cap slipped"
    """
    from pydantic_core import to_jsonable_python

    from ssvep_app.recordings.study import Study

    folder = Study(study_folder(study, study_flag))
    if set_aside is not None and restore:
        raise SsvepError("Give --set-aside or --restore, not both.")
    entered = {"age": age, "sex": sex and sex.casefold(), "vision": vision}
    if entered := {name: value for name, value in entered.items() if value is not None}:
        folder.describe_participant(subject, **entered)
    if subject.removeprefix("sub-") not in folder.subjects(everyone=True):
        folder.require(subject)
    visits = folder.visits(subject, set_aside=True)
    candidates = [each.number for each in visits if each.set_aside or not restore]
    number = max(candidates, default=1) if visit is None else visit
    if set_aside is not None:
        folder.set_aside(subject, number, set_aside)
    if restore:
        folder.restore_visit(subject, number)
    if note:
        folder.add_note(subject, number, note)

    visits, person = folder.visits(subject, set_aside=True), folder.participant(subject)
    if json:
        facts = {"study": folder.root, "subject": subject, **dict(person), "visits": visits}
        output.print_json(to_jsonable_python(facts))
        return
    known = [f"{name} {value}".removesuffix(".0") for name, value in person if value is not None]
    output.out.print(", ".join([f"Subject {subject}", *known]))
    header = ("Visit", "Started", "Day", "Protocol", "Sessions", "Set aside")
    output.print_table(header, map(_row, visits))
    for each in visits:
        for written in each.record.notes if each.record else ():
            output.out.print(f"Visit {each.number}, {written.time:%Y-%m-%d %H:%M}: {written.text}")


def _row(visit: "Visit") -> tuple[object, ...]:
    record = visit.record
    return (
        visit.number,
        f"{record.started:%Y-%m-%d %H:%M}" if record and record.started else "unknown",
        "unknown" if visit.days is None else visit.days,
        record.protocol or "" if record else "",
        ", ".join(map(str, visit.sessions)),
        visit.set_aside or "",
    )
