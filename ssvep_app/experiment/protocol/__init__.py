"""Protocol files of each kind: what is shown, for how long, and how it is recorded."""

from ssvep_app.experiment.protocol.feedback import FeedbackProtocol, is_feedback, load_feedback
from ssvep_app.experiment.protocol.recording import Protocol, load_protocol

__all__ = ["FeedbackProtocol", "Protocol", "is_feedback", "load_feedback", "load_protocol"]
