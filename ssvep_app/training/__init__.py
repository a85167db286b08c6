"""Splits, fitting, metrics and grids."""
