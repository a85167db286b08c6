"""Any kind of run, from a protocol's name and the options: making it, checking it, salvaging it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ssvep_app.acquisition.inlet import open_inlet
from ssvep_app.experiment import preflight
from ssvep_app.experiment.event_log import EventLog
from ssvep_app.experiment.hardware import check_recordable
from ssvep_app.experiment.model_use.stored_feedback import salvage_feedback, unstored_feedback
from ssvep_app.experiment.operator.server import OnStatus
from ssvep_app.experiment.options import RunOptions
from ssvep_app.experiment.protocol import protocol_kind
from ssvep_app.experiment.recording.run import RecordingExperiment, record, salvage_run
from ssvep_app.experiment.results import FeedbackResult, FreeResult, RunResult
from ssvep_app.experiment.visit import Experiment, conduct
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.stimulus.texts import load_texts


def make_experiment(
    protocol: str | Path | None,
    study: str | Path,
    subject: str,
    options: RunOptions,
    on_decision: Callable[[object], None] = lambda _: None,
) -> Experiment[Any]:
    """Check all that can be checked with no stream, and give the run. None is for resuming.

    `on_decision` gets each outcome of a feedback run, and each selection of free use.
    """
    kind = "recording" if protocol is None else protocol_kind(protocol)
    if protocol is None or kind == "recording":
        return RecordingExperiment(protocol, study, subject, options)
    if kind == "free":
        from ssvep_app.experiment.model_use.free import FreeExperiment

        return FreeExperiment(protocol, study, subject, options, on_decision)
    from ssvep_app.experiment.model_use.feedback import FeedbackExperiment

    return FeedbackExperiment(protocol, study, subject, options, on_decision)


def run_experiment(
    experiment: Experiment[Any], on_status: OnStatus
) -> RunResult | FeedbackResult | FreeResult:
    """Conduct what `make_experiment` gave."""
    if isinstance(experiment, RecordingExperiment):
        return record(experiment, on_status)
    return conduct(experiment, on_status)


def check_start(
    protocol: str | Path | None, study: str | Path, subject: str, options: RunOptions
) -> tuple[str, ...]:
    """Raise what would refuse a run before its screening, or give its warnings.

    It reads the stream for a moment, opens no window and stores nothing.
    """
    experiment = make_experiment(protocol, study, subject, options)
    preflight.check_free(experiment.study, experiment.subject)
    cautions = experiment.cautions(load_texts(experiment.protocol.stimulus.language))
    if options.simulate:
        return tuple(cautions)
    with (
        experiment.explaining(),
        open_inlet(
            experiment.setup.stream, experiment.protocol.channels, keep=experiment.keep
        ) as inlet,
    ):
        check_recordable(inlet)
        start = experiment.describe_start(inlet)
        return (*experiment.check(start, inlet), *start.notes, *cautions)


def salvage(study: str | Path, subject: str) -> str:
    """Store what killed recordings and feedback runs have left in their journals, and say so."""
    folder, subject = Study(study), subject_label(subject)
    said = []
    if unstored_feedback(folder, subject):
        said.append(f"Feedback runs stored: {len(salvage_feedback(study, subject))}.")
    if EventLog.newest(folder, subject).begun or not said:
        result = salvage_run(study, subject)
        said.append(f"Visit {result.visit} is stored, with {result.trials} valid trials.")
    return " ".join(said)
