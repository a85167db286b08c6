"""Stored results and tests: their figures, their state, and pooling them over people."""
