"""How every benchmark prints a figure beside its target, and times two things side by side."""

import statistics
import time
from collections.abc import Callable

FIRST_SEED = 5000  # settings and the simulation's levels were chosen on seeds below 1000


def report(name: str, figure: str, target: str = "", met: bool = True) -> None:
    verdict = f"target {target}: {'met' if met else 'MISSED'}" if target else ""
    print(f"  {name:50} {figure:24} {verdict}".rstrip(), flush=True)


def median_seconds(*jobs: Callable[[], object], rounds: int = 5) -> list[float]:
    """Warm each job up, then let them take turns, so that a busy moment costs them alike."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(1 + rounds):
        for job, taken in zip(jobs, times, strict=True):
            started = time.perf_counter()
            job()
            taken.append(time.perf_counter() - started)
    return [statistics.median(taken[1:]) for taken in times]
