"""Runs a study's grid one participant at a time, and stores each fit and result at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.base.settings import parse_settings
from ssvep_app.base.storage import read_document, write_document
from ssvep_app.decoders.registry import ModelSpec
from ssvep_app.personalization.candidates import kept_frequencies, newest_visit
from ssvep_app.personalization.common import ProfileCache
from ssvep_app.recordings.session import Session
from ssvep_app.recordings.study import Study
from ssvep_app.training.dataset import ParticipantData
from ssvep_app.training.fit import FitOrder, TrainingJob
from ssvep_app.training.options import DataOptions, FitOptions
from ssvep_app.training.results.result import Fit, Result, load_result, result_path, save_result
from ssvep_app.training.workers import FitPool, describe

_KIND, _VERSION = "ssvep-fit", 1
_PUBLISHED_SIZES = (4, 5, 6)


@dataclass(frozen=True)
class Failure:
    """A participant, or one cell of theirs, that gave no result.

    Attributes
    ----------
    subject : str
        The participant's ID.
    cell : str
        Such as "eegnet, best 4". Empty where it is the whole participant.
    reason : str
        The cause, and the fix.
    """

    subject: str
    cell: str
    reason: str

    def __str__(self) -> str:
        cell = f" ({self.cell})" if self.cell else ""
        return f"Subject {self.subject}{cell}: {self.reason}"


@dataclass(frozen=True)
class Evaluation:
    """A grid's results, which are also stored, and what failed.

    Attributes
    ----------
    results : tuple of Result
        One for each cell, in the order of the participants.
    failures : tuple of Failure
        The participants and cells that gave no result.
    fitted, reused : int
        The count of fits that ran now, and of those that an earlier run had finished.
    warnings : tuple of str
        Options that had no effect, and files that could not be written.
    """

    results: tuple[Result, ...]
    failures: tuple[Failure, ...]
    fitted: int
    reused: int
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Grid:
    """What to cross. Empty `profiles` or `classes` take the published ones that the data allows."""

    subjects: Sequence[str]
    models: Mapping[str, ModelSpec]
    """By the name or the path that each was read from."""
    profiles: Sequence[str]
    classes: Sequence[int]
    data: DataOptions
    fitting: FitOptions
    rankings: ProfileCache = field(default_factory=dict)

    def jobs(self, study: Study, subject: str) -> Iterator[TrainingJob | Failure]:
        """Give a participant's cells. Whatever goes wrong stays with that participant."""
        try:
            participant = ParticipantData(study, subject, self.data, self.rankings)
            choices = self.choices(participant.sessions)
        except Exception as error:
            yield Failure(subject, "", describe(error))
            return
        for options in choices:
            try:
                dataset = participant.dataset(options)
            except Exception as error:
                yield Failure(subject, _name_choice(options), describe(error))
                continue
            for source, spec in self.models.items():
                yield TrainingJob(dataset, spec, self.fitting, source)

    def choices(self, sessions: Sequence[Session]) -> list[DataOptions]:
        """Give a participant's profiles and sizes."""
        if self.data.frequencies:
            return [self.data]
        has_worst = all(session.info.keeps_worst for session in newest_visit(sessions))
        ranked = self.data.score or self.classes or any(session.baselines for session in sessions)
        profiles = self.profiles or (["best", "worst"][: 1 + has_worst] if ranked else ["all"])
        room = len(kept_frequencies(sessions)) // (1 + has_worst)
        sizes = self.classes or [size for size in _PUBLISHED_SIZES if size <= room]
        # Alone, "all" must have the size that is asked for, as in `train`.
        whole = self.classes if list(profiles) == ["all"] else ()
        return [
            self.data.model_copy(update={"profile": profile, "classes": size})
            for profile in profiles
            for size in list[int | None](whole if profile == "all" else sizes) or [None]
        ]


def _name_choice(options: DataOptions) -> str:
    return f"{options.set_name} {options.classes or ''}".strip()


class GridRun:
    """Runs every fit of a grid that is not stored yet."""

    def __init__(self, study: Study, pool: FitPool, progress: Progress) -> None:
        self._study, self._pool, self._progress = study, pool, progress
        self._queued: dict[str, Path] = {}
        self._outcomes: dict[str, Fit | str] = {}
        self._unfinished: list[tuple[TrainingJob, list[Fit], list[FitOrder]]] = []
        self._results: dict[tuple[str, str], Result] = {}
        self._failures: list[Failure] = []
        self._warnings: list[str] = []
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
        return Evaluation(
            results, tuple(self._failures), self._fitted, self._reused, tuple(self._warnings)
        )

    def _start(self, job: TrainingJob) -> None:
        """Run a job's search to its end, and queue its repeats."""
        self._foreseen -= len(job.spec.candidates()) + len(job.seeds)
        try:
            search = job.search_orders()
        except Exception as error:
            return self._fail(job, error)
        self._submit(search)
        while not self._ended(search):
            self._collect()
        try:
            searched = self._fits(search)
            repeats = job.final_orders(searched)
        except Exception as error:
            return self._fail(job, error)
        self._unfinished.append((job, searched, repeats))
        self._submit(repeats)
        return self._finish()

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
                self._fitted += 1
                self._keep(path, outcome)
        self._finish()
        self._report()

    def _keep(self, path: Path, fit: Fit) -> None:
        """Store a fit for a rerun. Its result does not depend on that."""
        try:
            write_document(path, fit.model_dump(mode="json"), kind=_KIND, version=_VERSION)
        except (SsvepError, OSError) as error:
            self._warnings.append(f"A fit is in its result, but a rerun will repeat it. {error}")

    def _finish(self) -> None:
        """Store the result of each job whose fits have all ended."""
        for entry in [each for each in self._unfinished if self._ended(each[2])]:
            self._unfinished.remove(entry)
            job, searched, orders = entry
            try:
                result = self._store(job.result(searched, self._fits(orders)))
                # Sizes beyond what a participant has all come to the same profile.
                self._results[result.subject, result.name] = result
            except Exception as error:
                self._fail(job, error)

    def _store(self, result: Result) -> Result:
        """Leave a stored twin as it is: its time decides which model the participant uses."""
        try:
            stored = load_result(result_path(self._study, result))
        except SsvepError:
            save_result(self._study, result)
            return result
        return result.model_copy(update={"created": stored.created})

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

    def _fail(self, job: TrainingJob, error: Exception) -> None:
        name = f"{job.spec.name}, {_name_choice(job.dataset.options)}"
        self._failures.append(Failure(job.dataset.subject, name, describe(error)))
