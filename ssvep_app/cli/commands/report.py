"""`ssvep report`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ssvep_app.cli import output
from ssvep_app.cli.options import Json, StudyFlag, StudyPlace, study_folder
from ssvep_app.cli.training_options import RankOn, Score


def command(
    study: StudyPlace = None,
    study_flag: StudyFlag = None,
    subject: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="One participant; by default the study and everyone in it."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; by default in the study.")
    ] = None,
    rank_on: RankOn = "training",
    score: Score = None,
    json: Json = False,
) -> None:
    """Write an offline HTML report of a participant or of the study.

    A participant's report opens with the frequencies to use, the accuracy and the next step.
    Tables go beside the page as CSV, and figures as PNG, SVG and CSV.

    Example: ssvep report study --subject 01
    """
    from ssvep_app.report.study import build_report

    folder = study_folder(study, study_flag)
    with output.show_progress() as progress:
        report = build_report(
            folder, subject, out=out, progress=progress, score=score, rank_on=rank_on
        )
    output.warn(report.warnings)
    if json:
        output.print_json(asdict(report))
    else:
        output.out.print(f"Report: {report.path}")
