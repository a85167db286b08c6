"""LSL streams, the simulated participant and replay."""
