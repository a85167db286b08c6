"""`ssvep train`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ssvep_app.cli import options, output
from ssvep_app.cli.results import print_scores
from ssvep_app.cli.training_options import training_flags
from ssvep_app.training.options import DataOptions, FitOptions

if TYPE_CHECKING:
    from ssvep_app.training.results.result import Result
    from ssvep_app.training.train import Trained


@training_flags()
def command(
    study: options.StudyPlace = None,
    *,
    study_flag: options.StudyFlag = None,
    subject: options.Subject,
    model: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="auto, spatial, eegnet, eegtcnet, atcnet, cca, fbcca, trca, tdca, or a TOML file.",
        ),
    ] = "auto",
    data: DataOptions,
    fitting: FitOptions,
    json: options.Json = False,
) -> None:
    """Train a decoder, and test it on a session that it never saw.

    The last session tests, the one before validates, and the others train. CCA and FBCCA are
    scored on the same windows. Feedback and `ssvep decode --study` then use this model.

    Example: ssvep train study --subject 01
    """
    from ssvep_app.recordings.study import Study
    from ssvep_app.training.train import train_model

    folder = Study(options.study_folder(study, study_flag))
    with output.show_progress() as progress:
        trained = train_model(folder, subject, model, data, fitting, progress)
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
    from ssvep_app.personalization.candidates import name_numbers
    from ssvep_app.personalization.choice import list_hz

    result = trained.result
    labels = f" ({', '.join(result.labels)})" if result.labels else ""
    output.out.print(f"{result.model}, subject {result.subject}, {_name_set(result)}{labels}")
    output.out.print(f"  frequencies: {list_hz(result.frequencies)}{_set_note(result)}")
    output.out.print(
        f"  data: {name_numbers('visit', result.visits)}; {', '.join(result.channels)}"
    )
    for side, numbers in result.split.sessions.items():
        trials = len(result.split.sides[side])
        output.out.print(f"  {side}: {trials} trials of {name_numbers('session', numbers)}")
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
    print_scores(result)
    beside = ", ".join(f"{n.upper()} {value:.1%}" for n, value in result.baseline_accuracy.items())
    output.out.print(f"On the same windows: {beside}.")
    if result.uses_phase:
        output.out.print("The model uses the flicker's phase.")
    elif result.settings.get("phase"):
        output.out.print("The model uses power alone: the trials are not locked to their onsets.")
    output.out.print(f"Model: {trained.model_path}")


def _name_set(result: "Result") -> str:
    return "chosen frequencies" if result.profile == "chosen" else f"{result.profile} profile"


def _set_note(result: "Result") -> str:
    """Say whether these are the frequencies that `ssvep profile` names."""
    asked = result.options or DataOptions()
    reasons = {
        _name_set(result): result.profile != "best",
        **dict.fromkeys(result.set_labels, True),
        "ranked without the last trials": asked.split == "trials" and asked.rank_on != "all",
        "ranked on part of the data": asked.channels or asked.visits,
    }
    differs = [text for text, holds in reasons.items() if holds][: None if result.score else 1]
    return f" (not the default set: {', '.join(differs)})" if differs else ""
