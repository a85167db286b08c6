"""Recordings into a study and out of it: import, export and folders of single trials."""
