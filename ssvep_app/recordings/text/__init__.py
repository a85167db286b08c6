"""Recordings saved as text: CSV, TSV and TXT, in the forms that people and devices write."""
