"""What the desktop analyser holds and does, with no Qt in it."""
