"""`ssvep export`."""

from pathlib import Path
from typing import Annotated

import typer

from ssvep_app.cli.options import Json, StudyFlag, StudyPlace, Subject, study_folder
from ssvep_app.cli.output import out, print_json, show_progress, warn


def command(
    study: StudyPlace = None,
    *,
    study_flag: StudyFlag = None,
    subject: Subject,
    folder: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")],
    as_json: Json = False,
) -> None:
    """Write one de-identified EDF file for each baseline and kept trial.

    `ssvep import` reads the folder back.

    Example: ssvep export study --subject 01 --out trials
    """
    from dataclasses import asdict

    from ssvep_app.recordings.exchange.exporting import export_subject

    with show_progress() as progress:
        result = export_subject(study_folder(study, study_flag), subject, folder, progress=progress)
    warn(result.warnings)
    if as_json:
        print_json(asdict(result))
    else:
        simulated = " of a simulated participant" * result.simulated
        out.print(f"Wrote {len(result.files)} EDF files{simulated} to {result.path}.")
