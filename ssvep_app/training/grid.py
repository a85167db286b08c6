"""Runs a study's grid one participant at a time, and stores each fit and result at once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.base.settings import parse_settings
from ssvep_app.base.storage import read_document, write_document
from ssvep_app.decoders.registry import ModelSpec
from ssvep_app.personalization.profile import kept_frequencies
from ssvep_app.recordings.session import Session
from ssvep_app.recordings.study import Study
from ssvep_app.training.dataset import build_dataset
from ssvep_app.training.fit import FitOrder, TrainingJob
from ssvep_app.training.options import DataOptions, FitOptions
from ssvep_app.training.results import Fit, Result, save_result
from ssvep_app.training.workers import FitPool, describe

_KIND, _VERSION = "ssvep-fit", 1
_PUBLISHED_SIZES = (4, 5, 6)


@dataclass(frozen=True)
class Failure:
    """A participant, or one cell of theirs, that gave no result."""

    subject: str
    cell: str
    """Such as "eegnet, best 4"; empty where it is the whole participant."""
    reason: str

    def __str__(self) -> str:
        cell = f" ({self.cell})" if self.cell else ""
        return f"Subject {self.subject}{cell}: {self.reason}"


@dataclass(frozen=True)
class Grid:
    """What to cross. Empty `profiles` or `classes` take the published ones that the data allows."""

    subjects: Sequence[str]
    models: Sequence[ModelSpec]
    profiles: Sequence[str]
    classes: Sequence[int]
    data: DataOptions
    effort: FitOptions

    def jobs(self, study: Study, subject: str) -> Iterator[TrainingJob | Failure]:
        """Give a participant's cells. Whatever goes wrong stays with that participant."""
        try:
            sessions = study.load_sessions(subject)
            choices = self.choices(sessions)
        except Exception as error:
            yield Failure(subject, "", describe(error))
            return
        for options in choices:
            try:
                dataset = build_dataset(subject, sessions, options)
            except Exception as error:
                yield Failure(subject, _name_choice(options), describe(error))
                continue
            yield from (TrainingJob(dataset, spec, self.effort) for spec in self.models)

    def choices(self, sessions: Sequence[Session]) -> list[DataOptions]:
        """Give a participant's profiles and sizes."""
        has_worst = all(session.info.keeps_worst for session in sessions)
        ranked = self.data.score == "robust" or any(session.baselines for session in sessions)
        usual = ["best", "worst"][: 1 + has_worst] if ranked else ["all"]
        room = len(kept_frequencies(sessions)) // (1 + has_worst)
        sizes = self.classes or [size for size in _PUBLISHED_SIZES if size <= room]
        return [
            self.data.model_copy(update={"profile": profile, "classes": size})
            for profile in self.profiles or usual
            for size in (sizes if sizes and profile != "all" else [None])
        ]


def _name_choice(options: DataOptions) -> str:
    """Name a profile and its size."""
    return f"{options.profile} {options.classes or ''}".strip()


@dataclass(frozen=True)
class Evaluation:
    """A grid's results, which are also stored, and what failed."""

    results: tuple[Result, ...]
    failures: tuple[Failure, ...]
    fitted: int
    """The fits that ran now."""
    reused: int
    """The fits that an earlier run had finished."""


class GridRun:
    """Runs every fit of a grid that is not stored yet."""

    def __init__(self, study: Study, pool: FitPool, progress: Progress) -> None:
        self._study, self._pool, self._progress = study, pool, progress
        self._queued: dict[str, Path] = {}
        self._outcomes: dict[str, Fit | str] = {}
        self._unfinished: list[tuple[TrainingJob, list[Fit], list[FitOrder]]] = []
        self._results: dict[tuple[str, str], Result] = {}
        self._failures: list[Failure] = []
        self._fitted = self._reused = self._foreseen = 0

    def run(self, grid: Grid) -> Evaluation:
        """Go through the participants. The next one is read while the last one's fits run."""
        for place, subject in enumerate(grid.subjects):
            cells = list(grid.jobs(self._study, subject))
            jobs = [each for each in cells if isinstance(each, TrainingJob)]
            self._failures += [each for each in cells if isinstance(each, Failure)]
            # Those not yet read are taken to have as many fits as this participant.
            own = sum(len(job.spec.candidates()) + len(job.seeds) for job in jobs)
            self._foreseen = own * (len(grid.subjects) - place)
            for job in jobs:
                self._start(job)
        while len(self._pool):
            self._collect()
        results = tuple(self._results[key] for key in sorted(self._results))
        return Evaluation(results, tuple(self._failures), self._fitted, self._reused)

    def _start(self, job: TrainingJob) -> None:
        """Run a job's search to its end, and queue its repeats."""
        search, repeats = list[FitOrder](), list[FitOrder]()
        with self._failing(job):
            search = job.search_orders()
        self._foreseen -= len(search)
        self._submit(search)
        while not self._ended(search):
            self._collect()
        self._foreseen -= len(job.seeds)
        if search or not job.spec.candidates():
            with self._failing(job):
                repeats = job.final_orders(searched := self._fits(search))
                self._unfinished.append((job, searched, repeats))
        self._submit(repeats)
        self._finish()

    def _submit(self, orders: list[FitOrder]) -> None:
        """Queue the orders whose fit is not stored. A damaged one is made again."""
        for order in orders:
            if order.key in self._outcomes or order.key in self._queued:
                continue
            path = (
                self._study.derivatives(order.dataset.subject) / "fits" / f"{order.key[:24]}.json"
            )
            try:
                stored = read_document(path, kind=_KIND, version=_VERSION)
                self._outcomes[order.key] = parse_settings(Fit, stored, source=path)
                self._reused += 1
            except SsvepError:
                self._queued[order.key] = path
                self._pool.submit(order)
        while not self._pool.has_room:
            self._collect()

    def _collect(self) -> None:
        self._report()
        for key, outcome in self._pool.collect().items():
            self._outcomes[key], path = outcome, self._queued.pop(key)
            if isinstance(outcome, Fit):
                write_document(path, outcome.model_dump(mode="json"), kind=_KIND, version=_VERSION)
                self._fitted += 1
        self._finish()
        self._report()

    def _finish(self) -> None:
        """Store the result of each job whose fits have all ended."""
        for entry in [each for each in self._unfinished if self._ended(each[2])]:
            self._unfinished.remove(entry)
            job, searched, orders = entry
            with self._failing(job):
                result = job.result(searched, self._fits(orders))
                save_result(self._study, result)
                # Sizes beyond what a participant has all come to the same profile.
                self._results[result.subject, result.name] = result

    def _report(self) -> None:
        """Count only the fits that take time, so that the time left can be told from their pace."""
        self._progress("Fitting", self._fitted, self._fitted + len(self._pool) + self._foreseen)

    def _ended(self, orders: list[FitOrder]) -> bool:
        return all(order.key in self._outcomes for order in orders)

    def _fits(self, orders: list[FitOrder]) -> list[Fit]:
        outcomes = [self._outcomes[order.key] for order in orders]
        if reasons := [each for each in outcomes if isinstance(each, str)]:
            raise SsvepError(reasons[0])
        return [each for each in outcomes if isinstance(each, Fit)]

    @contextmanager
    def _failing(self, job: TrainingJob) -> Iterator[None]:
        """Keep whatever goes wrong with its own cell."""
        try:
            yield
        except Exception as error:
            name = f"{job.spec.name}, {_name_choice(job.dataset.options)}"
            self._failures.append(Failure(job.dataset.subject, name, describe(error)))
