"""Protocol files of each kind: what is shown, for how long, and how it is recorded."""

from ssvep_app.experiment.protocol.feedback import FeedbackProtocol, FreeProtocol
from ssvep_app.experiment.protocol.files import (
    ProtocolSummary,
    describe_protocol,
    is_feedback,
    load_feedback,
    load_free,
    load_protocol,
    protocol_kind,
)
from ssvep_app.experiment.protocol.recording import Protocol

__all__ = [
    "FeedbackProtocol",
    "FreeProtocol",
    "Protocol",
    "ProtocolSummary",
    "describe_protocol",
    "is_feedback",
    "load_feedback",
    "load_free",
    "load_protocol",
    "protocol_kind",
]
