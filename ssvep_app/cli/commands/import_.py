"""`ssvep import`."""

from pathlib import Path
from typing import Annotated

import typer

from ssvep_app.cli.options import Channels, Json, Mains, Sfreq, StudyOption, split_list
from ssvep_app.cli.output import out, print_json, show_progress, warn
from ssvep_app.cli.reading_options import Unit, XdfStream


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Recordings, a BIDS folder or a folder of trials."),
    ],
    study: StudyOption,
    subject: Annotated[
        str | None,
        typer.Option(metavar="ID", help="The participant. For a folder, all by default."),
    ] = None,
    events: Annotated[
        str | None,
        typer.Option(metavar="MAP", help="A TOML file that says what the markers mean."),
    ] = None,
    pattern: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT",
            help="How single-trial files are named, with {frequency} and any of {subject}, "
            "{session} and {trial}.",
        ),
    ] = None,
    baseline: Annotated[
        str, typer.Option(metavar="NAME", help="What a baseline file has in place of {frequency}.")
    ] = "baseline",
    channels: Channels = None,
    mains: Mains = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
    stream: XdfStream = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be imported, and write nothing.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Add recordings to a study. Each file becomes the participant's next session.

    Without --events, it lists the markers that the first file has.

    Example: ssvep import day1.edf day2.edf --study study --subject 01 --events events.toml
    """
    from dataclasses import asdict

    from ssvep_app.recordings.exchange.importing import import_recordings

    with show_progress() as progress:
        result = import_recordings(
            files,
            study,
            subject,
            events=events,
            pattern=pattern,
            baseline=baseline,
            channels=split_list(channels),
            mains=mains,
            sfreq=sfreq,
            unit=unit,
            stream=stream,
            dry_run=dry_run,
            progress=progress,
        )
    warn(result.warnings)
    if as_json:
        print_json(asdict(result))
        return
    for each in result.sessions:
        trials = ", ".join(f"{count} × {hz:g} Hz" for hz, count in each.trials.items())
        out.print(
            f"Subject {each.subject}, session {each.session}" + " (simulated)" * each.simulated
        )
        for path in each.files if dry_run or len(each.files) == 1 else [f"{len(each.files)} files"]:
            out.print(f"  from {path}")
        out.print(
            f"  {len(each.channels)} channels at {each.sfreq:g} Hz: {', '.join(each.channels)}"
        )
        out.print(
            f"  baselines: {each.baselines}; trials: {trials or 0}; left out: {each.left_out}"
        )
    out.print("Dry run: nothing was written." if dry_run else f"Imported into {result.study}.")
