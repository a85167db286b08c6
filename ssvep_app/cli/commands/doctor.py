"""`ssvep doctor`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ssvep_app.cli import channel_options, light_options, options, output

_STYLES = {"ok": "green", "warning": "yellow", "failed": "red", "skipped": "dim"}
_FLICKER = "The light will flicker for about 20 s, and flicker can provoke a seizure."


def command(
    study: options.StudyPlace = None,
    protocol: Annotated[
        str, typer.Option(metavar="NAME", help="The protocol to check for: a name or a TOML file.")
    ] = "standard",
    study_flag: options.StudyFlag = None,
    stream: options.Stream = None,
    stimulator: Annotated[
        str | None,
        typer.Option(
            metavar="screen|led|none", help="The light. By default the study's last, or the screen."
        ),
    ] = None,
    channels: options.Channels = None,
    rename: channel_options.Rename = None,
    mains: options.Mains = None,
    screen: light_options.Screen = None,
    refresh_rate: light_options.RefreshRate = None,
    port: light_options.Port = None,
    delay: light_options.Delay = None,
    photodiode: Annotated[
        str | None,
        typer.Option(metavar="CHANNEL", help="Flicker, and measure the light on this channel."),
    ] = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Flicker for the photodiode without asking first.")
    ] = False,
    seconds: Annotated[
        float, typer.Option(metavar="S", help="How long to watch the stream, and the screen.")
    ] = 6.0,
    as_json: options.Json = False,
) -> None:
    """Check the stream, its channels, the screen or the LEDs, and the disk.

    Give it the options that the run will have; the rest comes from the study, as in a run.
    Nothing flickers without --photodiode. The exit
    status is 1 if a check fails.

    Example: ssvep doctor --study my-study --screen 1
    """
    from dataclasses import asdict

    from rich.table import Table
    from rich.text import Text

    from ssvep_app.base.errors import SsvepError
    from ssvep_app.doctor.checks import check_setup

    if photodiode and not yes:
        if not sys.stdin.isatty():
            raise SsvepError(f"{_FLICKER} Make sure that nobody is watching it, and add --yes.")
        typer.confirm(f"{_FLICKER} Is everyone looking away?", abort=True, err=True)
    with output.show_progress() as progress:
        diagnosis = check_setup(
            protocol,
            study=options.study_folder(study, study_flag) if study or study_flag else Path(),
            stream=stream,
            stimulator=stimulator,
            channels=options.split_list(channels),
            rename=channel_options.parse_sites(rename),
            mains=mains,
            screen=screen,
            refresh_rate=refresh_rate,
            port=port,
            delay=delay,
            photodiode=photodiode,
            seconds=seconds,
            progress=progress,
        )
    if as_json:
        output.print_json({"ok": diagnosis.ok, **asdict(diagnosis)})
    else:
        table = Table.grid(padding=(0, 2))
        for _ in range(3):
            table.add_column(overflow="fold")
        for check in diagnosis.checks:
            table.add_row(Text(check.status, _STYLES[check.status]), check.name, check.message)
        output.out.print(table)
    if not diagnosis.ok:
        raise typer.Exit(1)
