"""What `train` and `test` both print of a test."""

from typing import TYPE_CHECKING

from ssvep_app.cli import output

if TYPE_CHECKING:
    from ssvep_app.training.results.predictions import ScoredWindows


def print_scores(scored: "ScoredWindows") -> None:
    """Print the confusion matrix, the accuracy with its interval, and kappa."""
    # Plain lines, since a table that is wider than the terminal would cut its labels short.
    names = [name.removesuffix(" Hz") for name in scored.class_names]
    counts = zip(names, scored.confusion.tolist(), strict=True)
    rows = [["", *names], *([name, *map(str, row)] for name, row in counts)]
    width = max(len(cell) for row in rows for cell in row)
    output.out.print("\nTest windows, by true class (rows) and decoded class (columns), in Hz:")
    for row in rows:
        output.out.print(" ".join(cell.rjust(width) for cell in row))
    output.out.print()
    output.out.print(scored.headline())
    each = scored.accuracies
    spread = f" The {len(each)} repeats got {min(each):.1%} to {max(each):.1%}." * (len(each) > 1)
    output.out.print(
        f"Kappa {scored.kappa:.2f}, on {len(scored.windows.labels)} test windows of "
        f"{scored.windows.length:g} s.{spread}"
    )
