"""The protocol runner and the online scorer."""
