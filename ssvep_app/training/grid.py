"""The cells of a study's grid, made one participant at a time so that memory stays flat."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ssvep_app.decoders.registry import ModelSpec
from ssvep_app.personalization.profile import kept_frequencies
from ssvep_app.recordings.session import Session
from ssvep_app.recordings.study import Study
from ssvep_app.training.dataset import DataOptions, build_dataset
from ssvep_app.training.job import FitOptions, TrainingJob
from ssvep_app.training.workers import describe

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
                yield Failure(subject, name_choice(options), describe(error))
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


def name_choice(options: DataOptions) -> str:
    """Name a profile and its size."""
    return f"{options.profile} {options.classes or ''}".strip()
