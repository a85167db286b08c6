"""`ssvep erd`."""

from pathlib import Path
from typing import Annotated

import typer

from ssvep_app.cli.options import Channels, Json, Sfreq, split_list
from ssvep_app.cli.output import out, print_json, print_table, show_progress, warn
from ssvep_app.cli.trial_options import Band, Files, Reference, Task


def command(
    files: Files,
    event: Annotated[str, typer.Option(metavar="NAME", help="The marker that starts a trial.")],
    channels: Channels = None,
    band: Band = (15.0, 25.0),
    task: Task = (0.5, 3.5),
    baseline: Annotated[
        tuple[float, float],
        typer.Option(metavar="START STOP", help="The interval to compare the task with."),
    ] = (-2.0, 0.0),
    reference: Reference = "average",
    smooth: Annotated[
        float, typer.Option(metavar="SECONDS", help="The curves' moving average.")
    ] = 0.25,
    page: Annotated[
        Path, typer.Option("--out", metavar="FILE", help="The report; a CSV goes beside it.")
    ] = Path("ssvep-erd.html"),
    sfreq: Sfreq = None,
    json: Json = False,
) -> None:
    """Measure how band power falls (ERD) or rises (ERS) after an event.

    The report has a curve with its interval and a time-frequency map for each channel.

    Example: ssvep erd S001R05.edf S001R09.edf --event T1 --channels C3,C4 --band 8 13
    """
    from ssvep_app.analysis.erd import measure_erd
    from ssvep_app.report.erd import write_erd_report

    with show_progress() as progress:
        result = measure_erd(
            files,
            event,
            channels=split_list(channels),
            band=band,
            baseline=baseline,
            task=task,
            reference=reference,
            smooth=smooth,
            sfreq=sfreq,
            progress=progress,
        )
    facts = {**result.as_json(), "path": write_erd_report(result, page)}
    if json:
        print_json(facts)
    else:
        simulated = " (simulated)" * result.simulated
        out.print(f"{result.trials} trials{simulated}, {band[0]:g}-{band[1]:g} Hz")
        print_table(
            ["Channel", "Change", "95% interval"],
            (
                [name, f"{percent:+.1f}%", "{:+.1f} to {:+.1f}".format(*facts["interval"][name])]
                for name, percent in result.mean_percent.items()
            ),
        )
        out.print(f"Report: {page}")
    warn(result.warnings)
