"""`ssvep report`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ssvep_app.cli import output
from ssvep_app.cli.options import Json, StudyArgument


def command(
    study: StudyArgument,
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="One participant; by default the whole study.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; by default in the study.")
    ] = None,
    json: Json = False,
) -> None:
    """Write an offline HTML report of a participant or of the study.

    Its tables stand beside it as CSV, and its figures as PNG and SVG.

    Example: ssvep report study --subject 01
    """
    from ssvep_app.report.study import build_report

    with output.show_progress() as progress:
        report = build_report(study, subject, out=out, progress=progress)
    output.warn(report.warnings)
    if json:
        output.print_json(asdict(report))
    else:
        output.out.print(f"Report: {report.path}")
