"""`ssvep evaluate`."""

from typing import TYPE_CHECKING, Annotated

import typer

from ssvep_app.cli import options, output
from ssvep_app.cli.training_options import training_flags
from ssvep_app.training.options import DataOptions, FitOptions

if TYPE_CHECKING:
    from ssvep_app.training.results.result import Result


@training_flags("profile", "classes")
def command(
    study: options.StudyPlace = None,
    study_flag: options.StudyFlag = None,
    subjects: Annotated[
        str | None, typer.Option("--subjects", "--subject", metavar="A,B", help="By default all.")
    ] = None,
    models: Annotated[
        str | None,
        typer.Option(
            "--models",
            "--model",
            metavar="A,B",
            help="Names or TOML files; by default auto, eegnet, eegtcnet and atcnet.",
        ),
    ] = None,
    profiles: Annotated[
        str | None,
        typer.Option(
            "--profiles",
            "--profile",
            metavar="A,B",
            help="Of best, common, worst and all; by default best and worst.",
        ),
    ] = None,
    classes: Annotated[
        str | None,
        typer.Option(metavar="N,M", help="The profiles' sizes; by default 4,5,6 where they fit."),
    ] = None,
    *,
    data: DataOptions,
    fitting: FitOptions,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler, in place of local workers."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local workers; by default one for each core.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Train and test every participant, model, profile and class count.

    Each finished fit is stored, so after an interrupt the same command goes on where it stopped.
    `ssvep report` then shows the study.

    Example: ssvep evaluate study --models auto,eegnet --classes 4
    """
    sizes = options.split_list(classes) or []
    if not all(size.isdecimal() for size in sizes):
        raise typer.BadParameter("give whole numbers, such as 4,5,6", param_hint="--classes")

    from ssvep_app.recordings.study import Study
    from ssvep_app.training.evaluate import run_grid
    from ssvep_app.training.workers import FitPool

    folder = Study(options.study_folder(study, study_flag))
    who, which, sets = map(options.split_list, (subjects, models, profiles))
    counts, pool = [int(size) for size in sizes], FitPool(scheduler, workers)
    with output.show_progress() as progress:
        evaluation = run_grid(folder, who, which, sets, counts, data, fitting, pool, progress)
    results, failures = evaluation.results, evaluation.failures
    notes = (f"Subject {each.subject}: {text}" for each in results for text in each.warnings)
    output.warn([*dict.fromkeys(notes), *evaluation.warnings])
    output.warn(f"No result. {failure}" for failure in failures)
    if json:
        output.print_json(
            {
                "results": [result.summary() for result in results],
                "failures": [vars(failure) for failure in failures],
                "fitted": evaluation.fitted,
                "reused": evaluation.reused,
                "warnings": list(evaluation.warnings),
            }
        )
        return
    _show(results)
    output.out.print(
        f"{len(results)} results, {len(failures)} failed. {evaluation.fitted} fits ran, and "
        f"{evaluation.reused} were already there. `ssvep report` shows them."
    )


def _show(results: tuple["Result", ...]) -> None:
    from ssvep_app.training.results.cohort import pool

    tables: dict[tuple[str, ...], list[list[object]]] = {}
    for cohort in pool(results):
        first, own = cohort.example, cohort.spread(lambda result: result.accuracy)
        cca = cohort.spread(lambda result: result.baseline_accuracy["cca"])
        fbcca = cohort.spread(lambda result: result.baseline_accuracy["fbcca"])
        profile = f"{first.profile} {len(first.frequencies)}"
        figures = (own.mean, own.minimum, own.maximum, cca.mean, fbcca.mean)
        row = [cohort.name, profile, len(cohort.results), *(f"{100 * x:.1f}" for x in figures)]
        tables.setdefault(first.labels, []).append(row)
    header = ["model", "profile", "people", "mean", "min", "max", "CCA", "FBCCA"]
    for labels, rows in tables.items():
        output.print_table(header, rows, title=", ".join(["Test accuracy in %", *labels]))
    for result in (each for each in results if each.incomplete):
        output.out.print(
            f"Not in the means: subject {result.subject}, {result.model}, {result.profile} "
            f"{len(result.frequencies)}. {result.incomplete}"
        )
