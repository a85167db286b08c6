"""The training job's earlier address."""

from ssvep_app.training.fit import TrainingJob
from ssvep_app.training.options import FitOptions

__all__ = ["FitOptions", "TrainingJob"]
