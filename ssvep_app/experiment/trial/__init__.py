"""One trial, for every loop: presenting, checking and scoring it."""
