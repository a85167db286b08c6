"""The operator's console: starts a run in another process, and watches and steers it."""
