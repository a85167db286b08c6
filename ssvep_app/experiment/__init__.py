"""The protocol runner and the online engine."""
