"""What `ssvep run` prints when a run has ended."""

from collections.abc import Collection

from ssvep_app.cli import output
from ssvep_app.cli.terminal import as_plain, print_ranking
from ssvep_app.experiment.results import FeedbackResult, FreeResult, RunResult, feedback_lines


def print_result(
    result: RunResult | FeedbackResult | FreeResult, shown: Collection[str], *, as_json: bool
) -> None:
    """Print a result, and those of its warnings that were not `shown` during the run."""
    output.warn(warning for warning in result.warnings if warning not in shown)
    if as_json:
        plain = as_plain(result)
        output.print_json({**plain.pop("figures", {}), **plain})
    elif isinstance(result, RunResult):
        _print_recording(result)
    else:
        _print_control(result)


def _print_recording(result: RunResult) -> None:
    print_ranking(result.profile_ranking, result.warnings, simulated=result.simulated)
    output.out.print(
        f"{result.message}\nSubject {result.subject}{' (simulated)' * result.simulated} in "
        f"{result.study}, visit {result.visit}, seed {result.seed}. "
        f"Sessions: {len(result.sessions)}; trials: {result.trials}; left out: {result.left_out}."
    )
    if result.headline:
        output.out.print(result.headline)
    if result.model_path is not None:
        output.out.print(f"Model: {result.model_path}")


def _print_control(result: FeedbackResult | FreeResult) -> None:
    who = f"Subject {result.subject}{' (simulated)' * result.simulated}"
    output.out.print(f"{result.message}\n{who}, seed {result.seed}, model {result.model_path}")
    if isinstance(result, FeedbackResult):
        lines, stored = feedback_lines(result), bool(result.trials)
    else:
        chosen = [each.label for each in result.selections]
        lines = [f"{label}: {chosen.count(label)}" for label in result.labels]
        stored = bool(result.bursts)
    for line in lines:
        output.out.print(f"  {line}")
    if stored:
        output.out.print(f"Stored in {result.path}")
