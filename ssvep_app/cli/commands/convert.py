"""`ssvep convert`."""

from pathlib import Path
from typing import Annotated

import typer

from ssvep_app.cli.options import Json, Sfreq
from ssvep_app.cli.output import out, print_json, warn
from ssvep_app.cli.reading_options import File, Layout, Unit, XdfStream


def command(
    file: File,
    target: Annotated[Path, typer.Argument(metavar="OUT", help="A .csv, .edf or .bdf file.")],
    sfreq: Sfreq = None,
    unit: Unit = None,
    stream: XdfStream = None,
    layout: Layout = None,
    as_json: Json = False,
) -> None:
    """Convert a recording to CSV, EDF or BDF.

    CSV gets a time column and the EEG in µV. EDF and BDF also get EOG, ECG, EMG and the markers,
    under a header with no name or date.

    Example: ssvep convert OpenBCI-RAW.txt session1.bdf
    """
    from dataclasses import asdict

    from ssvep_app.recordings.writer import convert_recording

    result = convert_recording(file, target, sfreq=sfreq, unit=unit, stream=stream, layout=layout)
    warn(result.warnings)
    if as_json:
        print_json(asdict(result))
    else:
        out.print(
            f"Wrote {result.path}: {len(result.channels)} channels, "
            f"{result.duration:.6g} s at {result.sfreq:g} Hz."
        )
