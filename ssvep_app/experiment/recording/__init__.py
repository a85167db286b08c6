"""A recording: the search, the repeats or the calibration, and the result at its end."""
