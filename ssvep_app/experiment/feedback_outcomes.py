"""Moved to `results`."""

from ssvep_app.experiment.results import Figures, Outcome, add_up

__all__ = ["Figures", "Outcome", "add_up"]
