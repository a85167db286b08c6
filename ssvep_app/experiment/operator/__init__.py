"""The operator's side of a run: its status, commands, questions and interruptions."""
