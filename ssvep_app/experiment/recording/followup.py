"""A later visit on the participant's own frequencies: what it takes from the earlier ones."""

from pathlib import Path
from typing import Any

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.options import RunSetup
from ssvep_app.experiment.protocol import Protocol
from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.recordings.session import scored_channels
from ssvep_app.recordings.study import Study
from ssvep_app.stimulus.settings import MOST_SOURCES
from ssvep_app.training.results.state import current_model

_OF_THE_CAP = ("rename", "unit", "reference")


def own_settings(
    study: Study, subject: str, protocol: Protocol, setup: RunSetup, model: str | Path | None
) -> dict[str, Any]:
    """Give the changes that make a protocol show the participant's lights, by dotted keys.

    The channels, the mains and the filter are the last session's too, unless the file sets them.
    """
    if not (sessions := study.sessions(subject)):
        raise SsvepError(
            f'Subject "{subject}" in {study.root} has no earlier visit to follow up. '
            "Record one first, with a protocol such as quick."
        )
    phases, window = _own_lights(study, subject, model)
    last = study.run_headers(subject, sessions[-1])[0]
    info, stated = last.session, protocol.model_fields_set
    changes: dict[str, Any] = {
        "selection.frequencies": list(phases),
        "selection.phases": list(phases.values()),
        "lights": protocol.lights,
    }
    if protocol.lights == "as before":
        fits = len(phases) <= MOST_SOURCES[setup.stimulator]
        together = fits and _calibrated(study, subject, set(phases))
        changes["lights"] = "together" if together else "single"
    if changes["lights"] == "together":
        changes["stimulus.sources"] = len(phases)
    if protocol.channels.use is None:
        changes["channels.use"] = list(scored_channels(last.channels, last.kinds, info))
    if "channels" not in stated and info.protocol:
        earlier = info.protocol.get("channels", {})
        changes |= {f"channels.{key}": earlier[key] for key in _OF_THE_CAP if earlier.get(key)}
    if "mains" not in stated and not info.mains_assumed:
        changes["mains"] = info.mains
    settings = protocol.filter if "filter" in stated else info.filter
    changes["filter"] = settings.model_dump(mode="json")
    changes["trial.flicker"] = max(protocol.trial.flicker, settings.window, window)
    changes["baseline"] = max(protocol.baseline, settings.window + 2 * settings.step)
    return changes


def _own_lights(
    study: Study, subject: str, path: str | Path | None
) -> tuple[dict[float, float], float]:
    """Give each frequency's phase, and the model's window in seconds if there is a model."""
    from ssvep_app.training.model import load_model  # scikit-learn, which few runs need

    current = None if path else current_model(study, subject)
    if path := current.path if current else path:
        task = load_model(path).task
        return dict(sorted(zip(task.frequencies, task.phases, strict=True))), task.filter.window
    profile = rank_sessions(study.load_sessions(subject))
    return dict(sorted(zip(profile.best, profile.phases, strict=True))), 0.0


def _calibrated(study: Study, subject: str, frequencies: set[float]) -> bool:
    """Tell whether these frequencies were recorded with all lights flickering."""
    together = {
        trial.frequency
        for number in study.sessions(subject)
        for run in study.run_trials(subject, number)
        for trial in run
        if trial.stage == "calibration" or len(trial.lights) > 1
    }
    return frequencies <= together
