"""Joins files and streams to the preprocessing core."""
