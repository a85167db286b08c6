"""Moved to simulated_visits.py."""

from simulated_visits import JaggedCurve
from simulated_visits import rehearse_search as sit

__all__ = ["JaggedCurve", "sit"]
