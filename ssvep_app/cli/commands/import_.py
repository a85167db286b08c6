"""`ssvep import`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ssvep_app.cli.options import Channels, Json, Mains, Sfreq, StudyOption, split_list
from ssvep_app.cli.output import out, print_json, show_progress, warn
from ssvep_app.cli.reading_options import Layout, Unit, XdfStream


def command(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Recordings, arrays of trials, a BIDS folder, a folder of trials or a study.",
        ),
    ],
    study: StudyOption,
    subject: Annotated[
        str | None,
        typer.Option(metavar="ID", help="The participant. For a folder, all by default."),
    ] = None,
    events: Annotated[
        str | None,
        typer.Option(metavar="MAP", help="An event map, which says what the markers mean."),
    ] = None,
    layout: Layout = None,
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
    new_visit: Annotated[
        bool, typer.Option("--new-visit", help="Start a new visit, in place of adding to the last.")
    ] = False,
    date: Annotated[
        datetime | None,
        typer.Option(
            metavar="YYYY-MM-DD", formats=["%Y-%m-%d"], help="The day on which a new visit was."
        ),
    ] = None,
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
    """Add recordings to a study, as the participant's next sessions.

    Without --events or --layout, it lists the markers or the arrays in the first file.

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
            layout=layout,
            new_visit=new_visit,
            date=date and date.date(),
        )
    warn(result.warnings)
    if as_json:
        print_json(asdict(result))
        return
    for each in result.sessions:
        trials = ", ".join(f"{count} × {hz:g} Hz" for hz, count in each.trials.items())
        if len(each.trials) > 1 and len(counts := set(each.trials.values())) == 1:
            trials = f"{min(counts)} each at {', '.join(f'{hz:g}' for hz in each.trials)} Hz"
        name = f"Subject {each.subject}, visit {each.visit}, session {each.session}"
        out.print(name + " (simulated)" * each.simulated)
        for path in each.files if dry_run or len(each.files) == 1 else [f"{len(each.files)} files"]:
            out.print(f"  from {path}")
        out.print(
            f"  {len(each.channels)} channels at {each.sfreq:g} Hz: {', '.join(each.channels)}"
        )
        out.print(
            f"  baselines: {each.baselines}; trials: {trials or 0}; left out: {each.left_out}"
        )
    out.print("Dry run: nothing was written." if dry_run else f"Imported into {result.study}.")
