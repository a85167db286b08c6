"""File formats and the study folder."""
