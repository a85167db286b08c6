"""What a model learned from, so that a later test can keep to sessions that it has not seen."""

import filecmp
import glob
from pathlib import Path
from typing import Self

from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.decoders import metrics
from ssvep_app.recordings.study import Study
from ssvep_app.training.fit import best_on_validation
from ssvep_app.training.model import Model
from ssvep_app.training.results.result import Result, load_result, read_folder
from ssvep_app.training.results.sources import SessionRecord


class ModelOrigin(Settings):
    """The training behind a model. It is stored in the model's file."""

    result: str
    """The name of its result."""
    subject: str
    learned: tuple[int, ...]
    """The sessions that trained or validated it."""
    tested: tuple[int, ...]
    accuracy: float | None
    """Of the stored repeat, where its test was complete and on a session of its own."""
    last_start: float | None = None
    """Seconds from a trial's onset to the latest window of that test."""
    sources: tuple[SessionRecord, ...] = ()

    @classmethod
    def of(cls, result: Result) -> Self:
        """Describe the model of a result."""
        sides = result.split.sessions
        kept = result.fits[best_on_validation(list(result.fits))]
        honest = not result.incomplete and not result.split.within_session
        return cls(
            result=result.name,
            subject=result.subject,
            learned=tuple(sorted({*sides["train"], *sides["validation"]})),
            tested=tuple(sides["test"]),
            accuracy=metrics.accuracy(result.confusion_of(kept)) if honest else None,
            last_start=max(result.windows.starts),
            sources=result.sources,
        )

    def among(self, numbers: tuple[int, ...], subject: str, session: SessionRecord) -> bool:
        """Tell whether a session is one of `numbers`: by its recording, under any ID or number."""
        if not self.sources:
            return subject == self.subject and session.number in numbers
        return any(each.signal == session.signal for each in self.sources if each.number in numbers)


def find_origin(model: Model, path: Path, study: Study) -> ModelOrigin | None:
    """Read a model's origin. For one of format version 1, look for the result stored with it."""
    if model.origin is not None:
        return parse_settings(ModelOrigin, model.origin, source=path)
    stored = sorted(study.derivatives().glob("sub-*/models/*.zip"))
    for twin in (path, *(each for each in stored if filecmp.cmp(each, path, shallow=False))):
        folder = twin.resolve().parent.parent / "results"
        if results := read_folder(folder, load_result, [], glob.escape(twin.stem)):
            return ModelOrigin.of(results[0])
    return None
