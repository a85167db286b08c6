"""`ssvep train`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ssvep_app.cli import options, output
from ssvep_app.cli.training_options import training_flags
from ssvep_app.training.options import DataOptions, FitOptions

if TYPE_CHECKING:
    from ssvep_app.training.train import Trained


@training_flags()
def command(
    study: options.StudyArgument,
    subject: options.Subject,
    model: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="auto, spatial, eegnet, eegtcnet, atcnet, cca, fbcca, trca, tdca, or a TOML file.",
        ),
    ],
    *,
    data: DataOptions,
    fitting: FitOptions,
    json: options.Json = False,
) -> None:
    """Train a decoder, and test it on a session that it never saw.

    The last session tests, the one before validates, and the others train. CCA and FBCCA are
    scored on the same windows.

    Example: ssvep train study --subject 01 --model auto
    """
    from ssvep_app.recordings.study import Study
    from ssvep_app.training.train import train_model

    with output.show_progress() as progress:
        trained = train_model(Study(study), subject, model, data, fitting, progress)
    output.warn(trained.result.warnings)
    if json:
        output.print_json(_as_json(trained))
    else:
        _show(trained)


def _as_json(trained: "Trained") -> dict[str, Any]:
    result = trained.result
    return {
        **result.summary(),
        "confusion": result.confusion.tolist(),
        "class_names": result.class_names,
        "split": result.split.sessions,
        "search": [each.model_dump() for each in result.search],
        "model_path": trained.model_path,
        "result_path": trained.result_path,
    }


def _show(trained: "Trained") -> None:
    result = trained.result
    labels = f" ({', '.join(result.labels)})" if result.labels else ""
    output.out.print(f"{result.model}, subject {result.subject}, {result.profile} profile{labels}")
    for side, numbers in result.split.sessions.items():
        trials = len(getattr(result.split, side))
        sessions = f"session{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"
        output.out.print(f"  {side}: {trials} trials of {sessions}")
    if result.search:
        output.print_table(
            ["search", "validation", ""],
            (
                [
                    ", ".join(f"{key} = {value}" for key, value in each.values.items()),
                    f"{each.validation_accuracy:.1%}",
                    "chosen" * each.chosen,
                ]
                for each in result.search
            ),
        )
    rows = zip(result.class_names, result.confusion.tolist(), strict=True)
    output.print_table(["true \\ decoded", *result.class_names], ([n, *row] for n, row in rows))
    each = result.accuracies
    spread = f" ({min(each):.1%} to {max(each):.1%} in {len(each)} repeats)" * (len(each) > 1)
    output.out.print(
        f"Accuracy {result.accuracy:.1%}{spread}, kappa {result.kappa:.2f}, "
        f"on {len(result.windows.labels)} test windows of {result.windows.length:g} s."
    )
    beside = ", ".join(f"{n.upper()} {value:.1%}" for n, value in result.baseline_accuracy.items())
    output.out.print(f"On the same windows: {beside}; chance {1 / result.n_classes:.1%}.")
    output.out.print(f"Model: {trained.model_path}")
