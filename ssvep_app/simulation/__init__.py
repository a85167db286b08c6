"""A simulated participant, as stored sessions or as an amplifier on LSL."""
