"""Decisions from a running signal, with a stored model."""
