"""What `train` and `test` both print of a test."""

from typing import TYPE_CHECKING

from ssvep_app.cli import output

if TYPE_CHECKING:
    from ssvep_app.training.predictions import ScoredWindows


def print_scores(scored: "ScoredWindows") -> None:
    """Print the confusion matrix, the accuracy with its interval, and kappa."""
    rows = zip(scored.class_names, scored.confusion.tolist(), strict=True)
    # Without their unit, twelve columns fit in a terminal.
    header = ["true \\ decoded", *(name.removesuffix(" Hz") for name in scored.class_names)]
    output.print_table(header, ([name, *row] for name, row in rows))
    output.out.print(scored.headline())
    each = scored.accuracies
    spread = f" The {len(each)} repeats got {min(each):.1%} to {max(each):.1%}." * (len(each) > 1)
    output.out.print(
        f"Kappa {scored.kappa:.2f}, on {len(scored.windows.labels)} test windows of "
        f"{scored.windows.length:g} s.{spread}"
    )
