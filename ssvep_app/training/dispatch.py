"""Feeds a grid's fits to a pool, and stores each fit and each result as soon as it is there."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.settings import parse_settings
from ssvep_app.base.storage import read_document, write_document
from ssvep_app.recordings.study import Study
from ssvep_app.training.fit import FitOrder
from ssvep_app.training.grid import Failure, Grid, name_choice
from ssvep_app.training.job import Stages, TrainingJob
from ssvep_app.training.results import Fit, Result, save_result
from ssvep_app.training.workers import FitPool, describe

_KIND, _VERSION = "ssvep-fit", 1


@dataclass(frozen=True)
class Evaluation:
    """A grid's results, which are also stored, and what failed."""

    results: tuple[Result, ...]
    failures: tuple[Failure, ...]
    fitted: int
    """The fits that ran now."""
    reused: int
    """The fits that an earlier run had finished."""


@dataclass(eq=False)
class _Cell:
    """A job under way, with the orders of its present stage."""

    job: TrainingJob
    stages: Stages
    orders: list[FitOrder] = field(default_factory=list)
    outcomes: dict[str, Fit | str] = field(default_factory=dict)

    @property
    def waiting(self) -> bool:
        return any(order.key not in self.outcomes for order in self.orders)


def run_grid(
    study: Study, grid: Grid, pool: FitPool, progress: Progress = no_progress
) -> Evaluation:
    """Run every fit of the grid that is not stored yet."""
    run = _Run(study, pool, progress)
    for place, subject in enumerate(grid.subjects):
        cells = list(grid.jobs(study, subject))
        jobs = [each for each in cells if isinstance(each, TrainingJob)]
        run.failures += [each for each in cells if isinstance(each, Failure)]
        # Those not yet read are taken to have as many fits as this participant.
        unread = len(grid.subjects) - place - 1
        own = sum(job.count_fits() for job in jobs)
        run.foreseen = own * (1 + unread)
        for job in jobs:
            run.open(job)
            while not pool.has_room:
                run.collect()
    while len(pool):
        run.collect()
    # Sizes beyond what a participant has all come to the same profile.
    distinct = {(each.subject, each.name): each for each in run.results}
    results = [distinct[key] for key in sorted(distinct)]
    return Evaluation(tuple(results), tuple(run.failures), len(run.fitted), len(run.reused))


class _Run:
    def __init__(self, study: Study, pool: FitPool, progress: Progress) -> None:
        self._study, self._pool, self._progress = study, pool, progress
        self._cells: list[_Cell] = []
        self.results: list[Result] = []
        self.failures: list[Failure] = []
        self.fitted: set[str] = set()
        self.reused: set[str] = set()
        self.foreseen = 0
        """The fits of the jobs that are not yet open."""

    def open(self, job: TrainingJob) -> None:
        self.foreseen -= job.count_fits()
        self._cells.append(_Cell(job, job.stages()))
        self._advance(self._cells[-1])

    def collect(self) -> None:
        self._report()
        ended = self._pool.collect()
        for cell in self._cells:
            for order in cell.orders:
                if order.key in ended:
                    outcome = cell.outcomes[order.key] = ended[order.key]
                    self._store(order, outcome)
        for cell in list(self._cells):
            self._advance(cell)
        self._report()

    def _report(self) -> None:
        """Count only the fits that take time, so that the time left can be told from their pace."""
        done = len(self.fitted)
        self._progress("Fitting", done, done + len(self._pool) + self.foreseen)

    def _advance(self, cell: _Cell) -> None:
        """Take a cell through its stages until it has to wait, fails or is finished."""
        while not cell.waiting:
            outcomes = [cell.outcomes[order.key] for order in cell.orders]
            fits = [each for each in outcomes if isinstance(each, Fit)]
            if len(fits) < len(outcomes):
                return self._close(cell, next(each for each in outcomes if isinstance(each, str)))
            try:
                cell.orders = cell.stages.send(fits) if fits else next(cell.stages)
            except StopIteration as finished:
                return self._close(cell, finished.value)
            except Exception as error:
                return self._close(cell, describe(error))
            for order in cell.orders:
                if stored := self._recall(order):
                    cell.outcomes[order.key] = stored
                else:
                    self._pool.submit(order)
        return None

    def _close(self, cell: _Cell, outcome: Result | str) -> None:
        self._cells.remove(cell)
        if isinstance(outcome, Result):
            save_result(self._study, outcome)
            self.results.append(outcome)
        else:
            dataset = cell.job.dataset
            name = f"{cell.job.spec.name}, {name_choice(dataset.options)}"
            self.failures.append(Failure(dataset.subject, name, outcome))

    def _path(self, order: FitOrder) -> Path:
        return self._study.derivatives(order.dataset.subject) / "fits" / f"{order.key[:24]}.json"

    def _store(self, order: FitOrder, outcome: Fit | str) -> None:
        if isinstance(outcome, Fit):
            content = outcome.model_dump(mode="json")
            write_document(self._path(order), content, kind=_KIND, version=_VERSION)
            self.fitted.add(order.key)

    def _recall(self, order: FitOrder) -> Fit | None:
        """Give a stored fit. One that is absent or damaged is made again."""
        path = self._path(order)
        with suppress(SsvepError):
            fit = parse_settings(
                Fit, read_document(path, kind=_KIND, version=_VERSION), source=path
            )
            if order.key not in self.fitted:
                self.reused.add(order.key)
            return fit
        return None
