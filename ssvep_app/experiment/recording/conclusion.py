"""The end of a recording: the participant's frequencies, and a model if the protocol trains one."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.event_log import EventLog
from ssvep_app.experiment.operator.server import score_view
from ssvep_app.experiment.operator.status import FrequencyScore, RunSummary
from ssvep_app.experiment.results import RunResult
from ssvep_app.experiment.trial.live_scoring import LiveScorer
from ssvep_app.personalization.profile import Profile, rank_sessions

if TYPE_CHECKING:  # Every `ssvep run` imports this module, and few need scikit-learn.
    from ssvep_app.training.train import Trained


def train_at_end(log: EventLog, alert: Callable[[str], None]) -> "Trained | None":
    """Train the protocol's model on a finished visit. A failure is only an alert."""
    model = log.start.protocol.train
    if model is None or not log.finished:
        return None
    try:
        from ssvep_app.training.train import train

        # Another day's cap and light would blur what this visit has just calibrated.
        visits = None if log.visit == 1 else [log.visit]
        return train(log.study.root, log.subject, model, visits=visits)
    except (SsvepError, OSError, KeyboardInterrupt) as error:
        cause = str(getattr(error, "plain", error)) or "Training was interrupted."
        alert(f"The recording is stored, but no model is trained. {cause}")
        return None


def sum_up(
    log: EventLog,
    scorer: LiveScorer | None,
    message: str,
    alerts: Sequence[str],
    trained: "Trained | None" = None,
) -> tuple[RunResult, dict[str, Any]]:
    """Give a run's result, and the fields of its last status. Both name `ssvep profile`'s set."""
    kept = log.kept.frequencies if log.kept else None
    trials = sum(bool(shown.place) for shown, _ in log.valid())
    profile, doubts = _rank(log) if trials else (None, ())
    doubts = doubts or (scorer.warnings(final=True) if scorer and not profile else ())
    headline = profile.headline() if profile else ""
    if trained is not None:
        headline += f" {trained.result.headline()}"
    result = RunResult(
        finished=log.finished,
        message=message,
        study=log.study.root,
        subject=log.subject,
        simulated=log.start.simulated,
        seed=log.start.seed,
        sessions=tuple(log.study.sessions(log.subject)),
        trials=trials,
        left_out=sum(bool(shown.place) for shown in log.shown) - trials,
        best=profile.best if profile else (),
        worst=profile.worst if profile else (),
        ranking=score_view(scorer, kept)["ranking"] if scorer else (),
        warnings=tuple(dict.fromkeys((*alerts, *doubts))),
        visit=log.visit,
        headline=headline,
        profile_ranking=tuple(
            FrequencyScore.model_validate(each, from_attributes=True)
            for each in (profile.ranking if profile else ())
        ),
        model_path=trained.model_path if trained else None,
        accuracy=trained.result.accuracy if trained else None,
    )
    summary = RunSummary(
        headline=headline,
        frequencies=result.best,
        reliable=profile is not None and profile.reliable,
        warnings=doubts,
        trials=trials,
        left_out=result.left_out,
        model_path=result.model_path,
        accuracy=result.accuracy,
    )
    return result, {"result": summary, "ranking": result.profile_ranking}


def _rank(log: EventLog) -> tuple[Profile | None, tuple[str, ...]]:
    try:
        profile = rank_sessions(log.study.load_sessions(log.subject))
    except SsvepError as error:
        return None, (f"No frequencies are chosen. {error.plain}",)
    return profile, tuple(profile.warnings)
