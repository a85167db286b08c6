"""Personal SSVEP interfaces, from the recording to the decoder."""

__version__ = "0.1.0"
