"""`ssvep classify`."""

from dataclasses import asdict
from typing import Annotated, Literal

import typer

from ssvep_app.cli.options import Channels, Json, Mains, Sfreq, split_list
from ssvep_app.cli.output import out, print_json, print_table, show_progress, warn
from ssvep_app.cli.trial_options import Band, Files, Reference, Task


def command(
    files: Files,
    event: Annotated[
        list[str], typer.Option(metavar="NAME", help="A class's marker; give one for each class.")
    ],
    channels: Channels = None,
    features: Annotated[
        str,
        typer.Option(
            metavar="A,B", help="Any of bandpower, stft, wavelet, ar, variance, skewness, kurtosis."
        ),
    ] = "bandpower",
    select: Annotated[
        Literal["t", "fisher", "correlation", "forward", "genetic", "none"],
        typer.Option(help="How features are selected, inside each fold."),
    ] = "fisher",
    keep: Annotated[int, typer.Option(metavar="N", help="How many features are selected.")] = 10,
    split: Annotated[
        Literal["files", "trials"] | None,
        typer.Option(help="What is held out; by default files, where there are several."),
    ] = None,
    band: Band = (8.0, 30.0),
    task: Task = (0.5, 3.5),
    reference: Reference = "average",
    pipeline: Annotated[
        str | None,
        typer.Option(metavar="NAME_OR_TOML", help="In place of the reference and the band-pass."),
    ] = None,
    mains: Mains = None,
    sfreq: Sfreq = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of folds and searches.")] = 0,
    json: Json = False,
) -> None:
    """Classify trials with features, selection and LDA, and test on held-out files or trials.

    This is the classical chain for motor tasks. For SSVEP, see `ssvep train`.

    Example: ssvep classify S001R05.edf S001R09.edf S001R13.edf --event T1 --event T2
    """
    from ssvep_app.analysis.classify import classify_trials

    with show_progress() as progress:
        result = classify_trials(
            files,
            event,
            channels=split_list(channels),
            features=split_list(features) or (),
            select=select,
            keep=keep,
            split=split,
            band=band,
            task=task,
            reference=reference,
            pipeline=pipeline,
            mains=mains,
            sfreq=sfreq,
            seed=seed,
            progress=progress,
        )
    if json:
        print_json(asdict(result))
    else:
        print_table(
            ["Held out", "Trials", "Accuracy", "Features selected"],
            (
                [
                    fold.name,
                    fold.trials,
                    f"{fold.accuracy:.1%}",
                    ", ".join(fold.features[:2]) + ", ..." * (len(fold.features) > 2) or "all",
                ]
                for fold in result.folds
            ),
        )
        low, high = result.interval
        out.print(
            f"Accuracy{' (simulated)' * result.simulated} {result.accuracy:.1%} on {result.trials} "
            f"trials (95% interval {low:.0%} to {high:.0%}); chance is {result.chance:.1%}, "
            f"p = {result.p_value:.2g}\nKappa {result.kappa:.2f}; {result.bits_per_minute:.1f} "
            f"bits a minute, at one decision every {task[1] - task[0]:g} s with no pause"
        )
    warn(result.warnings)
