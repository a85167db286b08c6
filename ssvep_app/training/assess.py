"""Score a stored model on sessions that it has not seen, and say whether to train again."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.storage import versions
from ssvep_app.personalization.candidates import name_numbers
from ssvep_app.personalization.choice import list_hz
from ssvep_app.recordings.session import Fragment, Session
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.training.dataset import drop_short
from ssvep_app.training.fit import predict_windows, window_record
from ssvep_app.training.model import Model, load_model
from ssvep_app.training.montage import Montage
from ssvep_app.training.options import SessionOptions, parse_sessions
from ssvep_app.training.origin import ModelOrigin, find_origin
from ssvep_app.training.results.assessments import Assessment, save_assessment
from ssvep_app.training.results.predictions import INCOMPLETE, ScoredWindows
from ssvep_app.training.results.sources import SessionRecord, read_tables
from ssvep_app.training.results.state import require_model
from ssvep_app.training.splits import Split
from ssvep_app.training.windows import cut_windows

LARGEST_LOSS = 0.10
LEAST_ACCURACY = 0.70
_NOTHING_NEW = (
    "There is no newer session than the one that tested this model in training. "
    "Record a follow-up visit to see whether it holds."
)


@dataclass(frozen=True)
class Assessed:
    """A model's test, and where it is stored.

    Attributes
    ----------
    assessment : Assessment
        The figures, and whether retraining is due.
    path : Path
        Its JSON file.
    model_path : Path
        The model that was tested.
    """

    assessment: Assessment
    path: Path
    model_path: Path


def assess_model(
    model: str | Path | None,
    study: str | Path,
    subject: str,
    *,
    sessions: Sequence[int] | None = None,
    visits: Sequence[int] | None = None,
    progress: Progress = no_progress,
) -> Assessed:
    """Score a stored model on sessions that it has not seen, and store the outcome.

    Parameters
    ----------
    model : str, Path or None
        The model's file. None takes the participant's current model.
    study : str or Path
        The study's folder.
    subject : str
        The participant's ID.
    sessions : list of int, optional
        The sessions to test on. One that the model learned from is refused.
    visits : list of int, optional
        The visits to test on, less the sessions that the model learned from. By default, the
        newest visit.
    progress : callable, optional
        Called with a text, the steps done and the steps in all. It may raise to cancel.

    Returns
    -------
    Assessed
        `assessment.accuracy` is the share of right windows, from 0 to 1.
    """
    asked = parse_sessions(sessions=sessions, visits=visits)
    folder, subject = Study(study), subject_label(subject)
    records = [read_tables(folder, subject, number).record() for number in folder.require(subject)]
    path = require_model(folder, subject).path if model is None else Path(model)
    progress("Loading the model", 0, 1)
    loaded = load_model(path)
    origin = find_origin(loaded, path, folder)
    chosen, notes = _unseen(
        _select(records, asked), origin, loaded, subject, asked.sessions is None
    )

    trials, read = list[Fragment](), list[Session]()
    for done, record in enumerate(chosen):
        progress("Reading sessions", done, len(chosen))
        read.append(folder.load_session(subject, record.number))
        trials += _model_input(read[-1], loaded)
    progress("Testing", 0, 1)
    scored, short = _score(loaded, trials, read)

    fresh = origin is None or not all(origin.among(origin.tested, subject, x) for x in chosen)
    due, advice = _verdict(scored, origin) if fresh else (False, _NOTHING_NEW)
    labels = {
        "simulated": "simulated" in loaded.labels or any(each.info.simulated for each in read),
        "the test session of its training": not fresh,
        "ranked on all sessions": not fresh and "ranked on all sessions" in loaded.labels,
        f"model of subject {loaded.subject}": subject_label(loaded.subject) != subject,
        "may include its training sessions": origin is None,
        INCOMPLETE: scored.incomplete,
    }
    assessment = Assessment(
        **dict(scored),
        subject=subject,
        model=origin.result if origin else path.stem,
        sources=tuple(chosen),
        reference=origin.accuracy if origin else None,
        retrain_due=due,
        advice=advice,
        labels=tuple(label for label, holds in labels.items() if holds),
        warnings=(*notes, *short, *_notes(loaded, read), *filter(None, [scored.incomplete])),
        versions=versions(),
        created=datetime.now(UTC).isoformat(timespec="microseconds"),
    )
    return Assessed(assessment, save_assessment(folder, assessment), path)


def _select(records: Sequence[SessionRecord], asked: SessionOptions) -> list[SessionRecord]:
    """Take the sessions or the visits that were asked for, or else the newest visit."""
    noun = "session" if asked.sessions else "visit"
    numbers = [each.number if asked.sessions else each.visit for each in records]
    wanted = asked.sessions or asked.visits or numbers[-1:]
    if unknown := [each for each in wanted if each not in numbers]:
        raise SsvepError(
            f"The participant has no {name_numbers(noun, unknown)} in use. "
            f"Choose from {name_numbers(noun, sorted(set(numbers)))}."
        )
    return [each for each, number in zip(records, numbers, strict=True) if number in wanted]


def _unseen(
    records: list[SessionRecord],
    origin: ModelOrigin | None,
    model: Model,
    subject: str,
    lenient: bool,
) -> tuple[list[SessionRecord], list[str]]:
    """Leave out the sessions that the model learned from, or refuse them."""
    if origin is None:
        own = subject_label(model.subject) == subject
        seen = [each.number for each in records if own and each.number in model.rest.sessions]
    else:
        seen = [each.number for each in records if origin.among(origin.learned, subject, each)]
    if not seen:
        return records, []
    said = f"The model learned from {name_numbers('session', seen)}"
    if not lenient or len(seen) == len(records):
        said += ", so a test there would overestimate its accuracy."
        raise SsvepError(
            f"{said} Choose other --sessions, or record one with `ssvep run followup --new-visit`.",
            plain=f"{said} Record a follow-up visit first.",
        )
    unseen = [each for each in records if each.number not in seen]
    return unseen, [f"{said}; only the others were tested."]


def _model_input(session: Session, model: Model) -> list[Fragment]:
    """Give a session's trials of the model's classes, with its rows and at its rate."""
    classes = [*model.task.frequencies, *[None] * model.task.idle]
    trials = [each for each in session.fragments if each.frequency in classes]
    present = session.channels + session.eog_channels
    if trials and (lacking := [name for name in model.channels if name not in present]):
        raise SsvepError(
            f"The model needs {', '.join(lacking)}, and in session {session.number} that is bad "
            "or absent. Train again: training takes the channels that every session has."
        )
    montage = Montage(model.channels, model.sfreq)
    return [montage.align(each, session) for each in trials]


def _score(
    model: Model, trials: Sequence[Fragment], sessions: Sequence[Session]
) -> tuple[ScoredWindows, list[str]]:
    task = model.task
    if all(each.frequency is None for each in trials):
        raise SsvepError(
            f"There is no valid trial at the model's {list_hz(task.frequencies)} in "
            f"{name_numbers('session', [each.number for each in sessions])}. Record a follow-up "
            "visit on those frequencies, or train a model on the new ones."
        )
    split, short = drop_short(Split((), (), tuple(trials)), task.filter.window, model.sfreq)
    windows = cut_windows(split.test, model.preprocessing, model.decoder)
    scored = ScoredWindows(
        frequencies=task.frequencies,
        idle=task.idle,
        windows=window_record(windows, task.filter.window),
        fits=(predict_windows(model.decoder, windows, model.spec.name),),
        unfinished=any(each.info.unfinished for each in sessions),
    )
    return scored, short


def _notes(model: Model, sessions: Sequence[Session]) -> list[str]:
    notes = []
    shown = {each.frequency for session in sessions for each in session.fragments}
    if others := sorted(each for each in shown if each and each not in model.task.frequencies):
        notes.append(
            f"The trials at {list_hz(others)} are not classes of the model, and do not count."
        )
    if any(each.sfreq != model.sfreq for each in sessions):
        notes.append(f"The EEG was resampled to the model's {model.sfreq:g} Hz.")
    if any(each.info.mains != model.task.mains for each in sessions):
        notes.append(
            f"The model filters {model.task.mains:g} Hz mains, and the sessions have another."
        )
    return notes


def _verdict(scored: ScoredWindows, origin: ModelOrigin | None) -> tuple[bool, str]:
    """Tell whether retraining is due, and put that into words."""
    advice, due = f"The model gets {scored.accuracy:.0%}", scored.accuracy < LEAST_ACCURACY
    least = LEAST_ACCURACY
    if origin is not None and origin.accuracy is not None:
        # A response builds up, so longer trials would hide a loss.
        limit = np.inf if origin.last_start is None else origin.last_start
        early = np.array(scored.windows.starts) <= limit + 1e-6
        alike = float(np.equal(scored.fits[0].predicted, scored.windows.labels)[early].mean())
        if not early.all():
            advice += (
                f" ({alike:.0%} in the first {limit + scored.windows.length:.2g} s of a trial)"
            )
        advice += f", and got {origin.accuracy:.0%} when it was trained"
        least = max(least, origin.accuracy - LARGEST_LOSS)
        due = due or origin.accuracy - alike > LARGEST_LOSS + 1e-9
    if not due:
        return False, f"{advice}. Retraining is not due."
    advice += ". Retraining is due: train again, with the new sessions."
    if scored.interval[1] >= least:
        advice += f" With {scored.test_trials} trials, the shortfall could be chance."
    return True, advice
