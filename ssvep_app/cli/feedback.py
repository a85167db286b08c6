"""The side of `ssvep run` that takes a feedback protocol."""

from pathlib import Path
from typing import Any

from ssvep_app.base.errors import SsvepError
from ssvep_app.cli import output
from ssvep_app.cli.terminal import Terminal, as_plain
from ssvep_app.experiment.feedback import run_feedback, salvage_feedback
from ssvep_app.experiment.results import FeedbackResult


def refuse_options(*, resume: bool, mains: float | None) -> None:
    """Refuse the options of a recording that have no meaning here."""
    if resume:
        raise SsvepError(
            "A feedback run is short, and is not resumed. Start another: the first one is kept."
        )
    if mains is not None:
        raise SsvepError("A feedback run stops the mains that its model does. Leave --mains out.")


def salvage(study: Path, subject: str, *, as_json: bool) -> None:
    """Store what killed runs had recorded, and say where."""
    paths = salvage_feedback(study, subject)
    if as_json:
        output.print_json({"paths": paths})
    else:
        output.out.print("\n".join(f"Stored in {path}" for path in paths))


def run(terminal: Terminal, *arguments: Any, as_json: bool, **options: Any) -> bool:
    """Call `run_feedback`, print its trials and figures, and tell whether it finished."""
    with terminal.showing():
        result = run_feedback(
            *arguments, on_trial=lambda outcome: output.err.print(str(outcome)), **options
        )
    output.warn(warning for warning in result.warnings if warning not in terminal.alerts)
    if as_json:
        plain = as_plain(result)
        output.print_json({**plain.pop("figures"), **plain})
    else:
        _show(result)
    return result.finished


def _show(result: FeedbackResult) -> None:
    who = f"Subject {result.subject}{' (simulated)' * result.simulated}"
    output.out.print(f"{result.message}\n{who}, seed {result.seed}, model {result.model_path}")
    for line in result.figures.lines():
        output.out.print(f"  {line}")
    if result.trials:
        output.out.print(f"Stored in {result.path}")
