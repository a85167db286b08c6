"""Moved to `protocol`."""

from ssvep_app.experiment.protocol import is_feedback, load_feedback

__all__ = ["is_feedback", "load_feedback"]
