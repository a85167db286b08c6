"""`ssvep test`."""

from pathlib import Path
from typing import Annotated

import typer

from ssvep_app.cli import options, output
from ssvep_app.cli.results import print_scores
from ssvep_app.training.options import parse_sessions


def command(
    model: Annotated[
        Path | None,
        typer.Argument(
            metavar="[MODEL]",
            help="A model's file; by default the participant's current model.",
            show_default=False,
        ),
    ] = None,
    study: options.StudyPlace = None,
    *,
    study_flag: options.StudyFlag = None,
    subject: options.Subject,
    visits: Annotated[
        str | None,
        typer.Option("--visits", "--visit", metavar="N,M", help="By default the newest visit."),
    ] = None,
    sessions: Annotated[
        str | None,
        typer.Option("--sessions", "--session", metavar="N,M", help="In place of whole visits."),
    ] = None,
    json: options.Json = False,
) -> None:
    """Score a stored model on a later visit, and say whether retraining is due.

    Sessions that the model learned from never count. The outcome is stored for the report.

    Example: ssvep test model.zip study --subject 01
    """
    asked = parse_sessions(sessions=sessions, visits=visits)
    if model is not None and study is None and model.is_dir():
        model, study = None, model
    folder = options.study_folder(study, study_flag)

    from ssvep_app.personalization.candidates import name_numbers
    from ssvep_app.training.assess import assess_model

    with output.show_progress() as progress:
        done = assess_model(
            model, folder, subject, sessions=asked.sessions, visits=asked.visits, progress=progress
        )
    scored = done.assessment
    output.warn(scored.warnings)
    if json:
        paths = {"model_path": done.model_path, "result_path": done.path}
        output.print_json(scored.summary() | paths)
        return
    labels = f" ({', '.join(scored.labels)})" if scored.labels else ""
    output.out.print(f"{scored.model}, subject {scored.subject}{labels}")
    output.out.print(
        f"  test: {name_numbers('session', scored.sessions)} "
        f"of {name_numbers('visit', scored.visits)}"
    )
    print_scores(scored)
    output.out.print(scored.advice)
