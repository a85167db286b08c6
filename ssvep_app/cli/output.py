"""What commands print. Results go to standard output; progress and warnings to standard error."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table

from ssvep_app.base.progress import Progress

_LOG_EVERY, _DRAW_EVERY = 5.0, 0.1  # seconds

# Markup is off so that a user's text, such as a file name with brackets, is printed as it is.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def print_json(result: Mapping[str, Any]) -> None:
    """Print the one object that `--json` promises. Paths become text."""
    sys.stdout.write(json.dumps(result, default=str, allow_nan=False) + "\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """Print rows under a header."""
    table = Table(*header, title=title or None, title_justify="left", box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*map(str, row))
    out.print(table)


def warn(messages: Iterable[str]) -> None:
    """Print warnings."""
    for message in messages:
        err.print(f"Warning: {message}", style="yellow")


def fail(message: str) -> None:
    """Print the error that ends a command."""
    err.print(f"Error: {message}", style="red")


@contextmanager
def show_progress() -> Iterator[Progress]:
    """Yield a progress callback: a bar with the time left on a terminal, else plain lines."""
    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
        console=err,
        # A thread that drew the bar would die on Windows while TensorFlow's log is diverted.
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=3600,
        disable=not err.is_terminal,
    )
    bar = display.add_task("", total=None)
    logged = ("", 0.0)

    def update(task: str, done: int, total: int) -> None:
        nonlocal logged
        state = display.tasks[0]
        if done < state.completed:
            display.reset(bar)
        display.update(bar, description=task, completed=done, total=total)
        pause = _LOG_EVERY if display.disable else _DRAW_EVERY
        if task == logged[0] and time.monotonic() < logged[1] + pause:
            return
        logged = (task, time.monotonic())
        display.refresh()
        if display.disable:
            left = f", about {state.time_remaining:.0f} s left" if state.time_remaining else ""
            err.print(f"{task}: {done}/{total}{left}" if total > 1 else task)

    with display:
        yield update
