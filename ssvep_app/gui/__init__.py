"""The operator's console and the signal analyser."""
